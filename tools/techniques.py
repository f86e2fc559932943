#!/usr/bin/env python3
"""Measure what each technique saves, by writing the corpus with it switched off.

Usage: techniques.py CORPUS_DIR. This needs a release build of the colfold package.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

import colfold

TECHNIQUES = [
    "order-search",
    "row-orders",
    "lookups",
    "arithmetic",
    "groups",
    "copies",
    "splices",
    "fields",
    "delta",
    "entropy",
    "pco",
    "zstd",
    "words",
    "front-coding",
]


def growth(source: Path, target: Path) -> dict[str, float]:
    """For each technique, the size without it as a multiple of the size with all."""
    rows = pq.read_table(source)

    def size(without: list[str]) -> int:
        colfold.write(rows, target, force=True, without=without)
        return target.stat().st_size

    full = size([])
    return {technique: size([technique]) / full for technique in TECHNIQUES}


def main() -> None:
    sources = sorted(Path(sys.argv[1]).glob("*.parquet")) if len(sys.argv) == 2 else []
    if not sources:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        tables = {source.stem: growth(source, Path(folder, "table.cfd")) for source in sources}
    print("| switched off | files grow by | most on |\n| --- | --- | --- |")
    for technique in TECHNIQUES:
        ratios = {name: found[technique] for name, found in tables.items()}
        worst = max(ratios, key=ratios.__getitem__)
        mean = statistics.geometric_mean(ratios.values())
        print(f"| `{technique}` | {mean - 1:.1%} | {worst}, {ratios[worst] - 1:.1%} |")


if __name__ == "__main__":
    main()
