"""Writing Arrow data to a file."""

from __future__ import annotations

import os
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from . import _arguments, _native
from ._arguments import Location, Names, StorageOptions
from ._options import TableOptions, check_keywords, native_options
from ._progress import Watcher

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What was written."""

    rows: int
    """The number of rows."""
    bytes: int
    """The size of the file, or of all the files written."""
    sort_key: list[str]
    """The key's parts, spelled as for `sort_by`."""
    row_order: str
    """How the rows are ordered on that key."""
    lost_order: str | None
    """A time or id column that the input was ordered by and the file is not."""
    plan: str = field(repr=False)
    """The plan as JSON, for the `plan` option."""
    input_bytes: int | None = None
    """The size of a conversion's input, if all of it was taken."""
    notes: list[str] = field(default_factory=list)
    """What was skipped or decided in reading a conversion's input."""


def write(
    data: Any,
    location: Location,
    *,
    columns: Names | None = None,
    where: str | None = None,
    force: bool | None = None,
    save_plan: Location | None = None,
    storage_options: StorageOptions | None = None,
    **options: Unpack[TableOptions],
) -> Summary:
    """Write `data` to a path or an object-store URL. The file appears whole or not at all.

    Rows are reordered unless `keep_order=True`. `data` is anything with
    `__arrow_c_stream__`, a Polars `LazyFrame` or a pyarrow dataset. `columns` and `where`
    store a part of it. An existing file is replaced unless `force` is false, and a folder
    that holds a table only if it is true. For the other keywords
    see `WriteOptions` and `FolderOptions`.
    """
    check_keywords(options, TableOptions)
    if force is None:
        force = not os.fspath(location).endswith(("/", os.sep)) and not Path(location).is_dir()
    given = {**options, "where": where, "force": force, "save_plan": save_plan}
    if _has_wide_integers(data):
        # pyarrow has no type for them, and the reader of Arrow files does.
        with tempfile.TemporaryDirectory(dir=options.get("temp_dir")) as folder:
            data.lazy().sink_ipc(source := f"{folder}/frame.arrow")
            names = data.collect_schema().names()
            native = native_options({**given, "columns": columns}, names, storage_options)
            return Summary(**_native.convert([source], os.fspath(location), native, Watcher(False)))
    reader, rows = _as_reader(data)
    _check_metadata(reader.schema)
    native = native_options(given, reader.schema.names, storage_options)
    selected = _arguments.with_index(columns, reader.schema)
    return Summary(**_native.write(reader, rows, selected, os.fspath(location), native))


def _has_wide_integers(data: Any) -> bool:
    is_polars = _is_instance(data, "polars", "DataFrame", "LazyFrame")
    return is_polars and any("Int128" in str(kind) for kind in data.collect_schema().dtypes())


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
    if isinstance(schema := getattr(data, "schema", None), pa.Schema):
        for name in schema.names:
            # Arrow's C interface would cut it short.
            if "\0" in name:
                raise ValueError(f"the column name {name!r} has a NUL character; rename it")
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
