"""A folder of files that can't be read until all of them are there."""

import contextlib
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from .. import _native
from .._arguments import is_url
from .._write import write

_MARKER = "schema.cfd"
_UNFINISHED = b"The job that writes this folder has not finished.\n"


def new_folder(
    location: str, names: list[str], schema: pa.Schema, storage: dict[str, str], force: bool
) -> contextlib.AbstractContextManager[str]:
    """Give the place to write the files `names`, and publish them if the block succeeds."""
    if is_url(location):
        return _on_store(location.rstrip("/"), schema, storage)
    return _on_disk(Path(location).resolve(), names, force)


def check_free(location: str, storage: dict[str, str], force: bool) -> None:
    """Refuse a location whose files would be mixed with the new ones, or lost."""
    if not is_url(location):
        _check_replaceable(Path(location), force)
        return
    try:
        _native.Table([location.rstrip("/") + "/"], storage)
    except FileNotFoundError:
        return
    except _native.DamagedFileError:
        pass
    raise FileExistsError(f"{location} is not empty, and an object store's folder is not replaced")


def _check_replaceable(folder: Path, force: bool) -> None:
    entries = list(folder.iterdir()) if folder.exists() else []
    if entries and not force:
        raise FileExistsError(f"{folder} is not empty; pass force=True to replace it")
    if other := next((entry for entry in entries if entry.suffix != ".cfd"), None):
        raise FileExistsError(f"{other} is not a .cfd file, so its folder is not replaced")


@contextlib.contextmanager
def _on_disk(folder: Path, names: list[str], force: bool) -> Iterator[str]:
    """Write in a hidden folder beside the target, and rename it."""
    staging = folder.with_name(f".colfold-{uuid.uuid4().hex}.tmp")
    replaced = staging.with_suffix(".old")
    staging.mkdir(parents=True)
    try:
        yield str(staging)
        if missing := [name for name in names if not (staging / name).exists()]:
            raise OSError(f"{missing[0]} is missing; all nodes must share the disk of {folder}")
        # A killed task leaves its temporary file.
        for name in {entry.name for entry in staging.iterdir()} - set(names):
            (staging / name).unlink(missing_ok=True)
        _check_replaceable(folder, force)
        if folder.exists():
            folder.rename(replaced)
        try:
            staging.rename(folder)
        except BaseException:
            if replaced.exists():
                replaced.rename(folder)
            raise
        shutil.rmtree(replaced, ignore_errors=True)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextlib.contextmanager
def _on_store(url: str, schema: pa.Schema, storage: dict[str, str]) -> Iterator[str]:
    """A store can't rename. So the first object is one that makes every reader fail, and the
    last step replaces it with a table of no rows."""
    _native.put(f"{url}/{_MARKER}", storage, _UNFINISHED)
    yield url
    write(schema.empty_table(), f"{url}/{_MARKER}", storage_options=storage)
