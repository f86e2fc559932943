#!/usr/bin/env python3
"""Convert TPC-H lineitem within memory budgets, and print time, peak memory and size.

Usage: memory.py COLFOLD CORPUS_DIR, where COLFOLD is a release build of the command.
It needs Linux, the packages in tools/requirements.txt, and about 12 GB of disk.
"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq

import corpus
from bench.process import measure

# Enough for the whole table at the scales that are run with it.
UNLIMITED = "16GiB"
RUNS = [(1, UNLIMITED), (1, "1GiB"), (10, "1GiB"), (2, UNLIMITED), (2, "256MiB")]


@dataclass(frozen=True)
class Run:
    nanoseconds_per_row: float
    peak_bytes: int
    file_bytes: int


def convert(colfold: str, source: Path, memory: str) -> Run:
    """Converts the file, and verifies the result against it."""
    with tempfile.TemporaryDirectory(dir=source.parent) as folder:
        target = Path(folder, "lineitem.cfd")
        command = [colfold, "convert", str(source), "-o", str(target)]
        command += ["--memory", memory, "--temp-dir", folder]
        seconds, peak = measure(command, f"converting {source}")
        subprocess.run([colfold, "verify", str(target), "--against", str(source)], check=True)
        rows = pq.read_metadata(source).num_rows
        return Run(seconds * 1e9 / rows, peak, target.stat().st_size)


def main() -> None:
    if len(sys.argv) != 3 or sys.platform != "linux":
        sys.exit(__doc__)
    colfold, cache = sys.argv[1], Path(sys.argv[2], "downloads")
    sources = {scale: corpus.tpch_file(cache, "lineitem", scale) for scale, _ in RUNS}
    runs = {(scale, memory): convert(colfold, sources[scale], memory) for scale, memory in RUNS}

    print("| scale | `--memory` | ns for each row | peak resident, MiB | file, MB |")
    print("| --- | --- | --- | --- | --- |")
    for (scale, memory), run in runs.items():
        figures = f"{run.nanoseconds_per_row:,.0f} | {run.peak_bytes >> 20:,}"
        print(f"| {scale} | {memory} | {figures} | {run.file_bytes / 1e6:.1f} |")


if __name__ == "__main__":
    main()
