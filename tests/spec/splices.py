"""Text that holds pieces of other leaves' values."""

from functools import partial
from typing import NamedTuple

from marks import fill
from variants import variant
from wire import pick, require

WHOLE, BEFORE, AFTER = range(3)
MARKER = b"\xfe"
INTEGERS = ("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32")


class Piece(NamedTuple):
    place: int
    part: int
    byte: bytes


class Splice(NamedTuple):
    leaves: list
    pieces: list


def read_splice(src):
    leaves, pieces = [src.uint() for _ in range(src.uint())], []
    for _ in range(src.uint()):
        place, part = src.uint(), src.u8()
        require(place < len(leaves) and part <= AFTER, "a piece is known")
        pieces.append(Piece(place, part, b"" if part == WHOLE else src.take(1)))
    require(1 <= len(leaves) <= 3 and 1 <= len(pieces) <= 8, "a splice's counts are in range")
    variant("splice: of three leaves", len(leaves) == 3)
    return Splice(leaves, pieces)


def is_text(type):
    return type.kind == "bytes" and not type.name.startswith("fixed")


def cut(piece, chunk, value):
    if value is None:
        return b""
    variant("piece: through a dictionary", chunk.dictionary)
    if variant("piece: of a number", chunk.has_numbers):
        variant("piece: of a negative number", value < 0)
        value = str(value).encode()
    if variant("piece: whole", piece.part == WHOLE):
        return value
    if variant("piece: of a value without its byte", piece.byte not in value):
        return value
    before, _, after = value.partition(piece.byte)
    return before if variant("piece: before a byte", piece.part == BEFORE) else after


def fill_page(chunk, values, named):
    """The values of a page with their marks filled in. `named` has each leaf's chunk and page."""
    pieces = chunk.reference.splice.pieces
    require(is_text(chunk.type) and not chunk.dictionary, "a splice makes text")
    for piece in pieces:
        source, page = named[piece.place]
        variant("piece: of a leaf with nulls", None in page)
        suits = is_text(source.type) or source.type.name in INTEGERS
        require(suits and not source.leaf.is_shape, "a piece is of text or of an integer")
    rows = range(len(values))
    if variant("splice: of items", chunk.leaf.repeated):
        lengths, page = named[0]
        require(lengths.leaf is chunk.leaf.lengths, "a splice of items names their lengths first")
        rows = [row for row, length in enumerate(page) for _ in range(length or 0)]
    variant("splice: with nulls", None in values)

    def meaning(row, k):
        piece = pick(pieces, k - 1)
        source, page = named[piece.place]
        return cut(piece, source, page[row])

    variant("splice: with the marker itself", any(MARKER + b"@" in v for v in values if v))
    return [
        value and fill(value, MARKER, partial(meaning, row))
        for row, value in zip(rows, values, strict=True)
    ]
