"""A table in the shape of a pyarrow dataset, which is how DuckDB pushes work into a source."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from ._arrow_filter import Expression
from ._table import Table, scan_with_hint
from ._views import without_views

Projection: TypeAlias = Sequence[str] | Mapping[str, pc.Expression] | None


class Dataset(ds.FileSystemDataset):  # type: ignore[misc]
    """A pyarrow dataset that colfold scans. It can be scanned any number of times.

    Keywords that only tune pyarrow's own readers are accepted and ignored.
    """

    def __init__(self, table: Table, filter: pc.Expression | None = None) -> None:
        self._table, self._filter = table, filter
        # pyarrow cannot filter views, so DuckDB pushes no filter into a table with any.
        schema = without_views(table.schema)
        # DuckDB pushes filters only into a true subclass, and pyarrow's C++ can't call these
        # overrides. With no C++ dataset it would crash, and with an empty one it would find no
        # rows; an unreadable fragment makes it raise.
        kind = ds.IpcFileFormat()
        super().__init__([kind.make_fragment(pa.py_buffer(b""))], schema, kind)

    def scanner(
        self, columns: Projection = None, filter: pc.Expression | None = None, **_: Any
    ) -> Scanner:
        return Scanner(self._table, self.schema, columns, self._and(filter))

    def filter(self, expression: pc.Expression) -> Dataset:
        return Dataset(self._table, self._and(expression))

    def _and(self, other: pc.Expression | None) -> pc.Expression | None:
        if self._filter is None:
            return other
        return self._filter if other is None else self._filter & other

    def to_batches(self, *arguments: Any, **options: Any) -> Iterator[pa.RecordBatch]:
        return self.scanner(*arguments, **options).to_batches()

    def to_table(self, *arguments: Any, **options: Any) -> pa.Table:
        return self.scanner(*arguments, **options).to_table()

    def head(self, num_rows: int, *arguments: Any, **options: Any) -> pa.Table:
        return self.scanner(*arguments, **options).head(num_rows)

    def count_rows(self, filter: pc.Expression | None = None, **_: Any) -> int:
        if self._and(filter) is None:
            return len(self._table)
        return self.scanner([], filter).count_rows()

    def __reduce__(self) -> tuple[Any, ...]:
        return Dataset, (self._table, self._filter)

    def __repr__(self) -> str:
        return f"A dataset over {self._table!r}"


class Scanner:
    """One projection and filter. Unlike pyarrow's scanner, it starts no threads that could
    still be calling into Python after a query with a LIMIT has ended."""

    def __init__(
        self, table: Table, schema: pa.Schema, columns: Projection, filter: pc.Expression | None
    ) -> None:
        self._table, self._columns, self._filter = table, columns, filter
        self.dataset_schema = schema
        self.projected_schema: pa.Schema = self._finish(schema.empty_table()).schema

        # None stands for every column.
        needs: list[set[str] | None] = []
        if isinstance(columns, Mapping):
            needs += [Expression(each).columns() for each in columns.values()]
        elif columns is not None and set(columns) <= set(schema.names):
            needs.append(set(columns))
        else:
            needs.append(None)
        self._where = None
        if filter is not None:
            expression = Expression(filter)
            needs.append(expression.columns())
            self._where = expression.hint(table.schema)
        self._read = pa.schema(
            field for field in schema if any(need is None or field.name in need for need in needs)
        )

    def _finish(self, rows: pa.Table) -> pa.Table:
        if self._filter is None and not isinstance(self._columns, Mapping):
            if self._columns is None:
                return rows
            if set(self._columns) <= set(rows.column_names):
                return rows.select(self._columns)
        return ds.dataset(rows).to_table(self._columns, self._filter, use_threads=False)

    def to_batches(self) -> Iterator[pa.RecordBatch]:
        everything = len(self._read) == len(self.dataset_schema)
        batches = scan_with_hint(self._table, None if everything else self._read.names, self._where)
        has_views = batches.schema.types != self._read.types
        for batch in batches:
            rows = pa.Table.from_batches([batch.cast(self._read) if has_views else batch])
            yield from self._finish(rows).to_batches()

    def to_reader(self) -> pa.RecordBatchReader:
        return pa.RecordBatchReader.from_batches(self.projected_schema, self.to_batches())

    def to_table(self) -> pa.Table:
        return self.to_reader().read_all()

    def count_rows(self) -> int:
        return sum(batch.num_rows for batch in self.to_batches())

    def take(self, indices: Any) -> pa.Table:
        return self.to_table().take(indices)

    def head(self, num_rows: int) -> pa.Table:
        batches = []
        for batch in self.to_batches():
            batches.append(batch.slice(0, num_rows))
            if (num_rows := num_rows - batch.num_rows) <= 0:
                break
        return pa.Table.from_batches(batches, self.projected_schema)
