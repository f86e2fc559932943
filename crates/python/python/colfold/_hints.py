"""Turns the tests in another engine's filter into colfold's.

The engine's own filter always runs afterwards, so colfold's is a hint that only has to pass at
least the same rows. A test that the two might answer differently stays untranslated, and
`Filter.hint` then gives what follows from the rest.
"""

from dataclasses import dataclass

import pyarrow as pa

from ._native import Filter

Path = tuple[str, ...]

UNTRANSLATED = Filter.untranslated()

# A longer list takes more time to hand over than it is likely to save.
_MOST_VALUES = 100_000
_MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def mirrored(operator: str) -> str:
    """The operator that means the same with its sides swapped."""
    return _MIRRORED[operator]


@dataclass(frozen=True)
class Column:
    """A column or struct field that colfold can filter on."""

    filter: Filter
    type: pa.DataType

    @staticmethod
    def find(schema: pa.Schema, path: Path | None) -> "Column | None":
        kind = pa.struct(schema)
        for name in path or ():
            if not pa.types.is_struct(kind) or (index := kind.get_field_index(name)) < 0:
                return None
            kind = kind.field(index).type
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        return Column(Filter.column(*path), kind) if path and _family(kind) else None

    def compare(self, operator: str, value: pa.Scalar) -> Filter:
        constant = self._constants(pa.repeat(value, 1))
        return UNTRANSLATED if constant is None else self.filter.compare(operator, constant)

    def is_in(self, values: pa.Array) -> Filter:
        constants = self._constants(values) if len(values) <= _MOST_VALUES else None
        return UNTRANSLATED if constants is None else self.filter.is_in(constants)

    def _constants(self, values: pa.Array) -> pa.RecordBatchReader | None:
        """The values, if each is exactly one of this column's type."""
        family = _family(self.type)
        if values.null_count or _family(values.type) != family:
            return None
        if pa.types.is_integer(values.type):
            # pyarrow refuses to cast by the width of an integer's type, but a decimal by its value.
            values = values.cast(pa.decimal128(20, 0))
        try:
            is_bytes = family in ("text", "binary")
            if not (is_bytes or values.cast(self.type).cast(values.type).equals(values)):
                return None
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None
        return pa.table([values], ["value"]).to_reader()


def _family(kind: pa.DataType) -> str | None:
    """Engines agree on comparisons within a family, but convert across them differently."""
    types = pa.types
    if types.is_timestamp(kind):
        return "instant" if kind.tz else "clock"
    families = {
        "exact": (types.is_integer, types.is_decimal),
        "float": (types.is_float32, types.is_float64),
        "text": (types.is_string, types.is_large_string, types.is_string_view),
        "binary": (types.is_binary, types.is_large_binary, types.is_binary_view),
        "date": (types.is_date32,),
        "time": (types.is_time,),
        "duration": (types.is_duration,),
        "boolean": (types.is_boolean,),
    }
    return next((name for name, tests in families.items() if any(it(kind) for it in tests)), None)
