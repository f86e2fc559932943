"""The trailer, the footer and the metadata blocks: where everything is."""

from dataclasses import dataclass, field
from typing import NamedTuple

from leaves import NARROW, NATIVE, Leaf, holds_integers, leaves_of, to_arrow, to_native
from models import Formula, read_classifiers, read_formula
from schema import INT64, read_field, read_pairs
from splices import Splice, read_splice
from streams import ints, text
from variants import variant
from wire import Block, Cursor, pick, require, signed

HEADER = b"CFLD\1\0"
INDEXES, MODELS, SPLICES, SETTINGS = 1, 2, 4, 8


class KeyPart(NamedTuple):
    leaf: int
    descending: bool
    period: int


@dataclass
class Reference:
    contexts: list = field(default_factory=list)  # leaf, low, size
    terms: list = field(default_factory=list)  # leaf, subtracted
    factor: int | None = None
    copies: int | None = None
    unit: int = 1
    null_residual: int | None = None
    formula: Formula | None = None
    classifiers: list = field(default_factory=list)
    splice: Splice | None = None
    table: Block | None = None

    def leaves(self):
        named = [part[0] for part in (*self.contexts, *self.terms, *self.classifiers)]
        named += self.formula.leaves() if self.formula else []
        named += self.splice.leaves if self.splice else []
        return {*named, self.factor, self.copies} - {None}


@dataclass
class Page:
    block: Block
    count: int
    nulls: int
    bounds: tuple | None = None
    sum: tuple | None = None


class Index(NamedTuple):
    kind: int
    start: int
    directory: Block


def read_key(src):
    parts = []
    for _ in range(src.uint()):
        leaf, has_byte = divmod(src.uint(), 2)
        period, descending = divmod(src.u8() if has_byte else 0, 2)
        require(period <= 6, "a period is known")
        parts.append(KeyPart(leaf, bool(descending), period))
    return parts


def read_reference(src):
    flags = src.uint()
    require(flags <= 256, "a reference's flags are known")
    reference = Reference(
        contexts=[(src.uint(), src.int(), src.uint()) for _ in range(flags & 3)],
        terms=[divmod(src.uint(), 2) for _ in range(flags >> 2 & 3)],
    )
    if flags & 16:
        reference.factor = src.uint()
    if flags & 32:
        reference.copies = src.uint()
    if flags & 16:
        reference.unit = src.uint()
    if flags & 64:
        require(not reference.terms and not flags & 16, "a formula has no terms or factor beside")
        variant("formula: with contexts", reference.contexts)
        variant("formula: with classifiers", flags & 128)
        reference.formula = read_formula(src)
    if reference.terms or flags & (16 | 64):
        reference.null_residual = src.int()
    if flags & 128:
        variant("classifier: with contexts", reference.contexts)
        variant("classifier: with terms", reference.terms)
        reference.classifiers = read_classifiers(src)
    if flags & 256:
        reference.splice = read_splice(src)
    return reference


def read_categories(src, type):
    """The values of an Arrow dictionary, or None if the file doesn't have them."""
    n = src.uint() - 1
    if n < 0:
        return None
    form, has_nulls = divmod(src.uint(), 2)
    domain = NATIVE if form < 2 else NARROW if form == 2 else form - 3
    require(holds_integers(type, domain) == (form > 0), "a dictionary's form suits its type")
    if form == 0:
        nulls = ints(src, n) if has_nulls else [0] * n
        values = text(src, n)
    else:
        marker = src.int() if has_nulls else None
        values = ints(src, n)
        nulls = [value == marker for value in values]
    return [
        None if null else to_arrow(type, to_native(type, domain, value))
        for null, value in zip(nulls, values, strict=True)
    ]


class Chunk:
    def __init__(self, src, leaf, page_rows):
        flags = src.uint()
        require(flags < 64, "a chunk's flags are known")
        has_dictionary, has_nulls, has_reference, has_sums, has_domain = (
            flags >> bit & 1 for bit in range(5)
        )
        self.leaf, self.type = leaf, leaf.type
        self.start = self.end = src.uint()
        self.codecs = src.uint()
        self.domain = NATIVE
        if has_domain:
            byte = src.u8()
            self.domain = byte - 1 if byte else NARROW
        self.has_numbers = holds_integers(leaf.type, self.domain)
        self.stores_integers = self.has_numbers or has_dictionary
        self.dictionary = self.entries = self.marker = None
        if has_dictionary:
            self.marker = self.entries = src.uint()
            self.dictionary = self.next_block(src)
        elif has_nulls and self.has_numbers:
            self.marker = src.int()
        self.reference = Reference()
        if has_reference:
            self.reference = read_reference(src)
            self.reference.table = self.next_block(src)
        self.pages, low = [], 0
        for rows in page_rows:
            block = self.next_block(src)
            count = src.uint() if leaf.repeated else rows
            page = Page(block, count, src.uint() if has_nulls else 0)
            self.pages.append(page)
            if page.nulls == count:
                continue
            if self.stores_integers:
                low = signed(low + src.int())
                page.bounds = low, signed(low + src.uint())
            else:
                page.bounds = src.blob(), src.blob()
            if has_sums:
                page.sum = src.int(), src.int()
        self.index = None
        if flags & 32:
            kind, start = src.u8(), self.end
            require(kind <= 32 and not leaf.repeated, "an index is known, and suits its leaf")
            variant("index: a filter", kind)
            self.end += src.uint()
            self.index = Index(kind, start, self.next_block(src))

    def next_block(self, src):
        block = src.block(self.end)
        self.end = block.end
        return block


class Layout:
    def __init__(self, file):
        require(file[:6] == HEADER, "the header is that of version 1")
        with Cursor(file[-14:]) as trailer:
            length, crc = trailer.fixed(4), trailer.fixed(4)
            require(trailer.take(6) == b"\1\0CFLD", "the trailer is that of version 1")
        footer = Block(len(file) - 14 - length, length, crc)
        with footer.open(file) as src:
            columns, blocks = self.read_footer(src)
        require(blocks[-1].end == footer.offset, "the metadata ends at the footer")

        self.fields, self.leaves = [], []
        for (name, leaf_count), block in zip(columns, blocks[:-1], strict=True):
            with block.open(file) as src:
                self.read_column(src, name.decode(), leaf_count)
        for number, leaf in enumerate(self.leaves):
            agree = all(bool(chunk.index) == (number in self.indexed) for chunk in leaf.chunks)
            require(agree, "the footer lists the indexed leaves")
        self.check_references()
        self.places = Leaf(INT64)
        if blocks[-1].length:
            require(self.keeps_order, "only a file that keeps the input order has places")
            with blocks[-1].open(file) as src:
                self.read_chunks(src, self.places)

        chunks = [chunk for leaf in (*self.leaves, self.places) for chunk in leaf.chunks]
        spans = sorted((chunk.start, chunk.end) for chunk in chunks)
        starts = [start for start, _ in spans] + [blocks[0].offset]
        require(starts == [len(HEADER)] + [end for _, end in spans], "chunks have no gaps")

    def read_footer(self, src):
        self.features = src.uint()
        require(self.features < 2 * SETTINGS, "the required features are known")
        self.segments = []  # the rows of each page
        for _ in range(src.uint()):
            rows, step = src.uint(), src.uint()
            require(1 <= rows <= 2**24 and 1 <= step <= 2**16, "a segment's rows are in range")
            self.segments.append([min(step, rows - start) for start in range(0, rows, step)])
        columns = [(name, src.uint()) for name in text(src, src.uint())]
        blocks = [src.block(src.uint())]
        for _ in columns:
            blocks.append(src.block(blocks[-1].end))
        self.metadata = read_pairs(src)
        self.row_order, self.value_order, self.keeps_order = src.u8(), src.u8(), src.flag()
        require(self.row_order <= 7 and self.value_order <= 1, "the orders are known")
        self.key = read_key(src)
        self.weighed = [
            (read_key(src), src.uint(), src.u8(), src.uint()) for _ in range(src.uint())
        ]
        self.indexed = []
        if self.features & INDEXES:
            self.indexed = [src.uint() for _ in range(src.uint())]
        self.settings = "", ""
        if self.features & SETTINGS:
            self.settings = src.string(), src.string()
            variant("settings: a profile", self.settings[0])
            variant("settings: a start of the key", self.settings[1])
        return columns, blocks

    def check_references(self):
        features = (INDEXES if self.indexed else 0) | (SETTINGS if any(self.settings) else 0)
        for leaf in self.leaves:
            for reference in (chunk.reference for chunk in leaf.chunks):
                named = [pick(self.leaves, number) for number in reference.leaves()]
                lengths = None if reference.splice else leaf.lengths
                require(all(it.lengths is lengths for it in named), "a reference's rows line up")
                if reference.splice:
                    features |= SPLICES
                elif named or reference.formula or reference.classifiers:
                    variant("reference: between items", leaf.repeated)
                    if leaf.repeated or reference.formula or reference.classifiers:
                        features |= MODELS
        require(features == self.features, "a file has the feature bits of what it uses")

    def read_column(self, src, name, leaf_count):
        self.fields.append(read_field(src, name))
        leaves = leaves_of(self.fields[-1].type)
        require(len(leaves) == leaf_count, "the footer counts a column's leaves")
        for leaf in leaves:
            if leaf.in_dictionary:
                leaf.categories = read_categories(src, leaf.type)
            self.read_chunks(src, leaf)
        self.leaves += leaves

    def read_chunks(self, src, leaf):
        leaf.chunks = [Chunk(src, leaf, page_rows) for page_rows in self.segments]
