"""DuckDB connections that read and write colfold files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

__all__ = ["connect", "duckdb_version", "extension_path"]

_EXTENSION = Path(__file__).with_name("colfold.duckdb_extension")
# Where the extension's footer names its version of DuckDB, counted from the end of the file.
_VERSION_OFFSET, _VERSION_BYTES = -352, 32
# These would forbid loading the extension, so they are set after it, in this order.
_LATE_SETTINGS = ("enable_external_access", "disabled_filesystems", "lock_configuration")


def connect(
    database: str | os.PathLike[str] = ":memory:",
    read_only: bool = False,
    config: Mapping[str, Any] | None = None,
) -> DuckDBPyConnection:
    """As `duckdb.connect`, with the colfold extension loaded.

    DuckDB's makers have not signed the extension, so this sets `allow_unsigned_extensions`.
    """
    wanted = duckdb_version()
    advice = f"colfold's extension needs DuckDB {wanted}: pip install duckdb=={wanted}"
    try:
        import duckdb
    except ModuleNotFoundError as error:
        raise ImportError(advice) from error
    if duckdb.__version__ != wanted:
        raise ImportError(f"this is DuckDB {duckdb.__version__}, and {advice}")

    settings = {"allow_unsigned_extensions": True, **(config or {})}
    late = {name: settings.pop(name) for name in _LATE_SETTINGS if name in settings}
    connection = duckdb.connect(os.fspath(database), read_only=read_only, config=settings)
    try:
        connection.execute("LOAD '{}'".format(str(extension_path()).replace("'", "''")))
        for name, value in late.items():
            connection.execute(f"SET {name} = ?", [value])
    except BaseException:
        connection.close()
        raise
    return connection


def extension_path() -> Path:
    """The file to `LOAD` in the DuckDB shell, or in any other client of `duckdb_version()`."""
    if not _EXTENSION.is_file():
        raise FileNotFoundError(
            f"{_EXTENSION} is missing: this colfold was built without its DuckDB extension."
            " Install it with pip, which builds the extension on the platforms that DuckDB has."
        )
    return _EXTENSION


def duckdb_version() -> str:
    """The one version of DuckDB that loads the extension, such as `"2.0.1"`."""
    with extension_path().open("rb") as file:
        file.seek(_VERSION_OFFSET, os.SEEK_END)
        return file.read(_VERSION_BYTES).rstrip(b"\0").decode().removeprefix("v")
