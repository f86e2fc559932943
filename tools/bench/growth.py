"""Tables that grow: the size after a year of appends, and queries on a folder of many files.

Run it from tools/, as `python -m bench.growth TABLE.parquet --command ../target/release/colfold`.
"""

import argparse
import resource
import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from .timing import Clock, WrongAnswerError

OPEN_FILES = 256
ROWS_PER_FILE = 100


class Command:
    """The colfold command, under a low limit on open files."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def run(self, *arguments: object) -> str:
        limit = partial(resource.setrlimit, resource.RLIMIT_NOFILE, (OPEN_FILES, OPEN_FILES))
        line = [str(word) for word in (self.path, "--quiet", *arguments)]
        return subprocess.check_output(line, preexec_fn=limit, text=True)

    def count(self, table: Path, *flags: str) -> int:
        return int(self.run("aggregate", table, "-a", "count(*)", *flags).split()[-1])


def table_bytes(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*.cfd"))


def appends(command: Command, source: Path, days: int, work: Path) -> None:
    """Appends the table in equal slices, compacts it, and compares it with one conversion."""
    rows, day, grown = pq.read_table(source), work / "day.parquet", work / "grown"
    seconds = []
    for number in range(days):
        start, end = (edge * rows.num_rows // days for edge in (number, number + 1))
        pq.write_table(rows.slice(start, end - start), day)
        began = time.perf_counter()
        command.run("convert", day, "-o", grown, "--append")
        seconds.append(time.perf_counter() - began)
    before = table_bytes(grown)
    command.run("compact", grown)
    command.run("verify", grown, "--against", source)
    command.run("convert", source, "-o", work / "once.cfd")
    once = (work / "once.cfd").stat().st_size
    print(f"{source.name} converted at once: {once:,} bytes")
    print(f"  after {days} appends: {before / once:.3f} times that")
    print(f"  after compact: {table_bytes(grown) / once:.3f} times that")
    median = sorted(seconds)[days // 2]
    print(f"  the median append takes {median / seconds[0]:.2f} of the first's time")


def many_files(command: Command, most: int, work: Path) -> None:
    """Counts the rows of a table with a tenth as many files and of one with all, in turns."""
    tables = {files: work / f"files-{files}" for files in (most // 10, most)}
    for files, table in tables.items():
        ids = range(files * ROWS_PER_FILE)
        pq.write_table(
            pa.table({"id": ids, "key": [row % files for row in ids]}), work / "in.parquet"
        )
        command.run("convert", work / "in.parquet", "-o", table, "--partition-by", "key")

    def check(files: str, rows: int) -> None:
        if rows != int(files) * ROWS_PER_FILE:
            raise WrongAnswerError(f"{files} files have {rows} rows")

    counts = {str(files): partial(command.count, table) for files, table in tables.items()}
    few, many = Clock(1).race("partitions", "count(*)", counts, check).seconds.values()
    print(f"count(*) takes {many / few:.1f} times as long on {most:,} files as on {most // 10:,}")

    # Opening any other file is now an error.
    for file in tables[most].rglob("*.cfd"):
        if file.parent.name != "key=1":
            file.write_bytes(b"damaged")
    check("1", command.count(tables[most], "--where", "key = 1"))
    print(f"a filter on the partition opens 1 of {most:,} files, with a limit of {OPEN_FILES} open")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, help="Parquet files to append in slices")
    parser.add_argument("--command", type=Path, default=shutil.which("colfold"))
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--files", type=int, default=10_000)
    arguments = parser.parse_args()
    if arguments.command is None:
        parser.error("colfold is not on PATH; pass --command")
    command = Command(arguments.command)
    for source in arguments.tables:
        with tempfile.TemporaryDirectory() as work:
            appends(command, source, arguments.days, Path(work))
    with tempfile.TemporaryDirectory() as work:
        many_files(command, arguments.files, Path(work))


if __name__ == "__main__":
    main()
