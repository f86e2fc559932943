"""Work that moves whole rows: writing, scanning and taking."""

import math
import mmap
import random
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import vortex

import colfold

from .answers import fingerprint
from .files import ARCHIVE, PROFILES, THREADS, WRITERS, Files
from .timing import Case, Clock, Work, WrongAnswerError

TAKEN_ROWS = 10


def write(files: Files, clock: Clock) -> Case:
    scratch = {
        kind: files.location(kind).with_suffix(".partial")
        for kind in [*PROFILES, ARCHIVE, "Parquet", "Vortex compact"]
    }
    contenders = {
        kind: partial(WRITERS[kind], files.rows, str(path)) for kind, path in scratch.items()
    }
    case = clock.race(files.name, "write", contenders, warm=True)
    for kind, path in scratch.items():
        path.replace(files.location(kind))
    return case


def read_colfold(path: str) -> pa.Table:
    return colfold.open(path).to_arrow()


def _read_vortex(path: str, schema: pa.Schema, rows: list[int] | None = None) -> pa.Table:
    indices = None if rows is None else vortex.array(pa.array(rows, pa.uint64()))
    return vortex.open(path, memory_map=True).to_arrow(schema=schema, indices=indices).read_all()


def scan(files: Files, clock: Clock) -> Case:
    rows, schema = files.rows, files.rows.schema
    parquet, own, on_parquet = files.path("Parquet"), files.duckdb_own, files.duckdb_parquet

    def original(table: pa.Table) -> pa.Table:
        return table if table.schema.types == schema.types else table.cast(schema)

    contenders: dict[str, Work] = {
        **{kind: partial(read_colfold, files.path(kind)) for kind in [*PROFILES, ARCHIVE]},
        "pyarrow": lambda: pq.read_table(parquet, memory_map=True),
        "Polars": lambda: original(pl.read_parquet(parquet).to_arrow()),
        "Vortex": partial(_read_vortex, files.path("Vortex"), schema),
        "Vortex compact": partial(_read_vortex, files.path("Vortex compact"), schema),
        "DuckDB Parquet": lambda: original(on_parquet.table("t").to_arrow_table()),
        "DuckDB": lambda: original(own.table("t").to_arrow_table()),
    }
    expected = fingerprint(rows)

    def check(who: str, answer: pa.Table) -> None:
        if answer.schema.types != schema.types:
            raise WrongAnswerError(f"{files.name}: a scan by {who} gives other types")
        if answer.columns != rows.columns and fingerprint(answer) != expected:
            raise WrongAnswerError(f"{files.name}: a scan by {who} gives other rows")

    case = clock.race(files.name, "scan", contenders, check)
    case.arrow_bytes = rows.nbytes
    return case


def _take_colfold(path: str, rows: list[int]) -> pa.Table:
    return colfold.open(path).take(rows)


def _take_parquet(path: str, rows: list[int]) -> pa.Table:
    """Read only the row groups that hold the rows."""
    file = pq.ParquetFile(path, memory_map=True)
    parts, start = [], 0
    for group in range(file.num_row_groups):
        end = start + file.metadata.row_group(group).num_rows
        if inside := [row - start for row in rows if start <= row < end]:
            parts.append(file.read_row_group(group).take(inside))
        start = end
    return pa.concat_tables(parts)


def take(files: Files, clock: Clock) -> Case:
    rows = sorted(random.Random(0).sample(range(files.row_count), TAKEN_ROWS))
    schema = files.rows.schema
    contenders: dict[str, Work] = {
        **{kind: partial(_take_colfold, files.path(kind), rows) for kind in PROFILES},
        "pyarrow": partial(_take_parquet, files.path("Parquet"), rows),
        "Vortex": partial(_read_vortex, files.path("Vortex"), schema, rows),
        "Vortex compact": partial(_read_vortex, files.path("Vortex compact"), schema, rows),
    }

    def check(who: str, answer: pa.Table) -> None:
        # colfold numbers the rows in the order that it stored them.
        whole = read_colfold(files.path(who)) if who in PROFILES else files.rows
        if answer.columns != pa.concat_tables(whole.slice(row, 1) for row in rows).columns:
            raise WrongAnswerError(f"{files.name}: take by {who} gives other rows")

    return clock.race(files.name, "take", contenders, check)


def fill_speed(size: int = 512 << 20) -> float:
    """Bytes per second at which all threads fill memory that is new from the system."""
    best = math.inf
    with ThreadPoolExecutor(THREADS) as pool:
        for _ in range(3):
            start = time.perf_counter()
            memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
            # Allocators ask for huge pages too, and they make page faults far cheaper.
            if huge_pages := getattr(mmap, "MADV_HUGEPAGE", None):
                memory.madvise(huge_pages)
            parts = np.array_split(np.frombuffer(memory, np.uint8), THREADS)
            list(pool.map(lambda part: part.fill(1), parts))
            best = min(best, time.perf_counter() - start)
            del parts, memory
    return size / best
