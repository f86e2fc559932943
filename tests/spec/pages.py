"""Decodes the pages of a segment, follows references, and checks each page's statistics."""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import floats
from leaves import convert
from models import apply_formula, classifier_inputs, has_native_floats, operand_numbers, read_groups
from splices import fill_page
from streams import ints, split, text
from variants import variant
from wire import pick, require, signed


class Decoded(NamedTuple):
    stored: list | None  # codes or numbers, with the null marker
    values: list  # numbers or byte strings, with None


class Segment:
    def __init__(self, file, chunks):
        self.file = file
        self.chunks = chunks
        self.decoded = {}

    def pages(self, leaf):
        if leaf not in self.decoded:
            self.decoded[leaf] = None
            self.decoded[leaf] = self.read_chunk(self.chunks[leaf])
        require(self.decoded[leaf], "references form no cycle")
        require(len(self.needs(leaf)) <= 3, "a leaf needs at most 3 others")
        return self.decoded[leaf]

    def needs(self, leaf):
        named = self.chunks[leaf].reference.leaves()
        for other in named:
            self.pages(other)
        return named.union(*map(self.needs, named))

    def read_chunk(self, chunk):
        dictionary = table = None
        if chunk.dictionary:
            with chunk.dictionary.open(self.file) as src:
                dictionary = (ints if chunk.has_numbers else text)(src, chunk.entries)
            require(all(a < b for a, b in pairwise(dictionary)), "a dictionary ascends")
        if chunk.reference.table:
            with chunk.reference.table.open(self.file) as src:
                if chunk.reference.contexts:
                    table = read_table(src, chunk.reference.contexts)
        pages = []
        for index, page in enumerate(chunk.pages):
            with page.block.open(self.file) as src:
                if chunk.stores_integers:
                    stored = self.read_integers(src, chunk, index, table)
                    values = [None if value == chunk.marker else value for value in stored]
                    if dictionary is not None:
                        values = convert(partial(pick, dictionary), values)
                else:
                    stored, values = None, self.read_text(src, chunk, index)
            pages.append(Decoded(stored, values))
            check_statistics(chunk, page, pages[-1])
        return pages

    def read_integers(self, src, chunk, index, table):
        page, reference = chunk.pages[index], chunk.reference
        if page.nulls == page.count:
            return [chunk.marker] * page.count
        if not page.nulls and page.bounds[0] == page.bounds[1]:
            return [page.bounds[0]] * page.count
        if reference.classifiers:
            variant("classifier: for codes", chunk.dictionary)
            inputs = [self.inputs(index, classifier.leaf) for classifier in reference.classifiers]
            stored = read_groups(src, page.count, reference.classifiers, inputs)
        else:
            stored = ints(src, page.count)
        if reference.contexts:
            contexts = [0] * page.count
            for leaf, low, size in reference.contexts:
                for row, value in enumerate(self.pages(leaf)[index].stored):
                    require(0 <= signed(value - low) < size, "a context is in range")
                    contexts[row] = contexts[row] * size + signed(value - low)
            stored = [pick(table[at], rank) for at, rank in zip(contexts, stored, strict=True)]
        if reference.formula:
            return apply_formula(src, chunk, stored, partial(self.operand, index))
        if reference.null_residual is None:
            return stored
        numbers = list(stored)
        for leaf, subtracted in reference.terms:
            for row, term in enumerate(self.pages(leaf)[index].values):
                if term is not None:
                    numbers[row] += -term if subtracted else term
        if reference.factor is not None:
            for row, factor in enumerate(self.pages(reference.factor)[index].values):
                if factor:
                    require(factor % reference.unit == 0, "the unit divides the factor")
                    numbers[row] *= factor // reference.unit
        return [
            chunk.marker if page.nulls and residual == reference.null_residual else signed(number)
            for residual, number in zip(stored, numbers, strict=True)
        ]

    def inputs(self, index, leaf):
        if leaf is None:
            return None
        return classifier_inputs(self.chunks[leaf], self.pages(leaf)[index])

    def operand(self, index, operand):
        leaf, places = operand
        return operand_numbers(self.chunks[leaf], self.pages(leaf)[index].values, places)

    def read_text(self, src, chunk, index):
        page, copies, splice = chunk.pages[index], chunk.reference.copies, chunk.reference.splice
        sources = ints(src, page.count) if page.nulls or copies is not None else [0] * page.count
        size = src.uint() if splice else None
        own = iter(text(src, sources.count(0)))
        values = []
        for row, source in enumerate(sources):
            if source == 0:
                values.append(next(own))
            elif source == 1:
                values.append(None)
            else:
                require(source == 2 and copies is not None, "a row's source is known")
                values.append(self.pages(copies)[index].values[row])
                require(values[-1] is not None, "no row copies a null")
        if splice:
            named = [(self.chunks[leaf], self.pages(leaf)[index].values) for leaf in splice.leaves]
            values = fill_page(chunk, values, named)
            require(sum(len(value or b"") for value in values) == size, "a splice has its bytes")
        return values


def read_table(src, contexts):
    counts = ints(src, math.prod(size for _, _, size in contexts))
    firsts = iter(ints(src, sum(count > 0 for count in counts)))
    more = [max(count - 1, 0) for count in counts]
    rests = split(ints(src, sum(more)), more)
    return [[next(firsts), *rest] if n else [] for n, rest in zip(counts, rests, strict=True)]


def check_statistics(chunk, page, decoded):
    values = [value for value in decoded.values if value is not None]
    require(page.count - len(values) == page.nulls, "a page counts its nulls")
    if not values:
        return
    if chunk.stores_integers:
        stored = set(decoded.stored) - {chunk.marker}
        bounds = min(stored), max(stored)
    else:
        bounds = min(values)[:16], max(values)[:16]
    require(bounds == page.bounds, "a page has its minimum and maximum")
    if page.sum is None:
        return
    low, high = page.sum
    if has_native_floats(chunk):
        terms = floats.from_ordinals(values, chunk.type.size).tolist()
        total = np.int64(low).view(np.float64).item()
        require(high == 0 and may_add_up(terms, total), "a page has its sum")
    else:
        require(low + high * 2**64 == sum(values), "a page has its sum")


def may_add_up(terms, total):
    """Whether the total is within the error of adding the terms in some order."""
    if any(map(math.isnan, terms)):
        return math.isnan(total)
    magnitude = sum(map(abs, terms))
    if math.isinf(magnitude):
        # Which infinities meet, and whether finite terms overflow, depends on the order.
        return not math.isfinite(total) or all(map(math.isfinite, terms))
    return abs(total - math.fsum(terms)) <= magnitude * 2**-53 * len(terms)
