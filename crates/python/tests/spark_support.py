"""A Spark session that has the data source, on loopback alone."""

import contextlib
import functools
import os
import sys
from pathlib import Path

import pytest
from native import ROOT, c_library, program, run

import colfold.spark

# The tests are too short for the optimising compiler and the parallel collector to pay.
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"


@functools.cache
def built_jar() -> Path:
    """Build the jar where `jar_path` looks, with javac's warnings as errors."""
    program("javac")
    jar, library = Path(colfold.spark.__file__).with_name("colfold-spark.jar"), c_library()
    newest = max(path.stat().st_mtime for path in [library, *(ROOT / "spark" / "src").rglob("*")])
    if not jar.exists() or jar.stat().st_mtime < newest:
        run(
            sys.executable, ROOT / "spark/build.py", "--library", library, "--output", jar, "--lint"
        )
    return jar


@contextlib.contextmanager
def session(master: str, folder: Path):
    sql = pytest.importorskip("pyspark.sql")
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    os.environ.setdefault("SPARK_SCALA_VERSION", "2.13")
    (folder / "mounted").mkdir()
    settings = {
        "spark.jars": str(built_jar()),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.extraJavaOptions": QUICK_JVM,
        "spark.executor.extraJavaOptions": QUICK_JVM,
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "America/Los_Angeles",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.sql.parquet.filterPushdown": "false",
        "spark.sql.maxMetadataStringLength": "10000",
        # One of Hadoop's file systems that the library can't read itself.
        "spark.hadoop.fs.viewfs.mounttable.hadoop.link./data": (folder / "mounted").as_uri(),
    }
    with sql.SparkSession.builder.master(master).config(map=settings).getOrCreate() as spark:
        yield spark


@contextlib.contextmanager
def setting(spark, name: str, value):
    spark.conf.set(name, value)
    try:
        yield
    finally:
        spark.conf.unset(name)


def load(spark, path, **options):
    return spark.read.format("colfold").load(str(path), **options)


def save(frame, path, **options) -> None:
    frame.write.format("colfold").save(str(path), **({"profile": "fast"} | options))


def plan(frame) -> str:
    return frame._jdf.queryExecution().sparkPlan().toString()


def rows(frame) -> list[str]:
    """The rows in a form that tells NaN, -0.0 and null apart, whatever their order."""
    return sorted(map(repr, frame.collect()))
