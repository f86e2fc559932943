"""Builds the jar of the Spark data source, with colfold's C library in it.

    cargo build --release -p colfold-c
    python spark/build.py --library target/release/libcolfold_c.so --output colfold-spark.jar

It needs a JDK, version 17 or later, and Spark's jars.
"""

import argparse
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

SOURCES = Path(__file__).parent / "src" / "main"
# Without `path` and `classfile`, which find fault with Spark's jars and not with this code.
LINTS = ["-Xlint:all,-path,-classfile", "-Werror"]


class BuildError(Exception):
    """A tool is missing, or has failed."""


def build(library: Path, output: Path, spark_jars: Path | None = None, lint: bool = False) -> None:
    """Compile the data source, and pack it with `library` as the jar `output`."""
    if not library.is_file():
        raise BuildError(f"{library} is missing; `cargo build -p colfold-c` makes it")
    jars = spark_jars or find_spark_jars()
    if not any(jars.glob("spark-sql_*.jar")):
        raise BuildError(f"{jars} doesn't hold Spark's jars")
    with tempfile.TemporaryDirectory() as folder:
        contents = Path(folder) / "contents"
        shutil.copytree(SOURCES / "resources", contents)
        compile_java(jars, contents, LINTS if lint else ["-nowarn"])
        packed = Path(folder) / output.name
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as jar:
            for file in sorted(contents.rglob("*")):
                jar.write(file, file.relative_to(contents))
            jar.write(library, f"colfold/spark/{platform_name()}/{library.name}")
        shutil.move(packed, output)


def compile_java(jars: Path, classes: Path, flags: list[str]) -> None:
    command = [find_javac(), "-J-XX:TieredStopAtLevel=1", "--release", "17", "-proc:none", *flags]
    command += ["-encoding", "UTF-8", "-classpath", str(jars / "*"), "-d", str(classes)]
    command += map(str, sorted((SOURCES / "java").rglob("*.java")))
    if subprocess.run(command, check=False).returncode != 0:
        raise BuildError("javac failed; the data source needs a JDK of 17 or later, and Spark 4.3")


def find_javac() -> str:
    home = os.environ.get("JAVA_HOME")
    in_home = shutil.which("javac", path=Path(home) / "bin") if home else None
    if javac := in_home or shutil.which("javac"):
        return javac
    raise BuildError("javac is missing; install a JDK, version 17 or later")


def find_spark_jars() -> Path:
    if (pyspark := importlib.util.find_spec("pyspark")) and pyspark.origin:
        return Path(pyspark.origin).parent / "jars"
    if home := os.environ.get("SPARK_HOME"):
        return Path(home) / "jars"
    raise BuildError("Spark's jars are missing; install pyspark, or set SPARK_HOME")


def platform_name() -> str:
    """Such as `linux-x86_64`, as Native.java names it."""
    system, processor = platform.system().lower(), platform.machine().lower()
    processor = {"amd64": "x86_64", "arm64": "aarch64"}.get(processor, processor)
    return f"{'mac' if system == 'darwin' else system}-{processor}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--library", type=Path, required=True, help="the built C library")
    parser.add_argument("--output", type=Path, required=True, help="the jar to write")
    parser.add_argument("--spark-jars", type=Path, help="by default pyspark's, or SPARK_HOME's")
    parser.add_argument("--lint", action="store_true", help="fail on any warning of javac")
    try:
        build(**vars(parser.parse_args()))
    except BuildError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
