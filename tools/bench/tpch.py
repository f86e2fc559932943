"""Times the 22 TPC-H queries in DuckDB, on colfold and on Parquet, and compares their answers.

Run it from `tools`, as `python -m bench.tpch FOLDER`. It makes the tables in that folder, or uses
those that are there.
"""

import argparse
import statistics
from functools import partial
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

import colfold.duckdb

from . import tpch_data
from .timing import Clock, WrongAnswerError

ENDINGS = {"Parquet": "parquet", "colfold": "cfd"}


def session(folder: Path, ending: str, threads: int | None) -> DuckDBPyConnection:
    """A connection with a view of each table."""
    db = colfold.duckdb.connect(config={"autoinstall_known_extensions": False})
    if threads:
        db.execute(f"SET threads = {threads}")
    for name in tpch_data.TABLES:
        path = str(folder / f"{name}.{ending}").replace("'", "''")
        db.execute(f"CREATE VIEW {name} AS FROM '{path}'")
    return db


def race(
    clock: Clock, sessions: dict[str, DuckDBPyConnection], name: str, query: str
) -> dict[str, float]:
    def run(db: DuckDBPyConnection) -> list[Any]:
        return db.execute(query).fetchall()

    answers: dict[str, list[Any]] = {}
    contenders = {who: partial(run, db) for who, db in sessions.items()}
    case = clock.race("TPC-H", name, contenders, answers.__setitem__)
    if not tpch_data.same_rows(answers["colfold"], answers["Parquet"]):
        raise WrongAnswerError(f"{name} has another answer on colfold than on Parquet")
    return case.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--profile", help="colfold's, for the tables that are made")
    parser.add_argument("--threads", type=int, help="DuckDB's; by default one for each core")
    parser.add_argument("--effort", type=float, default=5.0, help="scales the time for each query")
    parser.add_argument("--queries", type=int, nargs="+", help="their numbers; by default all")
    arguments = parser.parse_args()

    folder = arguments.folder / f"scale-{arguments.scale:g}-{arguments.profile or 'default'}"
    options = {"profile": arguments.profile} if arguments.profile else {}
    tpch_data.generate(folder, arguments.scale, **options)
    sessions = {who: session(folder, ending, arguments.threads) for who, ending in ENDINGS.items()}
    clock = Clock(arguments.effort)
    times = {
        f"Q{number}": race(clock, sessions, f"Q{number}", query)
        for number, query in tpch_data.queries().items()
        if number in (arguments.queries or [number])
    }

    ratios = {name: seconds["Parquet"] / seconds["colfold"] for name, seconds in times.items()}
    print("| query | Parquet, ms | colfold, ms | times as fast |\n| --- | ---: | ---: | ---: |")
    for name, seconds in times.items():
        parquet, ours = seconds["Parquet"] * 1e3, seconds["colfold"] * 1e3
        print(f"| {name} | {parquet:.0f} | {ours:.0f} | {ratios[name]:.2f} |")
    worst = min(ratios, key=ratios.__getitem__)
    mean = statistics.geometric_mean(ratios.values())
    print(f"\nAll {len(times)} answers agree.")
    print(f"Geometric mean: {mean:.2f}. Worst case: {ratios[worst]:.2f}, on {worst}.")
    for who, ending in ENDINGS.items():
        size = sum(path.stat().st_size for path in folder.glob(f"*.{ending}"))
        print(f"{who}: {size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
