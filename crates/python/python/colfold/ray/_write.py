"""Plan once, split the rows into ranges of the sort key, and write a file for each."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import ray
import ray.data

from .. import _arguments, _native
from .._arguments import Location, StorageOptions
from .._options import WriteOptions, check_keywords, native_options, read_plan
from .._write import Summary
from .._write import write as write_file
from . import _folder
from ._blocks import Blocks, Ref, joined
from ._ranges import KeyPart

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Of Arrow data. Longer ranges give longer runs, but a task holds its range three times.
_RANGE_BYTES = 1 << 30

# A plan takes the place of these, and of `sort_by`, which stays so that the files record it.
_PLANNING = {"column_order", "row_order", "value_order"}


def write(
    dataset: ray.data.Dataset,
    location: Location,
    *,
    files: int | None = None,
    force: bool = False,
    storage_options: StorageOptions | None = None,
    ray_remote_args: dict[str, Any] | None = None,
    **options: Unpack[WriteOptions],
) -> list[Summary]:
    """Write a dataset as a folder with one file for each range of the sort key.

    `location` is a URL, or a path that all nodes share. It reads as a table only once
    every file is written. `files` defaults to one for each GiB of Arrow data. `force`
    replaces a local folder of `.cfd` files. `ray_remote_args` apply to the tasks that
    write, and the other keywords are those of `colfold.WriteOptions`.
    """
    if files is not None and files < 1:
        raise ValueError(f"files must be at least 1, and is {files}")
    location, storage = os.fspath(location), _arguments.storage(storage_options)
    check_keywords(options, WriteOptions)
    native_options(options)
    _folder.check_free(location, storage, force)
    if (given := options.get("plan")) is not None:
        options["plan"] = read_plan(given)

    blocks = Blocks(dataset)
    count = max(1, min(files or math.ceil(blocks.bytes / _RANGE_BYTES), blocks.rows))
    key: list[KeyPart] = []
    if count > 1 and not options.get("keep_order"):
        plan, key = ray.get(_plan.remote(blocks.schema, options, *blocks.sample()))
        options = {name: value for name, value in options.items() if name not in _PLANNING}  # type: ignore[assignment]
        options["plan"] = plan
    ranges = blocks.by_key(key, count) if key else blocks.by_position(count)

    names = [f"part-{index:05}.cfd" for index in range(len(ranges))]
    task = _write_range.options(**(ray_remote_args or {}))
    with _folder.new_folder(location, names, blocks.schema, storage, force) as folder:
        # A task's file has one name and appears whole, so a retry can only replace it.
        return _finish(
            task.remote(f"{folder}/{name}", blocks.schema, storage, options, *parts)
            for name, parts in zip(names, ranges, strict=True)
        )


def _finish(tasks: Iterable[Ref]) -> list[Summary]:
    started = list(tasks)
    try:
        return list(ray.get(started))
    except BaseException:
        for task in started:
            ray.cancel(task, force=True)
        ray.wait(started, num_returns=len(started), timeout=30)
        raise


@ray.remote
def _plan(schema: pa.Schema, options: WriteOptions, *sample: Any) -> tuple[str, list[KeyPart]]:
    plan, key = _native.plan(
        joined(sample, schema).to_reader(), native_options(options, schema.names)
    )
    return plan, [KeyPart(*part) for part in key]


@ray.remote
def _write_range(
    location: str, schema: pa.Schema, storage: dict[str, str], options: WriteOptions, *blocks: Any
) -> Summary:
    return write_file(joined(blocks, schema), location, storage_options=storage, **options)
