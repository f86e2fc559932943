"""How time per row and a scan's memory change from a small lineitem to a large one."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa

import colfold
import corpus

from .aggregates import ask_colfold
from .answers import fingerprint, same_result
from .files import PROFILES, WRITERS, connect
from .queries import TPCH, Query
from .stream import drain
from .timing import Case, Clock, WrongAnswerError

SCALES = [0.2, 2]


@dataclass
class Scale:
    scale: float
    rows: int
    cases: list[Case]
    file_bytes: dict[str, int]
    scan_memory: dict[str, int]


def run(corpus_folder: Path, work: Path, clock: Clock) -> list[Scale]:
    """The scales take turns in each race, so that a slow spell of the machine hits both."""
    work.mkdir(parents=True, exist_ok=True)
    tables = {
        scale: corpus.tpch(corpus_folder / "downloads", "lineitem", scale=scale) for scale in SCALES
    }
    paths = {
        (scale, kind): str(work / f"lineitem {scale} {kind}.cfd".replace(" ", "-"))
        for scale in SCALES
        for kind in PROFILES
    }
    cases: dict[float, list[Case]] = {scale: [] for scale in SCALES}

    def race(name: str, job: Callable[[float, str], object], *, warm: bool = False) -> None:
        jobs = {f"{kind} {scale}": partial(job, scale, kind) for scale, kind in paths}
        best = clock.race("lineitem", name, jobs, warm=warm).seconds
        for scale in SCALES:
            seconds = {kind: best[f"{kind} {scale}"] for kind in PROFILES}
            cases[scale].append(Case(f"lineitem {scale}", name, seconds))

    def ask(query: Query, scale: float, kind: str) -> object:
        return ask_colfold(paths[scale, kind], query)

    race("write", lambda scale, kind: WRITERS[kind](tables[scale], paths[scale, kind]), warm=True)
    for scale, rows in tables.items():
        _check(rows, [paths[scale, kind] for kind in PROFILES])
    race("streaming scan", lambda scale, kind: drain(paths[scale, kind]))
    for query in TPCH:
        race(query.name, partial(ask, query))

    def measured(scale: float) -> Scale:
        own = {kind: paths[scale, kind] for kind in PROFILES}
        sizes = {kind: Path(path).stat().st_size for kind, path in own.items()}
        # Only Linux tells a process's peak memory apart from its parent's.
        memory = {kind: _scan_memory(path) for kind, path in own.items() if sys.platform == "linux"}
        return Scale(scale, tables[scale].num_rows, cases[scale], sizes, memory)

    return [measured(scale) for scale in SCALES]


def _check(rows: pa.Table, paths: list[str]) -> None:
    written = fingerprint(rows)
    for path in paths:
        if fingerprint(colfold.open(path).scan()) != written:
            raise WrongAnswerError(f"a scan of {path} gives other rows")
    for query in TPCH:
        with connect() as connection:
            connection.register("t", rows)
            expected = connection.sql(query.sql).to_arrow_table()
        for path in paths:
            if not same_result(ask_colfold(path, query), expected, len(query.group_by)):
                raise WrongAnswerError(f"{path} differs from DuckDB on {query.name}")


def _scan_memory(path: str) -> int:
    command = [sys.executable, "-m", "bench.stream", str(Path(path).resolve())]
    return int(subprocess.check_output(command, cwd=Path(__file__).parents[1]))
