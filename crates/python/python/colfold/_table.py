"""An open table: one file, or many as one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, SupportsIndex

import pyarrow as pa

from . import _arguments, _native
from ._arguments import Layout, Location, Names, StorageOptions

if TYPE_CHECKING:
    import pandas
    import polars

    from ._dataset import Dataset

_COLUMNS_SHOWN = 30


@dataclass(frozen=True, kw_only=True, repr=False)
class Explain:
    """What a query did. Printing it gives the same account as `--explain`."""

    text: str
    """The account, for people to read. Its wording may change."""
    pages: int
    """The table's pages."""
    pages_skipped: int
    """Pages that statistics ruled out."""
    pages_from_statistics: int
    """Pages whose statistics gave their share of the answer."""
    pages_decoded: int
    """Pages of which some column was decoded."""
    bytes_read: int
    """Bytes read, metadata aside."""
    indexes: list[str] = field(default_factory=list, hash=False)
    """The columns whose indexes were used."""
    index_pages_read: int = 0
    """The pages of those indexes that were read."""

    def __repr__(self) -> str:
        return self.text


def open(
    location: Location | Iterable[Location], *, storage_options: StorageOptions | None = None
) -> Table:
    """Open a file, a folder or an object-store URL, or a list of them, as one table.

    `storage_options` are settings for the store, such as `region` or `endpoint`.
    """
    return Table(_arguments.locations(location), _arguments.storage(storage_options))


class Table:
    """An open table, which only `colfold.open` makes. Threads may share it.

    `where` is a SQL condition throughout, and `"a.b"` names a field of a struct.
    """

    def __init__(self, locations: list[str], storage: dict[str, str]) -> None:
        self._locations = locations
        self._storage = storage
        self._native = _native.Table(locations, storage)

    @cached_property
    def schema(self) -> pa.Schema:
        """The columns as they were written, and then those of Hive partitions."""
        return pa.schema(self._native)

    @property
    def column_names(self) -> list[str]:
        """The names in `schema`."""
        return list(self.schema.names)

    @property
    def num_rows(self) -> int:
        """The number of rows, as `len` gives it too."""
        return self._native.rows

    @property
    def file_bytes(self) -> int:
        """The size of the table's files."""
        return self._native.file_bytes

    @property
    def bytes_read(self) -> int:
        """How many bytes this object's finished queries have read, metadata aside."""
        return self._native.bytes_read

    @property
    def sorted_by(self) -> list[tuple[str, str]]:
        """The order that a scan's rows are in, as `pyarrow.Table.sort_by` takes it."""
        order = self._native.sorted_by()
        return [(name, "descending" if descending else "ascending") for name, descending in order]

    def scan(
        self,
        columns: Names | None = None,
        where: str | None = None,
        *,
        limit: int | None = None,
        layout: Layout = "original",
    ) -> pa.RecordBatchReader:
        """Stream rows in stored order.

        `layout` asks for dictionary, run-end or string-view arrays in place of the types
        that were written.
        """
        return stream(self._scan(columns, where, limit, layout, labels=columns is None))

    def to_arrow(
        self,
        columns: Names | None = None,
        where: str | None = None,
        *,
        limit: int | None = None,
        layout: Layout = "original",
    ) -> pa.Table:
        """All that `scan` would give, at once."""
        return _collect(
            self._scan(columns, where, limit, layout, labels=columns is None).read_all()
        )

    def take(self, rows: Iterable[SupportsIndex], columns: Names | None = None) -> pa.Table:
        """The rows at these positions of the stored order, in the order asked."""
        positions = rows.to_pylist() if isinstance(rows, pa.Array | pa.ChunkedArray) else list(rows)
        if positions and isinstance(positions[0], bool):
            raise TypeError("take needs row numbers, not a mask")
        scan = self._native.scan(
            _arguments.columns(columns), rows=positions, labels=columns is None
        )
        return _collect(scan.read_all())

    def aggregate(
        self,
        aggregates: Names,
        group_by: Names | None = None,
        where: str | None = None,
        *,
        order_by: Names | None = None,
        limit: int | None = None,
        memory: int | str | None = None,
        temp_dir: Location | None = None,
    ) -> pa.Table:
        """Compute aggregates such as `"sum(a * b) / count(*) AS mean"` on the encoded data.

        `group_by` takes columns, and formulas such as `"year(ts)"`. The result has those and
        then the aggregates. It is sorted by group, unless `order_by` has terms such as
        `"mean desc"`. Groups beyond `memory` bytes spill to `temp_dir`; the result itself is not
        counted. If the values of one group don't fit, it raises `OverflowError`.
        """
        rows, _ = self._aggregate(aggregates, group_by, where, order_by, limit, memory, temp_dir)
        return _collect(rows)

    def explain(
        self,
        aggregates: Names | None = None,
        *,
        group_by: Names | None = None,
        where: str | None = None,
        columns: Names | None = None,
    ) -> Explain:
        """Run an aggregate, or else a scan, and tell which pages it skipped or decoded."""
        if aggregates is None and group_by is None:
            return Explain(**self._scan(columns, where).explain())
        if columns is not None:
            raise ValueError("columns belongs to a scan, and cannot go with aggregates")
        return Explain(**self._aggregate(aggregates or [], group_by, where, explain=True)[1])

    def to_pandas(
        self,
        columns: Names | None = None,
        where: str | None = None,
        *,
        limit: int | None = None,
        **options: Any,
    ) -> pandas.DataFrame:
        """Read into pandas, index included. `options` go to `pyarrow.Table.to_pandas`."""
        columns = _arguments.with_index(columns, self.schema)
        rows = self._scan(columns, where, limit, labels=True).read_all()
        return _collect(rows).to_pandas(**options)

    def to_polars(self) -> polars.LazyFrame:
        """A lazy frame that reads only the columns and pages that its query needs."""
        from ._polars import lazy_frame

        return lazy_frame(self)

    def to_dataset(self) -> Dataset:
        """A dataset for DuckDB that reads only the columns and pages that a query needs."""
        from ._dataset import Dataset

        return Dataset(self)

    def inspect(self) -> list[dict[str, Any]]:
        """For each file, its sort key and each column's bytes and codecs."""
        return self._native.inspect()

    def verify(self) -> None:
        """Check every checksum, the statistics and the order, or raise `DamagedFileError`."""
        self._native.verify()

    def _scan(
        self,
        columns: Names | None,
        where: str | _native.Filter | None,
        limit: int | None = None,
        layout: Layout = "original",
        *,
        labels: bool = False,
    ) -> _native.Scan:
        """With `labels`, some of the rows keep their labels in a pandas `RangeIndex`."""
        _check_limit(limit)
        labels = labels and (where is not None or limit is not None)
        names = _arguments.columns(columns)
        return self._native.scan(names, where, limit=limit, layout=layout, labels=labels)

    def _aggregate(
        self,
        aggregates: Names,
        group_by: Names | None,
        where: str | None,
        order_by: Names | None = None,
        limit: int | None = None,
        memory: int | str | None = None,
        temp_dir: Location | None = None,
        *,
        explain: bool = False,
    ) -> tuple[_native.Rows, Any]:
        _check_limit(limit)
        return self._native.aggregate(
            _arguments.names(aggregates),
            _arguments.columns(group_by) or [],
            where,
            order_by=_arguments.columns(order_by) or [],
            limit=limit,
            memory=None if memory is None else str(memory),
            temp_dir=temp_dir,
            explain=explain,
        )

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.scan().__arrow_c_stream__(requested_schema)

    def __len__(self) -> int:
        return self._native.rows

    def __reduce__(self) -> tuple[type[Table], tuple[list[str], dict[str, str]]]:
        return Table, (self._locations, self._storage)

    def __repr__(self) -> str:
        fields = list(self.schema)
        size = f"{self.num_rows:,} rows, {len(fields):,} columns, {self.file_bytes:,} bytes"
        lines = [
            f"colfold.Table: {size}",
            *(f"  {column.name}: {column.type}" for column in fields[:_COLUMNS_SHOWN]),
        ]
        if len(fields) > _COLUMNS_SHOWN:
            lines.append(f"  and {len(fields) - _COLUMNS_SHOWN:,} more")
        if order := self._native.sorted_by()[:_COLUMNS_SHOWN]:
            parts = (f"{name} desc" if descending else name for name, descending in order)
            lines.append(f"sorted by {', '.join(parts)}")
        return "\n".join(lines)


def _check_limit(limit: int | None) -> None:
    if limit is not None and limit < 0:
        raise ValueError(f"limit cannot be negative, and is {limit}")


def scan_with_hint(
    table: Table, columns: list[str] | None, hint: _native.Filter | None, limit: int | None = None
) -> pa.RecordBatchReader:
    """A scan for another engine, which applies its own filter afterwards."""
    return stream(table._scan(columns, hint, limit))


def stream(scan: _native.Scan) -> pa.RecordBatchReader:
    # Through Python and not the C stream, which would turn exceptions and Ctrl-C into text.
    return pa.RecordBatchReader.from_batches(pa.schema(scan), map(pa.record_batch, scan))


def _collect(rows: _native.Rows) -> pa.Table:
    return pa.RecordBatchReader.from_stream(rows).read_all()
