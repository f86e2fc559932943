"""A dataset's blocks: their common schema, a sample of them, and their split into ranges."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import ray
import ray.data
from ray.data.block import BlockAccessor

from . import _ranges
from ._ranges import KeyPart

Ref = Any

_SAMPLE_BYTES = 256 << 20
_KEYS_PER_RANGE = 1000

_ROW, _RANGE = "__colfold_row", "__colfold_range"


def _block_refs(dataset: ray.data.Dataset) -> list[Ref]:
    """Execute the dataset once, and give its blocks in order."""
    execution = dataset.context.execution_options
    earlier, execution.preserve_order = execution.preserve_order, True
    try:
        bundles = dataset.materialize().iter_internal_ref_bundles()
        return [block for bundle in bundles for block in bundle.block_refs]
    finally:
        execution.preserve_order = earlier


class Blocks:
    """A dataset in Ray's object store."""

    def __init__(self, dataset: ray.data.Dataset) -> None:
        refs = _block_refs(dataset)
        shapes = ray.get([_shape.remote(ref) for ref in refs])
        schemas = [schema for schema, _, _ in shapes if schema.names]
        if not schemas:
            raise ValueError("the dataset has no columns")
        # Ray infers types block by block, so one block's may be narrower than another's.
        schema = pa.unify_schemas(schemas, promote_options="permissive")
        # Ray has no index, and what pandas noted about one block is untrue of the table.
        metadata = {
            key: value for key, value in (schema.metadata or {}).items() if key != b"pandas"
        }
        self.schema: pa.Schema = schema.with_metadata(metadata)
        self.bytes: int = sum(size for _, _, size in shapes)
        self._refs = [ref for ref, (_, rows, _) in zip(refs, shapes, strict=True) if rows]
        self._starts = [0, *accumulate(rows for _, rows, _ in shapes if rows)]
        self.rows: int = self._starts[-1]

    def _each(self) -> Iterable[tuple[Ref, int, int]]:
        return zip(self._refs, self._starts, self._starts[1:], strict=False)

    def sample(self) -> list[Ref]:
        """A stretch of every block. Scattered rows would hide what the input's order is worth."""
        share = min(1, _SAMPLE_BYTES / max(self.bytes, 1))
        return [
            _slice.remote(ref, 0, math.ceil((end - start) * share))
            for ref, start, end in self._each()
        ]

    def by_position(self, count: int) -> list[list[Ref]]:
        cuts = [self.rows * index // count for index in range(count + 1)]
        return [
            [
                ref
                if low <= start and end <= high
                else _slice.remote(ref, max(low, start) - start, min(high, end) - start)
                for ref, start, end in self._each()
                if start < high and low < end
            ]
            for low, high in pairwise(cuts)
        ]

    def by_key(self, key: list[KeyPart], count: int) -> list[list[Ref]]:
        share = min(1, _KEYS_PER_RANGE * count / self.rows)
        samples = [
            _sample_keys.remote(ref, self.schema, key, start, share)
            for ref, start, _ in self._each()
        ]
        starts = ray.put(_ranges.boundaries(pa.concat_tables(ray.get(samples)), key, count))
        labelled: list[Ref] = [
            _label.remote(ref, self.schema, key, start, starts) for ref, start, _ in self._each()
        ]
        # Sorting on the range's number and not the key spares Ray the order within a range,
        # which is the writer's work, and the types that it can't compare.
        shuffled = ray.data.from_arrow_refs(labelled).sort(_RANGE, boundaries=list(range(1, count)))
        refs = _block_refs(shuffled)
        ranges = defaultdict(list)
        for ref, spans in zip(refs, ray.get([_spans.remote(ref) for ref in refs]), strict=True):
            for number, start, end in spans:
                ranges[number].append(ref if len(spans) == 1 else _slice.remote(ref, start, end))
        return [ranges[number] for number in sorted(ranges)]


def joined(blocks: Sequence[Any], schema: pa.Schema) -> pa.Table:
    """The blocks of a sample or a range as one table, with its rows in the dataset's order."""
    rows = pa.concat_tables([schema.empty_table(), *(_conform(block, schema) for block in blocks)])
    if blocks and _ROW in _arrow(blocks[0]).column_names:
        # A plan may leave ties in input order, which the shuffle has lost.
        numbers = np.concatenate([_arrow(block)[_ROW].to_numpy() for block in blocks])
        rows = rows.take(np.argsort(numbers))
    return rows


def _arrow(block: Any) -> pa.Table:
    return BlockAccessor.for_block(block).to_arrow()


def _conform(block: Any, schema: pa.Schema) -> pa.Table:
    rows = _arrow(block)
    present = set(rows.column_names)
    columns = [
        rows[field.name] if field.name in present else pa.nulls(len(rows), field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


@ray.remote
def _shape(block: Any) -> tuple[pa.Schema, int, int]:
    rows = _arrow(block)
    return rows.schema, rows.num_rows, rows.nbytes


@ray.remote
def _slice(block: Any, start: int, end: int) -> pa.Table:
    return _arrow(block).slice(start, end - start)


@ray.remote
def _sample_keys(
    block: Any, schema: pa.Schema, key: list[KeyPart], start: int, share: float
) -> pa.Table:
    rows = _conform(block, schema)
    chosen = np.random.default_rng(start).choice(len(rows), math.ceil(len(rows) * share), False)
    return _ranges.key_table(rows, key, np.arange(start, start + len(rows))).take(chosen)


@ray.remote
def _label(
    block: Any, schema: pa.Schema, key: list[KeyPart], start: int, starts: pa.Table
) -> pa.Table:
    rows = _conform(block, schema)
    numbers = np.arange(start, start + len(rows))
    ranges = _ranges.range_numbers(_ranges.key_table(rows, key, numbers), key, starts)
    return rows.append_column(_ROW, pa.array(numbers)).append_column(_RANGE, pa.array(ranges))


@ray.remote
def _spans(block: Any) -> list[tuple[int, int, int]]:
    """Each range in a sorted block, with the rows where it starts and ends."""
    rows = _arrow(block)
    if not rows.num_rows:
        return []
    numbers, starts = np.unique(rows[_RANGE].to_numpy(), return_index=True)
    return list(
        zip(numbers.tolist(), starts.tolist(), [*starts[1:].tolist(), len(rows)], strict=True)
    )
