"""The keywords that say how to read and write, and their way to the library."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from . import _arguments, _native
from ._arguments import Location, Names, StorageOptions


class WriteOptions(TypedDict, total=False):
    """How rows are ordered and encoded. These are the options of `colfold convert`."""

    profile: Literal["small", "fast", "archive"]
    """`fast` makes a short search, and uses only codecs that decode at memory speed. `archive`
    makes the smallest file, and is much slower to write and to read."""
    format_version: Literal[1, 2]
    """With 1, colfold 0.1.0 can read the file, which is then larger and can have no index."""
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
    index: Names | None
    """Stores an index on these columns, for looking up their values."""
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


class FolderOptions(TypedDict, total=False):
    """How a table is laid out in a folder."""

    append: bool
    """Adds the rows to the table in the folder, all or none, and makes it if it is absent."""
    partition_by: Names | None
    """Puts rows in a subfolder for each value of these columns, or of periods such as `day(ts)`."""
    max_file_size: int | str | None
    """Makes a folder of files of at most this size, each a range of the sort key."""


class ReadOptions(TypedDict, total=False):
    """Overrides for what is otherwise detected in CSV and other inputs."""

    delimiter: str | None
    """The character between fields, or `tab`, `comma`, `semicolon`, `bar` or `space`."""
    encoding: str | None
    """Such as `utf-16le`, `windows-1252` or `shift_jis`."""
    quoting: Literal["double", "backslash", "none"] | None
    """How a quote is written inside quotes, or that quotes are ordinary characters."""
    quote: str | None
    """The character that encloses fields, or `single`, `double` or `none`."""
    escape: str | None
    """The character that makes the next one part of a value, or `backslash` or `none`."""
    comment: str | None
    """Lines that start with this are comments; `none` for no comments."""
    sheet: str | int | None
    """The sheet of a workbook: its name, or its position counted from 1."""
    header: bool | None
    """Whether the first row names the columns."""
    header_row: int | None
    """The header is on this line, counted from 1."""
    header_once: bool
    """Only the first file has a header, and the others continue its table."""
    row_names: bool | None
    """Whether a header that lacks a name lacks that of the first column."""
    exact_names: bool
    """Names that files spell with different capitals are different columns."""
    skip_rows: int | None
    """The table starts after this many lines."""
    skip_after_header: int | None
    """This many rows below the header, such as one of units, are not part of the table."""
    skip_footer: int | None
    """This many lines at the end are not part of the table."""
    blank_rows: Literal["keep", "skip"] | None
    """Whether a row of empty fields is kept as nulls."""
    trim: bool | None
    """Whether spaces around unquoted text are dropped."""
    null: Names | None
    """Spellings of null, in text columns too."""
    types: Mapping[str, str] | None
    """Columns' types, such as `{"zip": "text", "price": "decimal(12,2)"}`."""
    all_text: bool
    """Reads every CSV column that is not in `types` as text."""
    date_format: Names | None
    """`dmy`, `mdy`, or strftime patterns such as `%d/%m/%y`."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark."""


class TableOptions(WriteOptions, FolderOptions, total=False):
    """The options of `write`."""


class ConvertOptions(TableOptions, ReadOptions, total=False):
    """The options of `convert`."""


def check_keywords(given: Iterable[str], allowed: type[Any]) -> None:
    if unknown := set(given) - allowed.__annotations__.keys():
        known = ", ".join(allowed.__annotations__)
        raise TypeError(f"there is no option {min(unknown)!r}; the options are {known}")


def read_plan(plan: Location) -> str:
    if isinstance(plan, str) and plan.lstrip().startswith("{"):
        return plan
    return Path(plan).read_text(encoding="utf-8")


def native_options(
    options: Mapping[str, Any],
    column_names: Sequence[str] = (),
    storage_options: StorageOptions | None = None,
) -> _native.Options:
    """`column_names` are the table's, where they are known ahead."""
    given = {name: value for name, value in options.items() if value is not None}
    temp_dir, save_plan = given.pop("temp_dir", None), given.pop("save_plan", None)
    settings = [
        (name, text) for name, value in given.items() for text in _texts(name, value, column_names)
    ]
    return _native.Options(settings, _arguments.storage(storage_options), temp_dir, save_plan)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _texts(name: str, value: Any, column_names: Sequence[str]) -> Iterator[str]:
    """The value as the library reads it, which for some options is several texts."""
    if name == "plan":
        yield read_plan(value)
    elif name in ("columns", "index"):
        if (names := _arguments.names(value)) or name == "columns":
            yield ",".join(map(_quoted, names))
    elif name in ("sort_by", "partition_by"):
        parts = _arguments.names(value)
        yield ", ".join(_quoted(part) if part in column_names else part for part in parts)
    elif isinstance(value, Mapping):
        yield from (f"{column}={choice}" for column, choice in value.items())
    elif isinstance(value, os.PathLike):
        yield os.fsdecode(value)
    elif isinstance(value, Iterable):
        yield from _arguments.names(value)
    elif name in ("keep_order", "force", "append"):
        yield str(bool(value))
    else:
        yield str(value)
