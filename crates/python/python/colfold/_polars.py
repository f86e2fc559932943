"""A table as a Polars source, and Polars' predicates as hints."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from ._hints import UNTRANSLATED, Column, Path, mirrored
from ._native import Filter
from ._table import Table, scan_with_hint

_COMPARISONS = {"Eq": "=", "NotEq": "<>", "Lt": "<", "LtEq": "<=", "Gt": ">", "GtEq": ">="}
_BOUNDS = {"Both": (">=", "<="), "Left": (">=", "<"), "Right": (">", "<="), "None": (">", "<")}
_UNITS = {"Milliseconds": "ms", "Microseconds": "us", "Nanoseconds": "ns"}
_SCALARS = {
    **{f"Int{bits}": pa.int64() for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": pa.uint64() for bits in (8, 16, 32, 64)},
    "Float32": pa.float32(),
    "Float64": pa.float64(),
    "Boolean": pa.bool_(),
    "String": pa.string(),
    "Date": pa.date32(),
    "Time": pa.time64("ns"),
}
_WIDE_INTEGERS = {b"INT128": "Int128", b"UINT128": "UInt128"}


def lazy_frame(table: Table) -> pl.LazyFrame:
    schema = _frame(pa.Table.from_batches([], table.schema)).schema
    return register_io_source(
        partial(_read, table, schema), schema=schema, is_pure=True, explain_name="colfold"
    )


def _frame(rows: pa.Table | pa.RecordBatch) -> pl.DataFrame:
    """Polars' 128-bit integers are stored as decimals, some of them too wide for it to take."""
    casts = []
    for index, field in enumerate(rows.schema):
        if name := _WIDE_INTEGERS.get((field.metadata or {}).get(b"PARQUET:type", b"")):
            rows = rows.set_column(index, field.name, rows.column(index).cast(pa.string()))
            casts.append(pl.nth(index).cast(getattr(pl, name)))
    frame = pl.DataFrame(rows)
    return frame.with_columns(casts) if casts else frame


def _read(
    table: Table,
    schema: pl.Schema,
    columns: list[str] | None,
    predicate: pl.Expr | None,
    limit: int | None,
    _batch_size: int | None,
) -> Iterator[pl.DataFrame]:
    needed, where = columns, None
    if predicate is not None:
        if columns is not None:
            needed = list(dict.fromkeys([*columns, *predicate.meta.root_names()]))
        # Polars' limit counts rows before the predicate, and ours counts them after.
        if limit is None:
            where = hint(predicate, table.schema, schema)
    for batch in scan_with_hint(table, needed, where, limit):
        frame = _frame(batch)
        if predicate is not None:
            frame = frame.filter(predicate)
        yield frame if needed == columns else frame[columns or []]


def hint(predicate: pl.Expr, schema: pa.Schema, dtypes: pl.Schema) -> Filter | None:
    # An Enum compares by the order of its categories, where colfold compares text.
    plain = pa.schema(field for field in schema if not _has_enum(dtypes[field.name]))
    try:
        found = _translate(json.loads(predicate.meta.serialize(format="json")), plain)
    except (pl.exceptions.PolarsError, RecursionError):
        return None
    return found.hint(schema)


def _has_enum(dtype: Any) -> bool:
    if isinstance(dtype, pl.Struct):
        return any(_has_enum(field.dtype) for field in dtype.fields)
    return isinstance(dtype, pl.Enum)


def _translate(node: Any, schema: pa.Schema) -> Filter:
    def compare(left: Any, operator: str, right: Any) -> Filter:
        if _path(left) is None:
            left, operator, right = right, mirrored(operator), left
        column, value = Column.find(schema, _path(left)), _scalar(right)
        return column.compare(operator, value) if column and value is not None else UNTRANSLATED

    match node:
        case {"BinaryExpr": {"left": left, "op": "And" | "LogicalAnd", "right": right}}:
            return _translate(left, schema) & _translate(right, schema)
        case {"BinaryExpr": {"left": left, "op": "Or" | "LogicalOr", "right": right}}:
            return _translate(left, schema) | _translate(right, schema)
        case {"BinaryExpr": {"left": left, "op": op, "right": right}} if op in _COMPARISONS:
            return compare(left, _COMPARISONS[op], right)
        case {"Function": {"input": [first, *rest], "function": {"Boolean": function}}}:
            column = Column.find(schema, _path(first))
            match function, rest:
                case "Not", []:
                    return ~_translate(first, schema)
                case "IsNull", [] if column:
                    return column.filter.is_null()
                case "IsNotNull", [] if column:
                    return ~column.filter.is_null()
                case {"IsBetween": {"closed": closed}}, [low, high]:
                    above, below = _BOUNDS[closed]
                    return compare(first, above, low) & compare(first, below, high)
                case {"IsIn": _}, [{"Literal": {"Scalar": {"List": encoded}}}] if column:
                    values = pl.read_ipc_stream(io.BytesIO(bytes(encoded))).to_series()
                    return column.is_in(values.to_arrow())
        case _ if flag := Column.find(schema, _path(node)):
            return flag.filter
    return UNTRANSLATED


def _path(node: Any) -> Path | None:
    match node:
        case {"Column": str(name)}:
            return (name,)
        case {"Function": {"input": [inner], "function": {"StructExpr": {"FieldByName": name}}}}:
            return (*outer, name) if (outer := _path(inner)) else None
    return None


def _scalar(node: Any) -> pa.Scalar | None:
    match node:
        case {"Literal": {"Scalar": {"Decimal": [int(digits), int(precision), int(scale)]}}}:
            return pa.scalar(Decimal(f"{digits}e-{scale}"), pa.decimal128(precision, scale))
        case {"Literal": {"Scalar": {"Datetime": [int(ticks), unit, zone]}}} if unit in _UNITS:
            return pa.scalar(ticks, pa.timestamp(_UNITS[unit], "UTC" if zone else None))
        case {"Literal": {"Scalar": {"Duration": [int(ticks), unit]}}} if unit in _UNITS:
            return pa.scalar(ticks, pa.duration(_UNITS[unit]))
        case {"Literal": {"Scalar": dict(tagged)}}:
            for tag, value in tagged.items():
                if tag in _SCALARS:
                    return pa.scalar(value, _SCALARS[tag])
    return None
