"""From files to files: converting, verifying, and the reports on what that gains."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _arguments, _native
from ._arguments import Location, Names, StorageOptions
from ._options import ConvertOptions, ReadOptions, check_keywords, native_options
from ._progress import Watcher
from ._write import Summary

if TYPE_CHECKING:
    from typing_extensions import Unpack


class InputOptions(ReadOptions, total=False):
    """The options of `verify`, `analyze` and `compare`."""

    columns: Names | None
    """Only these columns, in this order."""
    where: str | None
    """Only the rows that meet this SQL condition."""
    memory: int | str | None
    """Bytes, or a size such as `"1GiB"`. Of a larger table, a report takes the first rows."""
    temp_dir: Location | None
    """By default, the system's folder for temporary files."""


class Report(dict[str, Any]):
    """The figures, under the keys of the command's `--json`. Printing it gives a table of them."""

    def __init__(self, text: str, figures: dict[str, Any], notes: list[str]) -> None:
        super().__init__(figures)
        self._text = text
        self.notes = notes
        """What was skipped or decided in reading the input."""

    def __repr__(self) -> str:
        return self._text


def convert(
    source: Location | Iterable[Location],
    output: Location,
    *,
    columns: Names | None = None,
    where: str | None = None,
    force: bool = False,
    save_plan: Location | None = None,
    storage_options: StorageOptions | None = None,
    progress: bool | None = None,
    **options: Unpack[ConvertOptions],
) -> Summary:
    """Convert files, folders or URLs of any format to a `.cfd` file, or to a `.parquet` one.

    Rows are reordered unless `keep_order=True`. The output appears whole or not at all, and one
    that exists is replaced only with `force`. `Summary.notes` says what was skipped or decided in
    reading. Progress is shown on a terminal and in a notebook, unless `progress` says otherwise.
    For the other keywords see `ReadOptions`, `WriteOptions` and `FolderOptions`.
    """
    check_keywords(options, ConvertOptions)
    own = {"columns": columns, "where": where, "force": force, "save_plan": save_plan}
    native = native_options({**options, **own}, storage_options=storage_options)
    with Watcher(progress) as watcher:
        fields = _native.convert(_arguments.locations(source), os.fspath(output), native, watcher)
    return Summary(**fields, notes=watcher.notes)


def verify(
    table: Location | Iterable[Location],
    *,
    against: Location | Iterable[Location] | None = None,
    storage_options: StorageOptions | None = None,
    progress: bool | None = None,
    **options: Unpack[InputOptions],
) -> int:
    """Check a table's checksums, statistics and sort order, and return its number of rows.

    Damage raises `DamagedFileError`. With `against`, the table must also have the schema and the
    rows of those inputs, or `MismatchError` is raised; repeat the keywords that `convert` read
    them with.
    """
    check_keywords(options, InputOptions)
    native = native_options(options, storage_options=storage_options)
    inputs = None if against is None else _arguments.locations(against)
    with Watcher(progress) as watcher:
        return _native.verify(_arguments.locations(table), inputs, native, watcher)


def analyze(
    source: Location | Iterable[Location],
    *,
    limit: int | None = None,
    html: Location | None = None,
    storage_options: StorageOptions | None = None,
    progress: bool | None = None,
    **options: Unpack[InputOptions],
) -> Report:
    """Count a table's runs of equal values under each row order.

    `limit` takes the first rows alone, and `html` names a page of charts to write as well.
    """
    return _report(source, True, limit, html, storage_options, progress, options)


def compare(
    source: Location | Iterable[Location],
    *,
    limit: int | None = None,
    html: Location | None = None,
    storage_options: StorageOptions | None = None,
    progress: bool | None = None,
    **options: Unpack[InputOptions],
) -> Report:
    """Write and read back a table as CSV, Arrow, Parquet and colfold, and measure each.

    `limit` takes the first rows alone, and `html` names a page of charts to write as well.
    """
    return _report(source, False, limit, html, storage_options, progress, options)


def _report(
    source: Location | Iterable[Location],
    runs: bool,
    limit: int | None,
    html: Location | None,
    storage_options: StorageOptions | None,
    progress: bool | None,
    options: InputOptions,
) -> Report:
    check_keywords(options, InputOptions)
    native = native_options({**options, "limit": limit}, storage_options=storage_options)
    inputs = _arguments.locations(source)
    with Watcher(progress) as watcher:
        text, figures, page = _native.report(inputs, runs, html is not None, native, watcher)
    if html is not None and page is not None:
        _native.put(os.fspath(html), _arguments.storage(storage_options), page.encode())
    return Report(text, json.loads(figures), watcher.notes)
