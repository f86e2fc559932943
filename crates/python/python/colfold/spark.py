"""The data source `colfold` for Spark.

spark = SparkSession.builder.config("spark.jars", str(colfold.spark.jar_path())).getOrCreate()
spark.read.format("colfold").load("sales.cfd")
"""

from pathlib import Path

__all__ = ["jar_path"]

_JAR = Path(__file__).with_name("colfold-spark.jar")


def jar_path() -> Path:
    """The jar to give Spark as `spark.jars`. It holds the native library for this system.

    Raises `FileNotFoundError` if colfold was built without it.
    """
    if not _JAR.is_file():
        raise FileNotFoundError(
            "this colfold was built without its Spark jar, which takes a JDK; install one, "
            "version 17 or later, so that javac is on PATH or in JAVA_HOME, and then build "
            "colfold again with `pip install --force-reinstall --no-cache-dir .` in its source"
        )
    return _JAR
