#!/usr/bin/env python3
"""Check that every Parquet table in a folder comes back from colfold as it went in.

Each table is converted to .cfd and to Parquet. Both must pass `colfold verify --against`, the
Parquet after a conversion of its own, and pyarrow must find the same schema and the same rows in
them, floats bit for bit. A table without nested columns is also written as CSV by pandas, Polars
and DuckDB, and each of those must convert to the same values.

Build the command first, with `cargo build --release -p colfold-cli`.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet


class Loss(Exception):
    """colfold failed, or gave other values."""


def run(binary: Path, *arguments: str | Path) -> None:
    result = subprocess.run([binary, *arguments], capture_output=True, text=True, check=False)
    if result.returncode:
        raise Loss(result.stderr.strip())


def scan(binary: Path, table: Path) -> Any:
    arrow = table.with_suffix(".arrows")
    run(binary, "scan", table, "-o", arrow, "--force")
    return pa.ipc.open_stream(arrow.read_bytes()).read_all()


def values(column: Any) -> list[Any]:
    """Python's own times have no nanoseconds, so those are taken as counts."""
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("ns", column.type.tz)).cast(pa.int64())
    return list(column.to_pylist())


def row_counts(table: Any) -> Counter[str]:
    """The multiset of rows. A float's `repr` tells -0.0 from 0.0, and NaN equals itself."""
    return Counter(map(repr, zip(*map(values, table.columns), strict=True)))


def check_exact(binary: Path, source: Path, original: Any, output: Path) -> None:
    run(binary, "convert", source, "-o", output, "--force")
    is_parquet = output.suffix == ".parquet"
    table = output.with_name("again.cfd") if is_parquet else output
    if is_parquet:
        run(binary, "convert", output, "-o", table, "--force")
    run(binary, "verify", table, "--against", source)
    found = pyarrow.parquet.read_table(output) if is_parquet else scan(binary, output)
    if not found.schema.equals(original.schema):
        raise Loss(f"the schema became\n{found.schema}")
    if lost := row_counts(original) - row_counts(found):
        raise Loss(f"{lost.total()} rows are lost, such as {next(iter(lost))[:200]}")
    if found.num_rows != original.num_rows:
        raise Loss(f"{original.num_rows} rows became {found.num_rows}")


def write_by_pandas(source: Path, csv: Path) -> None:
    table = pyarrow.parquet.read_table(source)
    table.to_pandas(integer_object_nulls=True).to_csv(csv, index=False)


def write_by_polars(source: Path, csv: Path) -> None:
    polars.read_parquet(source).write_csv(csv)


def write_by_duckdb(source: Path, csv: Path) -> None:
    duckdb.connect().read_parquet(str(source)).write_csv(str(csv))


WRITERS: dict[str, Callable[[Path, Path], None]] = {
    "pandas": write_by_pandas,
    "Polars": write_by_polars,
    "DuckDB": write_by_duckdb,
}


def as_written(column: Any, writer: str) -> list[Any]:
    """The values of a column, less what `writer` itself drops on the way to CSV."""
    if writer != "pandas":
        return values(column)
    return [
        None if value == "" or (isinstance(value, float) and math.isnan(value)) else value
        for value in values(column)
    ]


def check_csv(binary: Path, source: Path, original: Any, folder: Path, writer: str) -> None:
    csv, output = folder / "table.csv", folder / "text.cfd"
    WRITERS[writer](source, csv)
    run(binary, "convert", csv, "-o", output, "--keep-order", "--force")
    found = scan(binary, output)
    if (found.column_names, found.num_rows) != (original.column_names, original.num_rows):
        raise Loss(f"it has {found.num_rows} rows of {found.column_names}")
    for name, wanted in zip(original.column_names, original.columns, strict=True):
        # CSV has no types: text of digits may become numbers, which must then print the same.
        got = values(found[name].cast(wanted.type))
        became_text = pa.types.is_string(found[name].type) and not pa.types.is_string(wanted.type)
        if became_text and found[name].null_count < found.num_rows:
            raise Loss(f"column {name} of {wanted.type} became text")
        for row, (before, after) in enumerate(zip(as_written(wanted, writer), got, strict=True)):
            if repr(before) != repr(after):
                raise Loss(f"column {name}, row {row}: {before!r} became {after!r}")


def checks(binary: Path, source: Path, folder: Path) -> Iterator[tuple[str, Callable[[], None]]]:
    original = pyarrow.parquet.read_table(source)
    for suffix in [".cfd", ".parquet"]:
        yield suffix, partial(check_exact, binary, source, original, folder / f"out{suffix}")
    if not any(pa.types.is_nested(field.type) for field in original.schema):
        for writer in WRITERS:
            yield f"CSV of {writer}", partial(check_csv, binary, source, original, folder, writer)


def first_rows(source: Path, rows: int, folder: Path) -> Path:
    shortened = folder / source.name
    batch = next(pyarrow.parquet.ParquetFile(source).iter_batches(rows))
    pyarrow.parquet.write_table(pa.table(batch), shortened)
    return shortened


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of .parquet files")
    parser.add_argument("--colfold", type=Path, default=Path("target/release/colfold"))
    parser.add_argument("--rows", type=int, help="check only this many rows of each table")
    arguments = parser.parse_args()
    sources = sorted(arguments.folder.glob("*.parquet"))
    if not sources:
        print(f"skipped: {arguments.folder} has no Parquet files")
        return
    outcomes: Counter[bool] = Counter()
    for path in sources:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            source = first_rows(path, arguments.rows, folder) if arguments.rows else path
            for label, check in checks(arguments.colfold, source, folder):
                try:
                    check()
                    outcomes[True] += 1
                except (Loss, pa.ArrowException) as loss:
                    outcomes[False] += 1
                    print(f"{path.stem}, {label}: {loss}", flush=True)
    print(f"{len(sources)} tables: {outcomes[True]} checks passed, {outcomes[False]} failed")
    sys.exit(outcomes[False] > 0)


if __name__ == "__main__":
    main()
