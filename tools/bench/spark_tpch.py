"""Times TPC-H's 22 queries in Spark on colfold and on Parquet, and checks that they agree.

cd tools && python -m bench.spark_tpch FOLDER --scale 1
"""

import argparse
import os
import statistics
import time
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

import colfold.spark
from bench import tpch_data
from bench.timing import WrongAnswerError

EXTENSIONS = {"parquet": "parquet", "colfold": "cfd"}


def start_spark(memory: str) -> SparkSession:
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    builder = SparkSession.builder.master("local[*]")
    for name, value in {
        "spark.jars": str(colfold.spark.jar_path()),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": memory,
        "spark.log.level": "ERROR",
        "spark.sql.shuffle.partitions": str(2 * (os.cpu_count() or 1)),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }.items():
        builder = builder.config(name, value)
    return builder.getOrCreate()


def with_tables(spark: SparkSession, folder: Path, source: str) -> SparkSession:
    """A session of its own, in which the tables' names stand for the files of one format."""
    session = spark.newSession()
    for name in tpch_data.TABLES:
        path = folder.absolute() / f"{name}.{EXTENSIONS[source]}"
        session.read.format(source).load(str(path)).createTempView(name)
    return session


def race(
    sessions: dict[str, SparkSession], number: int, query: str, rounds: int
) -> dict[str, float]:
    """Each format's best time. They take turns to go first, as the first warms up the JVM."""
    best = dict.fromkeys(sessions, float("inf"))
    for turn in range(rounds):
        answers: list[Any] = []
        for source in sorted(sessions, reverse=(turn + number) % 2 == 1):
            start = time.perf_counter()
            answers.append(sessions[source].sql(query).collect())
            best[source] = min(best[source], time.perf_counter() - start)
        if not tpch_data.same_rows(*answers):
            raise WrongAnswerError(f"query {number} has another answer on colfold")
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the tables are, or are to be made")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--memory", default="4g", help="the heap of the JVM")
    arguments = parser.parse_args()
    tpch_data.generate(arguments.folder, arguments.scale)
    speeds = {}
    with start_spark(arguments.memory) as spark:
        sessions = {source: with_tables(spark, arguments.folder, source) for source in EXTENSIONS}
        print("| query | Parquet, s | colfold, s | times as fast |\n| ---: | ---: | ---: | ---: |")
        for number, query in tpch_data.queries().items():
            best = race(sessions, number, query, arguments.rounds)
            speeds[number] = best["parquet"] / best["colfold"]
            cells = (f"{value:.2f}" for value in (best["parquet"], best["colfold"], speeds[number]))
            print(f"| {number} | {' | '.join(cells)} |", flush=True)
    worst = min(speeds, key=speeds.__getitem__)
    mean = statistics.geometric_mean(speeds.values())
    print(f"\nAll answers agree. Geometric mean {mean:.2f}; worst {speeds[worst]:.2f} (Q{worst}).")


if __name__ == "__main__":
    main()
