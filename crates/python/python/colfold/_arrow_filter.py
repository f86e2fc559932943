"""Reads a pyarrow expression, for the columns that it needs and for a hint."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from ._hints import UNTRANSLATED, Column, Path, mirrored
from ._native import Filter, metadata_entries

_COMPARISONS = {
    "equal": "=",
    "not_equal": "<>",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
}


@dataclass(frozen=True)
class _Call:
    function: str
    arguments: list["_Call | Path | pa.Scalar"]
    options: pa.Scalar | None


_Node: TypeAlias = _Call | Path | pa.Scalar


class Expression:
    def __init__(self, expression: pc.Expression) -> None:
        self._root: _Node | None
        try:
            self._root = _parse(expression)
        except (pa.ArrowException, ValueError, RecursionError):
            self._root = None

    def columns(self) -> set[str] | None:
        """The top-level columns that it reads, or `None` if they can't be told."""
        return None if self._root is None else set(_columns(self._root))

    def hint(self, schema: pa.Schema) -> Filter | None:
        return None if self._root is None else _translate(self._root, schema).hint(schema)


def _parse(expression: pc.Expression) -> _Node:
    # pyarrow shows an expression's parts only in its pickle. That is an Arrow file with the
    # literals as columns and the tree, in prefix order, as metadata.
    file = expression.__reduce__()[1][0]
    batch = pa.ipc.open_file(file).get_batch(0)
    entries = iter(metadata_entries(file.to_pybytes()))

    def node(key: str, value: str) -> _Node:
        if key == "literal":
            return batch.column(int(value))[0]
        if key == "field_ref":
            return (value,)
        if key == "nested_field_ref":
            return tuple(next(entries)[1] for _ in range(int(value)))
        if key != "call":
            raise ValueError(f"unknown part of an expression: {key}")
        arguments, options = [], None
        while (entry := next(entries))[0] != "end":
            if entry[0] == "options":
                options = batch.column(int(entry[1]))[0]
            else:
                arguments.append(node(*entry))
        return _Call(value, arguments, options)

    return node(*next(entries))


def _columns(node: _Node) -> Iterator[str]:
    if isinstance(node, tuple):
        yield node[0]
    elif isinstance(node, _Call):
        for argument in node.arguments:
            yield from _columns(argument)


def _translate(node: _Node, schema: pa.Schema) -> Filter:
    def column(node: _Node) -> Column | None:
        return Column.find(schema, node) if isinstance(node, tuple) else None

    match node:
        case tuple() if flag := column(node):
            return flag.filter
        case _Call("and" | "and_kleene", [left, right]):
            return _translate(left, schema) & _translate(right, schema)
        case _Call("or" | "or_kleene", [left, right]):
            return _translate(left, schema) | _translate(right, schema)
        case _Call("invert", [inner]):
            return ~_translate(inner, schema)
        # This is how DuckDB spells IN.
        case _Call("if_else", [_, inner, pa.Scalar(is_valid=False)]):
            return _translate(inner, schema)
        case _Call("is_valid", [inner]) if found := column(inner):
            return ~found.filter.is_null()
        # An option makes NaN count as null.
        case _Call("is_null", [inner]) if found := column(inner):
            return UNTRANSLATED if pa.types.is_floating(found.type) else found.filter.is_null()
        case _Call("is_in", [inner], pa.StructScalar() as options) if found := column(inner):
            return found.is_in(options["value_set"].values)
        case _Call(function, [left, right]) if operator := _COMPARISONS.get(function):
            if isinstance(right, pa.Scalar) and (found := column(left)):
                return found.compare(operator, right)
            if isinstance(left, pa.Scalar) and (found := column(right)):
                return found.compare(mirrored(operator), left)
    return UNTRANSLATED
