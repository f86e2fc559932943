"""One table in every format, written on first use and kept in the work folder."""

import os
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import vortex

import colfold
from colfold import _native

THREADS = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

PROFILES = ["colfold", "colfold fast"]
# Only its size, and its time to write and to scan, are measured.
ARCHIVE = "colfold archive"

Write = Callable[[pa.Table, str], object]


def connect(path: str = ":memory:", *, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    config: dict[str, Any] = {
        "threads": THREADS,
        "storage_compatibility_version": "latest",
        "autoinstall_known_extensions": False,
    }
    connection = duckdb.connect(path, read_only=read_only, config=config)
    connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
    return connection


def _duckdb(rows: pa.Table, path: str) -> None:
    with connect(path) as connection:
        connection.from_arrow(rows).create("t")
        connection.execute("CHECKPOINT")


def _parquet(rows: pa.Table, path: str) -> None:
    pq.write_table(rows, path, compression="zstd", compression_level=3)


def _vortex_compact(rows: pa.Table, path: str) -> None:
    vortex.io.VortexWriteOptions.compact().write(rows, path)


def _colfold(**options: Any) -> Write:
    return lambda rows, path: colfold.write(rows, path, force=True, **options)


WRITERS: dict[str, Write] = {
    "colfold": _colfold(),
    "colfold keep-order": _colfold(keep_order=True),
    "colfold fast": _colfold(profile="fast"),
    ARCHIVE: _colfold(profile="archive"),
    "Parquet": _parquet,
    "Parquet Snappy": pq.write_table,
    "Vortex": vortex.io.write,
    "Vortex compact": _vortex_compact,
    "DuckDB": _duckdb,
}

# These get the rows sorted by increasing cardinality, to show what an ORDER BY would do.
PRESORTED = {"sorted Parquet": "Parquet", "sorted Vortex compact": "Vortex compact"}


class Files:
    def __init__(self, source: Path, work: Path, *, reuse: bool = False) -> None:
        self.name = source.stem
        self.row_count: int = pq.read_metadata(source).num_rows
        self._source = source
        self._folder = work / self.name
        self._folder.mkdir(parents=True, exist_ok=True)
        self._built = 0.0 if reuse else Path(_native.__file__).stat().st_mtime
        self._connections: list[duckdb.DuckDBPyConnection] = []

    @cached_property
    def rows(self) -> pa.Table:
        return pq.read_table(self._source)

    @cached_property
    def _sorted_rows(self) -> pa.Table:
        counts = {
            name: pc.count_distinct(self.rows[name], mode="all").as_py()
            for name, kind in zip(self.rows.column_names, self.rows.schema.types, strict=True)
            if not pa.types.is_nested(kind) and not pa.types.is_null(kind)
        }
        names = sorted(counts, key=counts.__getitem__)
        return self.rows.sort_by([(name, "ascending") for name in names])

    def location(self, kind: str) -> Path:
        """Where the file of this kind goes, whether or not it is there."""
        suffix = ".cfd" if kind.startswith("colfold") else ""
        return self._folder / ("-".join(kind.lower().split()) + suffix)

    def path(self, kind: str) -> str:
        """The file in one of the formats of `WRITERS` or `PRESORTED`."""
        if kind in PRESORTED:
            write = WRITERS[PRESORTED[kind]]
            return self._cached(kind, lambda path: write(self._sorted_rows, path))
        return self._cached(kind, lambda path: WRITERS[kind](self.rows, path))

    def sorted_by(self, column: str, profile: str) -> str:
        """The colfold file whose sort key starts with `column`."""
        write = _colfold(sort_by=[quote(column)], profile="fast" if "fast" in profile else "small")
        kind = f"{profile} by {self.rows.column_names.index(column)}"
        return self._cached(kind, lambda path: write(self.rows, path))

    def _cached(self, kind: str, write: Callable[[str], object]) -> str:
        path = self.location(kind)
        oldest = max(self._source.stat().st_mtime, self._built if path.suffix else 0.0)
        if not path.exists() or path.stat().st_mtime < oldest:
            print(f"{self.name}: writing {kind}", file=sys.stderr, flush=True)
            partial = path.with_suffix(".partial")
            partial.unlink(missing_ok=True)
            write(str(partial))
            partial.replace(path)
        return str(path)

    def sizes(self) -> dict[str, int]:
        sizes = {kind: Path(self.path(kind)).stat().st_size for kind in [*WRITERS, *PRESORTED]}
        vars(self).pop("_sorted_rows", None)
        return sizes

    @cached_property
    def duckdb_own(self) -> duckdb.DuckDBPyConnection:
        """The table as `t` in DuckDB's storage. It stays open, so its buffers are warm."""
        connection = connect(self.path("DuckDB"), read_only=True)
        self._connections.append(connection)
        return connection

    @cached_property
    def duckdb_parquet(self) -> duckdb.DuckDBPyConnection:
        """The Parquet file as the view `t`, with its footer cached."""
        connection = connect()
        connection.execute("SET parquet_metadata_cache = true")
        connection.read_parquet(self.path("Parquet")).create_view("t")
        self._connections.append(connection)
        return connection

    def close(self) -> None:
        for connection in self._connections:
            connection.close()
        vars(self).pop("rows", None)


def quote(name: str) -> str:
    """A column's name as SQL."""
    if name.isidentifier() and name.islower() and "_" in name:
        return name
    return '"' + name.replace('"', '""') + '"'
