"""Fields and types. A flat type has the name that pyarrow prints for it."""

from dataclasses import dataclass, field

from streams import text
from wire import require, signed

UNITS = ["s", "ms", "us", "ns"]
LISTS = ["list", "large_list", "list_view", "large_list_view"]


@dataclass
class Flat:
    name: str
    # null, bool, signed, unsigned, float, wide or bytes
    kind: str = field(default="", compare=False)
    size: int = field(default=0, compare=False)


@dataclass
class Nested:
    name: str
    children: list
    parameter: object = None


@dataclass
class Field:
    name: str
    type: Flat | Nested
    nullable: bool = True
    ordered: bool = False
    metadata: dict | None = None


WITHOUT_PARAMETERS = [
    Flat("null", "null"),
    Flat("bool", "bool"),
    *(Flat(f"int{8 * size}", "signed", size) for size in (1, 2, 4, 8)),
    *(Flat(f"uint{8 * size}", "unsigned", size) for size in (1, 2, 4, 8)),
    Flat("halffloat", "float", 2),
    Flat("float", "float", 4),
    Flat("double", "float", 8),
    Flat("date32[day]", "signed", 4),
    Flat("date64[ms]", "signed", 8),
    *(Flat(f"time32[{unit}]", "signed", 4) for unit in UNITS[:2]),
    *(Flat(f"time64[{unit}]", "signed", 8) for unit in UNITS[2:]),
    *(Flat(f"duration[{unit}]", "signed", 8) for unit in UNITS),
    Flat("month_interval", "signed", 4),
    Flat("day_time_interval", "signed", 8),
    Flat("month_day_nano_interval", "wide", 16),
    *(Flat(name, "bytes") for name in ("binary", "large_binary", "binary_view")),
    *(Flat(name, "bytes") for name in ("string", "large_string", "string_view")),
]
INT64 = WITHOUT_PARAMETERS[5]


def read_pairs(src):
    items = text(src, 2 * src.uint())
    return dict(zip(items[::2], items[1::2], strict=True))


def read_field(src, name):
    flags = src.u8()
    require(flags < 8, "a field's flags are known")
    metadata = read_pairs(src) if flags & 4 else None
    return Field(name, read_type(src), bool(flags & 1), bool(flags & 2), metadata)


def read_child(src):
    return read_field(src, src.string())


def read_type(src):
    number = src.u8()
    require(number < 48, "a type is known")
    match number:
        case 32:
            unit = UNITS[src.u8()]
            zone = f", tz={src.string()}" if src.flag() else ""
            return Flat(f"timestamp[{unit}{zone}]", "signed", 8)
        case 33 | 34 | 35 | 36:
            size = 4 << number - 33
            name = f"decimal{8 * size}({src.u8()}, {signed(src.u8(), 8)})"
            return Flat(name, "signed" if size <= 8 else "wide", size)
        case 37:
            return Flat(f"fixed_size_binary[{src.uint()}]", "bytes")
        case 38 | 39 | 40 | 41:
            return Nested(LISTS[number - 38], [read_child(src)])
        case 42:
            return Nested("fixed_size_list", [read_child(src)], src.uint())
        case 43:
            return Nested("map", [read_child(src)], src.flag())
        case 44:
            return Nested("struct", [read_child(src) for _ in range(src.uint())])
        case 45:
            name = "dense_union" if src.flag() else "sparse_union"
            members = [(src.u8(), read_child(src)) for _ in range(src.uint())]
            return Nested(name, [child for _, child in members], [code for code, _ in members])
        case 46:
            keys = read_type(src)
            return Nested("dictionary", [Field("", read_type(src))], keys.name)
        case 47:
            return Nested("run_end_encoded", [read_child(src), read_child(src)])
    return WITHOUT_PARAMETERS[number]
