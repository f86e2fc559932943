"""Merging the small files of a table that grows."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import _native
from ._arguments import Location, StorageOptions
from ._options import WriteOptions, check_keywords, native_options
from ._progress import Watcher

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, kw_only=True)
class Compacted:
    """What `compact` did."""

    files_before: int
    """How many files the table had."""
    files_after: int
    """How many those have become."""
    bytes_before: int
    """The size of the files that it had."""
    bytes_after: int
    """The size of those that they have become."""
    rows_rewritten: int
    """The rows that are now in other files."""
    files_skipped: int
    """How many small files were left because another change got to them first."""
    cleared: int
    """How many changes of killed processes were cleared away."""


def compact(
    folder: Location,
    *,
    max_file_size: int | str | None = None,
    abandon_after: int | None = None,
    storage_options: StorageOptions | None = None,
    progress: bool | None = None,
    **options: Unpack[WriteOptions],
) -> Compacted:
    """Merge the small files of each of a table's partitions, and sort their rows together.

    Readers and appends can go on meanwhile. It also clears away what killed writers have left; in
    an object store, one counts as killed after `abandon_after` seconds of silence.
    """
    check_keywords(options, WriteOptions)
    own = {"max_file_size": max_file_size, "abandon_after": abandon_after}
    native = native_options({**options, **own}, storage_options=storage_options)
    with Watcher(progress) as watcher:
        return Compacted(**_native.compact(os.fspath(folder), native, watcher))
