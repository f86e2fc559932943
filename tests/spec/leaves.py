"""How a type is shredded into leaves, and how their values become rows again.

A flat value is Arrow's bytes for it, or 0 or 1 for a Boolean. A list is a list, a struct a tuple,
a union a pair of type id and value, and a null None.
"""

from dataclasses import dataclass, field

import floats
from schema import INT64, Flat
from streams import split
from wire import require

# The other domains are the numbers of places of digits(p).
NATIVE, NARROW = "native", "narrow"


@dataclass
class Leaf:
    type: Flat
    lengths: "Leaf | None" = None  # the nearest, if it is repeated
    is_shape: bool = False
    in_dictionary: bool = False
    categories: list | None = None
    chunks: list = field(default_factory=list)

    @property
    def repeated(self):
        return self.lengths is not None


def leaves_of(type, lengths=None):
    if isinstance(type, Flat):
        return [Leaf(type, lengths)]

    def shape():
        return [Leaf(INT64, lengths, is_shape=True)]

    def as_list(item):
        own = shape()
        return own + leaves_of(item, own[0])

    children = [child.type for child in type.children]
    match type.name:
        case "dictionary" if isinstance(children[0], Flat):
            return [Leaf(children[0], lengths, in_dictionary=True)]
        case "dictionary" | "run_end_encoded":
            return leaves_of(children[-1], lengths)
        case "struct" | "sparse_union":
            return shape() + [leaf for child in children for leaf in leaves_of(child, lengths)]
        case "dense_union":
            return shape() + [leaf for child in children for leaf in as_list(child)]
        case "fixed_size_list":
            return shape() + as_list(children[0])
    return as_list(children[0])


def assemble(type, leaves, n):
    """The `n` values of a type, from an iterator over one page of each of its leaves."""

    def take():
        page = next(leaves)
        require(len(page) == n, "a leaf has a value for each row or item")
        return page

    def shape():
        return [value and int.from_bytes(value, "little", signed=True) for value in take()]

    def lists(item):
        lengths = shape()
        counts = [length or 0 for length in lengths]
        return masked(lengths, split(assemble(item, leaves, sum(counts)), counts))

    if isinstance(type, Flat):
        return take()
    children = [child.type for child in type.children]
    match type.name:
        case "dictionary" | "run_end_encoded":
            return assemble(children[-1], leaves, n)
        case "struct":
            valid = shape()
            require(set(valid) <= {0, None}, "a struct's shape is 0 or null")
            fields = [assemble(child, leaves, n) for child in children]
            for child, values in zip(children, fields, strict=True):
                nulled = is_union(child) or masked(valid, values) == values
                require(nulled, "a field is null wherever its struct is")
            return masked(valid, [tuple(values[i] for values in fields) for i in range(n)])
        case "fixed_size_list":
            valid, rows = shape(), lists(children[0])
            require(all(len(row) == type.parameter for row in rows), "lengths equal the size")
            return masked(valid, rows)
        case "sparse_union":
            ids = shape()
            members = {
                code: assemble(child, leaves, n)
                for code, child in zip(type.parameter, children, strict=True)
            }
            return [(code, members[code][i]) for i, code in enumerate(ids)]
        case "dense_union":
            ids = shape()
            members = dict(zip(type.parameter, map(lists, children), strict=True))
            for code, rows in members.items():
                chosen = [code == other for other in ids]
                require(list(map(len, rows)) == chosen, "only the chosen member has an item")
            return [(code, members[code][i][0]) for i, code in enumerate(ids)]
    return lists(children[0])


def is_union(type):
    while type.name in ("dictionary", "run_end_encoded"):
        type = type.children[-1].type
    return type.name.endswith("union")


def masked(shape, values):
    return [None if mark is None else value for mark, value in zip(shape, values, strict=True)]


def holds_integers(type, domain):
    return domain != NATIVE or type.kind not in ("wide", "bytes")


def to_native(type, domain, value):
    """The value in the native domain, where values of different chunks compare."""
    if domain == NATIVE:
        return value
    if domain == NARROW:
        require(type.kind == "wide", "only values of 16 or 32 bytes are narrow")
        return (value + (1 << 8 * type.size - 1)).to_bytes(type.size, "big")
    require(type.kind == "float" and type.size > 2, "only Float32 and Float64 have digits")
    return floats.to_ordinals(floats.from_digits([value], domain, type.size))[0]


def to_arrow(type, value):
    """The flat value for one in the native domain."""
    match type.kind:
        case "signed":
            return value.to_bytes(type.size, "little", signed=True)
        case "unsigned":
            return (value + 2**63 if type.size == 8 else value).to_bytes(type.size, "little")
        case "float":
            return floats.from_ordinals([value], type.size).tobytes()
        case "wide":
            return (bytes([value[0] ^ 128]) + value[1:])[::-1]
    require(type.kind != "null", "the type Null has no values")
    return value


def convert(function, values):
    """Applies the function to all but nulls, and only once to each distinct value."""
    results = {value: function(value) for value in set(values) - {None}}
    return [results.get(value) for value in values]
