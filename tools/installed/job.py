"""The main job, for tools/check_install: writes a CSV file's rows, and prints each region's units.

Usage: job.py python|duckdb|spark SALES.csv
"""

import importlib.resources
import os
import sys
from typing import Any

import pyarrow.csv

import colfold
import colfold.duckdb
import colfold.spark


def in_python(sales: str) -> list[Any]:
    for name in "py.typed", "_native.pyi":
        assert (importlib.resources.files(colfold) / name).is_file(), f"{name} is not installed"
    colfold.write(pyarrow.csv.read_csv(sales), "python.cfd")
    totals = colfold.open("python.cfd").aggregate(["sum(units)"], group_by=["region"])
    return [row.values() for row in totals.to_pylist()]


def in_duckdb(sales: str) -> list[Any]:
    db = colfold.duckdb.connect()
    db.read_csv(sales).create_view("sales")
    db.sql("COPY (FROM sales) TO 'duckdb.cfd' (FORMAT colfold)")
    return db.sql("SELECT region, sum(units) FROM 'duckdb.cfd' GROUP BY 1 ORDER BY 1").fetchall()


def in_spark(sales: str) -> list[Any]:
    from pyspark.sql import SparkSession

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings: dict[str, Any] = {
        "spark.jars": str(colfold.spark.jar_path()),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.log.level": "ERROR",
        "spark.sql.shuffle.partitions": "1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    with SparkSession.builder.master("local").config(map=settings).getOrCreate() as spark:
        spark.read.csv(sales, header=True, inferSchema=True).write.format("colfold").save("spark")
        totals = spark.read.format("colfold").load("spark").groupBy("region").sum("units")
        return totals.orderBy("region").collect()


if __name__ == "__main__":
    host, sales = sys.argv[1:]
    for row in {"python": in_python, "duckdb": in_duckdb, "spark": in_spark}[host](sales):
        print(*row, sep=",")
