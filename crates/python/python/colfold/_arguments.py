"""The forms that arguments may take."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias

import pyarrow as pa

Location: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Layout: TypeAlias = Literal["original", "dictionary", "run_end", "view"]
StorageOptions: TypeAlias = Mapping[str, str | int | bool]


def names(given: Names) -> list[str]:
    """A string alone is one name, and not a list of letters."""
    return [given] if isinstance(given, str) else list(given)


def columns(given: Names | None) -> list[str] | None:
    """`None` stands for every column."""
    return None if given is None else names(given)


def locations(given: Location | Iterable[Location]) -> list[str]:
    if isinstance(given, str | os.PathLike):
        return [os.fspath(given)]
    return [os.fspath(location) for location in given]


def is_url(location: str) -> bool:
    """One letter before `://` is a drive of Windows."""
    return re.match(r"[A-Za-z0-9]{2,}://", location) is not None


def storage(options: StorageOptions | None) -> dict[str, str]:
    items = options.items() if options else ()
    return {
        key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in items
    }


def with_index(given: Names | None, schema: pa.Schema) -> list[str] | None:
    """The columns, followed by those that hold a pandas index."""
    if (wanted := columns(given)) is None:
        return None
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    return wanted + [name for name in index if name in schema.names and name not in wanted]
