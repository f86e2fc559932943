"""A table as a Ray dataset, with a task for each stretch of pages."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import ray.data
from ray.data.block import BlockMetadata

from .. import _arguments, _native
from .._arguments import Location, Names, StorageOptions
from .._table import stream
from .._views import without_views


def read(
    location: Location | Iterable[Location],
    *,
    columns: Names | None = None,
    where: str | None = None,
    storage_options: StorageOptions | None = None,
    **ray_options: Any,
) -> ray.data.Dataset:
    """Read a file, a folder or a URL that every node can reach.

    Only the pages that `columns` and the SQL condition `where` need are read.
    `ray_options`, such as `override_num_blocks`, go to `ray.data.read_datasource`.
    """
    source = _Source(
        [
            name if _arguments.is_url(name) else str(Path(name).absolute())
            for name in _arguments.locations(location)
        ],
        _arguments.storage(storage_options),
        _arguments.columns(columns),
        where,
    )
    dataset: ray.data.Dataset = ray.data.read_datasource(source, **ray_options)
    return dataset


@dataclass(frozen=True)
class _File:
    name: str
    storage: dict[str, str]
    shape: tuple[int, int]
    """Its rows and bytes when the dataset was made."""
    partitions: pa.Table
    """One row, with the values that its folders' names give it."""

    def open(self) -> _native.Table:
        table = _native.Table([self.name], self.storage)
        if (table.rows, table.file_bytes) != self.shape:
            raise OSError(f"{self.name} was replaced after the dataset was made")
        return table.with_constants(self.partitions.to_reader())


@dataclass(frozen=True)
class _Stretch:
    file: _File
    pages: list[str]
    columns: list[str]
    where: str | None
    schema: pa.Schema

    def __call__(self) -> Iterator[pa.Table]:
        # Ray learns a dataset's schema from its blocks, even where no row passes.
        yield self.schema.empty_table()
        for batch in stream(self.file.open().scan(self.columns, self.where, parts=self.pages)):
            yield pa.Table.from_arrays(batch.columns, schema=self.schema)


class _Source(ray.data.Datasource):
    def __init__(
        self,
        locations: list[str],
        storage: dict[str, str],
        columns: list[str] | None,
        where: str | None,
    ) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        # This also refuses a bad column, a bad filter or mismatched files before any task starts.
        whole = _native.Table(locations, storage)
        scanned = pa.schema(whole.scan(columns, where))
        # Ray cannot serialise views.
        self._schema = without_views(scanned)
        self._columns = pa.schema(whole).names if columns is None else columns
        self._where = where
        self._files = [
            (_describe(name, table, storage), table.pages(where))
            for name, table in _native.Table.open_each(locations, storage)
            if table.rows
        ]
        first = stream(whole.scan(columns, limit=1000)).read_all()
        self._row_bytes: float = first.nbytes / max(first.num_rows, 1)
        self._rows = whole.rows

    def get_name(self) -> str:
        return "Colfold"

    def estimate_inmemory_data_size(self) -> int:
        return int(self._rows * self._row_bytes)

    def get_read_tasks(
        self, parallelism: int, per_task_row_limit: int | None = None, data_context: Any = None
    ) -> list[ray.data.ReadTask]:
        tasks = []
        total = sum(rows for _, pages in self._files for _, rows in pages)
        for file, pages in self._files:
            names, held = [], 0
            for name, rows in pages:
                names.append(name)
                held += rows
                if held * parallelism >= total or name == pages[-1][0]:
                    work = _Stretch(file, names, self._columns, self._where, self._schema)
                    metadata = self._metadata(held, [file.name])
                    tasks.append(
                        ray.data.ReadTask(work, metadata, self._schema, per_task_row_limit)
                    )
                    names, held = [], 0
        empty = self._schema.empty_table()
        return tasks or [ray.data.ReadTask(lambda: [empty], self._metadata(0, []), self._schema)]

    def _metadata(self, rows: int, files: list[str]) -> BlockMetadata:
        return BlockMetadata(
            num_rows=rows if self._where is None else None,
            size_bytes=int(rows * self._row_bytes),
            input_files=tuple(files),
            exec_stats=None,
        )


def _describe(name: str, table: _native.Table, storage: dict[str, str]) -> _File:
    stored = set(pa.schema(_native.Table([name], storage)).names)
    added = [column for column in pa.schema(table).names if column not in stored]
    partitions = stream(table.scan(added, limit=1)).read_all()
    return _File(name, storage, (table.rows, table.file_bytes), partitions)
