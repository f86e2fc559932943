"""How time grows with a table's width, and when a write spills.

From `tools`, run `python -m bench.shapes [TABLE.parquet ...]`. Each table that is named is
written in memory and within a quarter of its size as Arrow.
"""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import colfold

from .timing import Clock, WrongAnswerError

WIDTHS = (1_000, 10_000)
WIDE_ROWS = 2_000


def wide_table(columns: int) -> pa.Table:
    """Codes, counts, prices and labels in turn."""
    random = np.random.default_rng(0)
    labels = pa.array([f"label {number}" for number in range(50)])

    def column(number: int) -> pa.Array:
        values = random.integers(0, (5, 1000, 100_000, len(labels))[number % 4], WIDE_ROWS)
        if number % 4 == 3:
            return labels.take(values)
        return pa.array(values / 100 if number % 4 == 2 else values)

    return pa.table({f"column_{number}": column(number) for number in range(columns)})


def widths(folder: Path, clock: Clock) -> None:
    tables = {width: wide_table(width) for width in WIDTHS}

    def write(width: int) -> None:
        colfold.write(tables[width], folder / f"{width}.cfd", force=True)

    def scan(width: int, *, by_name: bool = False) -> None:
        names = tables[width].column_names if by_name else None
        batches = colfold.open(folder / f"{width}.cfd").scan(columns=names)
        if sum(batch.num_rows * batch.num_columns for batch in batches) != WIDE_ROWS * width:
            raise WrongAnswerError(f"a scan of {width} columns gives another number of values")

    narrow, wide = WIDTHS
    print(f"| work | {narrow:,} columns, ms | {wide:,} columns, ms | ratio |\n|{' --- |' * 4}")
    work: dict[str, Callable[[int], None]] = {
        "write": write,
        "scan": scan,
        "by name": partial(scan, by_name=True),
    }
    for name, job in work.items():
        jobs = {str(width): partial(job, width) for width in WIDTHS}
        _row(name, *clock.race("wide", name, jobs).seconds.values())


def spills(sources: list[Path], folder: Path, clock: Clock) -> None:
    print(f"\n| table | in memory, ms | spilled, ms | ratio |\n|{' --- |' * 4}")
    for source in sources:
        rows = pq.read_table(source)
        write = partial(colfold.write, rows, folder / "spilled.cfd", force=True, temp_dir=folder)
        jobs = {"in memory": write, "spilled": partial(write, memory=rows.nbytes // 4)}
        _row(source.stem, *clock.race(source.stem, "write", jobs, warm=True).seconds.values())


def _row(name: str, first: float, second: float) -> None:
    print(f"| {name} | {first * 1e3:.0f} | {second * 1e3:.0f} | {second / first:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, metavar="TABLE.parquet")
    tables = parser.parse_args().tables
    with tempfile.TemporaryDirectory() as folder:
        widths(Path(folder), Clock(1.0))
        if tables:
            spills(tables, Path(folder), Clock(1.0))


if __name__ == "__main__":
    main()
