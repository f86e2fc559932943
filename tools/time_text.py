#!/usr/bin/env python3
"""Time how colfold converts text: one large clean CSV file, and folders of many small ones.

The large file is converted by this build and by another, in turns, and the best time of each is
given as a ratio. The folders are converted with at most 256 open files; where the time is linear,
the time per file is the same for each size.
"""

import argparse
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import duckdb

ROW_BYTES = 96
ROWS = """
    SELECT i AS id, hash(i) % 5000 AS customer, (hash(i, 1) % 100000) / 100 AS price,
        DATE '2020-01-01' + (i // 9000)::INT AS day,
        TIMESTAMP '2020-01-01' + to_seconds(i) AS seen, hash(i, 2) % 3 = 0 AS paid,
        ['north', 'south', 'east, far', 'west'][(1 + hash(i, 3) % 4)::INT] AS region,
        'order ' || md5((hash(i, 4) % 999)::TEXT)[:24] AS remark
    FROM range(?) rows(i)
"""


def seconds(binary: Path, source: Path, *flags: str) -> float:
    output = source.with_name("out.cfd")
    start = time.perf_counter()
    command = [binary, "convert", source, "-o", output, "--force", "--quiet", *flags]
    subprocess.run(list(map(str, command)), check=True)
    return time.perf_counter() - start


def time_large_file(ours: Path, other: Path, megabytes: int, rounds: int, folder: Path) -> None:
    source = folder / "large.csv"
    rows = duckdb.sql(ROWS, params=[megabytes * 10**6 // ROW_BYTES])
    assert rows is not None
    rows.write_csv(str(source))
    # A filter that no row passes leaves only the reading.
    for label, flags in [("convert", []), ("read only", ["--keep-order", "--where", "id < 0"])]:
        turns = [[seconds(build, source, *flags) for build in (ours, other)] for _ in range(rounds)]
        new, old = map(min, zip(*turns, strict=True))
        size = source.stat().st_size / 10**6
        print(f"{size:.0f} MB, {label}: {new:.2f} s, {new / old:.2f} times the other build's")


def time_many_files(ours: Path, files: int, folder: Path) -> None:
    parts = folder / f"parts-{files}"
    parts.mkdir()
    for part in range(files):
        rows = "".join(f"{part},{row}.5,item {row}\n" for row in range(5))
        (parts / f"{part}.csv").write_text(f"part,price,name\n{rows}")
    print(f"{files} files: {seconds(ours, parts) / files * 1000:.3f} ms each")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the build to compare with")
    parser.add_argument("--colfold", type=Path, default=Path("target/release/colfold"))
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--files", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        time_large_file(given.colfold, given.other, given.megabytes, given.rounds, Path(name))
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
        for files in [given.files // 4, given.files]:
            time_many_files(given.colfold, files, Path(name))


if __name__ == "__main__":
    main()
