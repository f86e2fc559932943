"""Writing Arrow data to a file."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import pyarrow as pa

from . import _arguments, _native
from ._arguments import Location, Names, StorageOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack


class WriteOptions(TypedDict, total=False):
    """How rows are ordered and encoded. These are the options of `colfold convert`."""

    profile: Literal["small", "fast"]
    """`fast` makes a short search, and uses only codecs that decode at memory speed."""
    keep_order: bool
    """Readers get the rows in the order they were given."""
    sort_by: Names | None
    """Starts the sort key, as `"a, b desc, day(ts)"` or a list of such parts."""
    column_order: Literal["auto", "increasing", "decreasing", "schema"]
    """The order of the sort key's columns: by encoded size, by cardinality, or as given."""
    row_order: str
    """How rows are ordered on the key: `auto`, `lex`, `gray`, `hilbert`, `input` and others."""
    value_order: Literal["natural", "frequency"]
    """How values rank within a column."""
    codec: str | Mapping[str, str]
    """Forces a codec on every column, or on those named."""
    plan: Location | None
    """A file from `save_plan`, or the text of `Summary.plan`, to use in place of a search."""
    seed: int | None
    """Seeds the `shuffle` row order."""
    memory: int | str | None
    """Bytes, or a size such as `"1GiB"`. Past it, rows spill to `temp_dir`."""
    threads: int | None
    """By default, one for each core."""
    temp_dir: Location | None
    """By default, the system's folder for temporary files."""
    without: Names
    """Switches techniques off, to measure what they gain."""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What was written."""

    rows: int
    """The number of rows."""
    bytes: int
    """The size of the file."""
    sort_key: list[str]
    """The key's parts, spelled as for `sort_by`."""
    row_order: str
    """How the rows are ordered on that key."""
    lost_order: str | None
    """A time or id column that the input was ordered by and the file is not."""
    plan: str = field(repr=False)
    """The plan as JSON, for the `plan` option."""


def write(
    data: Any,
    location: Location,
    *,
    columns: Names | None = None,
    where: str | None = None,
    force: bool = True,
    save_plan: Location | None = None,
    storage_options: StorageOptions | None = None,
    **options: Unpack[WriteOptions],
) -> Summary:
    """Write `data` to a path or an object-store URL. The file appears whole or not at all.

    Rows are reordered unless `keep_order=True`. `data` is anything with
    `__arrow_c_stream__`, a Polars `LazyFrame` or a pyarrow dataset. `columns` and `where`
    store a part of it. An existing file is replaced unless `force` is false. For the other
    keywords see `WriteOptions`.
    """
    reader, rows = _as_reader(data)
    _check_metadata(reader.schema)
    native = native_options(options, reader.schema)
    selected = _arguments.with_index(columns, reader.schema)
    source = {"reader": reader, "rows": rows, "columns": selected, "filter": where}
    storage = _arguments.storage(storage_options)
    summary = Summary(**_native.write(source, os.fspath(location), storage, force, native))
    if save_plan is not None:
        _native.put(os.fspath(save_plan), storage, summary.plan.encode())
    return summary


def _is_instance(data: object, module: str, *classes: str) -> bool:
    """An object can only be of a package that has been imported, so none is imported here."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(data, getattr(loaded, name)) for name in classes)


def _as_reader(data: Any) -> tuple[pa.RecordBatchReader, int | None]:
    """The data as a stream, and its length if that is known without reading it."""
    if _is_instance(data, "pandas", "DataFrame"):
        data = pa.Table.from_pandas(data)
    elif _is_instance(data, "polars", "LazyFrame"):
        data = data.collect_batches()
    elif _is_instance(data, "pyarrow.dataset", "Dataset"):
        data = data.scanner().to_reader()
    if isinstance(data, pa.RecordBatchReader):
        return data, None
    if not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(
            f"cannot write a {type(data).__name__}; give a table from pyarrow, pandas or Polars,"
            " or anything else with __arrow_c_stream__"
        )
    return pa.RecordBatchReader.from_stream(data), getattr(data, "num_rows", None)


def _check_metadata(schema: pa.Schema) -> None:
    for key, value in (schema.metadata or {}).items():
        try:
            key.decode(), value.decode()
        except UnicodeDecodeError:
            raise ValueError(
                f"the schema's metadata {key!r} is not UTF-8; drop it with replace_schema_metadata"
            ) from None


def read_plan(plan: Location) -> str:
    if isinstance(plan, str) and plan.lstrip().startswith("{"):
        return plan
    return Path(plan).read_text(encoding="utf-8")


def native_options(options: WriteOptions, schema: pa.Schema) -> _native.Options:
    if unknown := options.keys() - WriteOptions.__annotations__.keys():
        known = ", ".join(WriteOptions.__annotations__)
        raise TypeError(f"there is no option {min(unknown)!r}; those for the encoding are {known}")
    if (threads := options.get("threads")) is not None and threads < 1:
        raise ValueError(f"threads must be at least 1, and is {threads}")
    codec, plan, memory = options.get("codec", "auto"), options.get("plan"), options.get("memory")
    if isinstance(codec, str) and "=" in codec:
        column, _, name = codec.rpartition("=")
        codec = {column: name}
    sort_by = (
        '"' + part.replace('"', '""') + '"' if part in schema.names else part
        for part in _arguments.names(options.get("sort_by") or [])
    )
    return _native.Options(
        profile=options.get("profile", "small"),
        keep_order=options.get("keep_order", False),
        sort_by=", ".join(sort_by),
        column_order=options.get("column_order", "auto"),
        row_order=options.get("row_order", "auto"),
        value_order=options.get("value_order", "natural"),
        codec=codec if isinstance(codec, str) else "auto",
        column_codecs={} if isinstance(codec, str) else dict(codec),
        plan=None if plan is None else read_plan(plan),
        seed=options.get("seed"),
        memory=None if memory is None else str(memory),
        threads=threads,
        temp_dir=options.get("temp_dir"),
        without=_arguments.names(options.get("without", [])),
    )
