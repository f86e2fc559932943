"""Lookups by index, beside DuckDB on Parquet. Each query opens its file anew.

Usage, from tools/: python -m bench.lookups FILE.parquet:COLUMN ...
This needs a release build of the colfold package.
"""

import argparse
import os
import random
import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

import colfold

from .timing import Clock, WrongAnswerError

HEADER = """\
| table | index | file grows by | rows found | count, ms | DuckDB's time | fetch, ms \
| DuckDB's time | most read by a fetch |
| --- | --- | --- | --- | --- | --- | --- | --- | --- |"""


def equals(column: str, value: Any) -> str:
    name = '"' + column.replace('"', '""') + '"'
    literal = str(value) if isinstance(value, int) else "'" + str(value).replace("'", "''") + "'"
    return f"{name} = {literal}"


def count(path: Path, where: str) -> pa.Table:
    return colfold.open(path).aggregate(["count(*) AS n"], where=where)


def fetch(path: Path, where: str) -> pa.Table:
    return colfold.open(path).to_arrow(where=where)


def ask(connection: duckdb.DuckDBPyConnection, what: str, path: Path, where: str) -> pa.Table:
    query = f"SELECT {what} FROM read_parquet(?) WHERE {where}"
    return connection.sql(query, params=[str(path)]).to_arrow_table()


def rows_of(table: pa.Table) -> list[str]:
    return sorted(map(repr, table.to_pylist()))


def measure(source: Path, column: str, work: Path, keys: int, clock: Clock) -> str:
    """One line of the table. Times are geometric means over `keys` values of the column."""
    rows = pq.read_table(source)
    plain, indexed = work / "plain.cfd", work / "indexed.cfd"
    colfold.write(rows, plain, force=True)
    colfold.write(rows, indexed, force=True, index=[column])
    values = rows[column].drop_null()
    picks = random.Random(0).sample(range(len(values)), min(keys, len(values)))
    filters = [equals(column, values[row].as_py()) for row in picks]
    del rows, values

    config: dict[str, Any] = {"threads": os.cpu_count(), "autoinstall_known_extensions": False}
    connection = duckdb.connect(config=config)
    cells = []
    for name, ours, what in [("count", count, "count(*) AS n"), ("fetch", fetch, "*")]:
        times = []
        for where in filters:
            contenders = {
                "colfold": partial(ours, indexed, where),
                "DuckDB": partial(ask, connection, what, source, where),
            }
            if rows_of(contenders["colfold"]()) != rows_of(contenders["DuckDB"]()):
                raise WrongAnswerError(f"{source.stem}: {name} where {where}")
            times.append(clock.race(source.stem, name, contenders, warm=True).seconds)
        seconds = statistics.geometric_mean(best["colfold"] for best in times)
        ratio = statistics.geometric_mean(best["DuckDB"] for best in times) / seconds
        cells += [f"{seconds * 1e3:.2f}", f"{ratio:.1f}x"]

    size = indexed.stat().st_size
    found = statistics.mean(fetch(indexed, where).num_rows for where in filters)
    read = max(colfold.open(indexed).explain(where=where).bytes_read for where in filters)
    growth = size / plain.stat().st_size - 1
    line = [source.stem, column, f"{growth:.1%}", f"{found:.0f}", *cells, f"{read / size:.1%}"]
    return f"| {' | '.join(line)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", metavar="FILE:COLUMN")
    parser.add_argument("--keys", type=int, default=5, help="how many values to look up")
    parser.add_argument("--effort", type=float, default=1, help="how long to repeat each query")
    arguments = parser.parse_args()
    print(HEADER)
    for case in arguments.cases:
        source, _, column = case.rpartition(":")
        with tempfile.TemporaryDirectory() as work:
            line = measure(
                Path(source), column, Path(work), arguments.keys, Clock(arguments.effort)
            )
        print(line, flush=True)


if __name__ == "__main__":
    main()
