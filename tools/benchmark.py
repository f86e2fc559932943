#!/usr/bin/env python3
"""Measure colfold beside Parquet, Vortex and DuckDB, and print a Markdown report.

Tables missing from CORPUS are built first. Those in REAL get means of their own.
This needs a release build of the colfold package and the packages in
tools/requirements.txt. It exits with 1 if colfold's answer to anything differs from
DuckDB's or from the table that was written.
"""

import argparse
import re
import sys
import time
from pathlib import Path

import pyarrow as pa

import corpus
from bench import aggregates, chart, report, scaling, transfers
from bench.files import THREADS, Files
from bench.timing import Clock, WrongAnswerError

SECTIONS = ["write", "size", "scan", "take", "whole", "query", "scaling"]

# Below this many rows, a query measures little but each engine's fixed costs.
LARGE_TABLE = 1_000_000


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("corpus", metavar="CORPUS", type=Path, help="the folder of tools/corpus.py")
    add("real", metavar="REAL", type=Path, nargs="?", help="a folder of other Parquet files")
    add("-s", "--sections", nargs="+", choices=SECTIONS, default=SECTIONS)
    add(
        "-t",
        "--tables",
        nargs="+",
        metavar="TABLE",
        help="tables of the corpus, or any TABLE.parquet in CORPUS or REAL (default: all)",
    )
    add("-m", "--match", type=re.compile, default="", help="only queries that match this regex")
    add("--work", type=Path, help="where each format's files are kept (default: CORPUS/work)")
    add("--reuse", action="store_true", help="keep .cfd files that an earlier build wrote")
    add("--all-peers", action="store_true", help="run the queries on Polars and Vortex too")
    add("--effort", type=float, default=1.0, help="multiplies the time spent on each case")
    add("-o", "--output", type=Path, help="write the report here, not to standard output")
    add("--chart", type=Path, help="draw the sizes of the tables in REAL in this SVG file")
    arguments = parser.parse_args()
    real = sorted(arguments.real.glob("*.parquet")) if arguments.real else []
    if arguments.real and not real:
        parser.error(f"{arguments.real} has no Parquet files")
    arguments.real = {path.stem: path for path in real}
    if clashing := arguments.real.keys() & corpus.RECIPES.keys():
        parser.error(f"the corpus has a table called {min(clashing)} too")
    known = [*corpus.RECIPES, *arguments.real]
    arguments.tables = arguments.tables or known
    has_sizes = "size" in arguments.sections and arguments.real.keys() & arguments.tables
    if arguments.chart and not has_sizes:
        parser.error("--chart needs the section size, and a table of REAL")
    for name in arguments.tables:
        if name not in known and not (arguments.corpus / f"{name}.parquet").exists():
            parser.error(f"no table is called {name}; choose from {', '.join(known)}")
    return arguments


def measure(arguments: argparse.Namespace, results: report.Results) -> None:
    sections = set(arguments.sections)
    work = arguments.work or arguments.corpus / "work"
    clock = Clock(arguments.effort)
    if "scan" in sections:
        results.fill_speed = transfers.fill_speed()
    for name in arguments.tables if sections != {"scaling"} else []:
        source = arguments.real.get(name) or corpus.build(name, arguments.corpus)
        files = Files(source, work, reuse=arguments.reuse)
        if "write" in sections:
            results.writes.append(transfers.write(files, clock))
        if "size" in sections:
            results.sizes[name] = files.sizes()
        if "scan" in sections:
            results.scans.append(transfers.scan(files, clock))
        is_large = files.row_count > LARGE_TABLE
        if "take" in sections and (is_large or name in arguments.real):
            results.takes.append(transfers.take(files, clock))
        if is_large and (kinds := sections & {"whole", "query"}):
            results.queries += aggregates.run(
                files, clock, kinds, arguments.match, all_peers=arguments.all_peers
            )
        files.close()
    if "scaling" in sections:
        results.scales = scaling.run(arguments.corpus, work, clock)


def main() -> int:
    arguments = parse_arguments()
    pa.set_cpu_count(THREADS)
    results = report.Results(real=set(arguments.real))
    start = time.perf_counter()
    try:
        measure(arguments, results)
    except (WrongAnswerError, corpus.CorpusError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    text = report.render(results)
    if arguments.output:
        arguments.output.write_text(text, encoding="utf-8")
    else:
        print(text, end="")
    if arguments.chart:
        sizes = {name: of for name, of in results.sizes.items() if name in results.real}
        arguments.chart.write_text(chart.render(sizes), encoding="utf-8")
    print(f"done in {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
