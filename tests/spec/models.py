"""Classifiers and formulas: how a reference describes them, and how a page uses them."""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

import floats
from leaves import NATIVE, convert
from streams import ints
from variants import variant
from wire import Bits, require, signed


class Classifier(NamedTuple):
    leaf: int | None
    steps: bool
    cuts: list


class Operand(NamedTuple):
    leaf: int
    places: int


class Quotient(NamedTuple):
    scale: int
    count: Operand | None
    splits: bool
    rounding: tuple | None  # significant digits, places
    single: bool


class Formula(NamedTuple):
    terms: list  # operand, weight
    offset: int
    divisor: int
    step: int
    quotient: Quotient | None

    def leaves(self):
        count = self.quotient and self.quotient.count
        return [operand.leaf for operand, _ in self.terms] + ([count.leaf] if count else [])


def read_classifiers(src):
    classifiers = []
    for _ in range(src.uint()):
        leaf, steps = divmod(src.uint(), 2)
        gaps = [src.uint() + 1 if number else src.int() for number in range(src.uint())]
        cuts = list(accumulate(gaps))
        require(all(cut < 2**63 for cut in cuts), "a cut has 64 bits")
        if variant("classifier: of the page's own integers", leaf == 0):
            variant("classifier: of the page's own steps", steps)
        else:
            variant("classifier: of a leaf's steps", steps)
        classifiers.append(Classifier(leaf - 1 if leaf else None, bool(steps), cuts))
    require(1 <= len(classifiers) <= 3, "there are 1 to 3 classifiers")
    require(2 <= possible_groups(classifiers) <= 2**10, "a page's groups are in range")
    variant("classifier: one of three", len(classifiers) == 3)
    return classifiers


def possible_groups(classifiers):
    return math.prod(len(classifier.cuts) + 1 for classifier in classifiers)


def classifier_inputs(chunk, decoded):
    require(chunk.stores_integers, "a classifier's leaf has numbers or codes")
    given = decoded.stored
    if variant("classifier: of numbers", chunk.has_numbers):
        variant("classifier: through a dictionary", chunk.dictionary)
        given = decoded.values
    variant("classifier: of nulls", None in decoded.values)
    pairs = zip(given, decoded.values, strict=True)
    return [-(2**63) if value is None else number for number, value in pairs]


def read_groups(src, n, classifiers, inputs):
    """The integers of a page. `inputs` has those of each classifier, or None without a leaf."""
    heads = [divmod(head, 2) for head in ints(src, possible_groups(classifiers))]
    require(min(heads)[0] >= 0 and sum(m for m, _ in heads) == n, "the groups have the page's rows")
    groups = [(ints(src, m)[::-1], steps) for m, steps in heads]
    for members, steps in groups:
        if not variant("group: empty", not members):
            variant("group: of steps", steps)
    # With zeros in front, place `row + 1` is a row's input and place `row` is the one before.
    own = [0, 0]
    inputs = [own if given is None else [0, *given] for given in inputs]
    for row in range(n):
        group = 0
        for (_, steps, cuts), given in zip(classifiers, inputs, strict=True):
            result = signed(given[row + 1] - given[row]) if steps else given[row + 1]
            group = group * (len(cuts) + 1) + bisect_right(cuts, result)
        members, steps = groups[group]
        require(members, "a group has an integer for each of its rows")
        own.append(signed(members.pop() + (own[-1] if steps else 0)))
    return own[2:]


def read_formula(src):
    def operand():
        return Operand(*divmod(src.uint(), 16))

    flags = src.uint()
    require(flags < 128 and (flags & 4 or flags < 4), "a formula's flags are known")
    terms = [(operand(), src.int()) for _ in range(flags & 3)]
    offset, divisor, step = src.int(), src.int(), src.int()
    require(divisor >= 1, "a divisor is at least 1")
    variant("formula: without terms", not terms)
    variant("formula: with three terms", len(terms) == 3)
    variant("formula: with a divisor", divisor > 1)
    variant("formula: with a step", step > 1)
    quotient = None
    if variant("formula: with a quotient", flags & 4):
        quotient = Quotient(
            scale=src.int(),
            count=operand() if variant("quotient: with a count", flags & 8) else None,
            splits=variant("quotient: splits", flags & 16),
            rounding=divmod(src.u8(), 16) if variant("quotient: rounds", flags & 32) else None,
            single=variant("quotient: goes by a single", flags & 64),
        )
        require(abs(quotient.scale) <= 15, "a scale is in range")
        variant("quotient: with a negative scale", quotient.scale < 0)
    return Formula(terms, offset, divisor, step, quotient)


def shift(x, k):
    return float(x) * float(10**k) if k >= 0 else float(x) / float(10**-k)


def nearest(x):
    return max(-(2**63), min(int(x + math.copysign(0.5, x)), 2**63 - 1))


POWERS = [shift(1, k) for k in range(-15, 16)]


def has_native_floats(chunk):
    return chunk.type.kind == "float" and chunk.domain == NATIVE


def operand_numbers(chunk, values, places):
    def scaled(ordinal):
        x = shift(floats.from_ordinals([ordinal], chunk.type.size)[0], places)
        return nearest(x) if abs(x) < 2**51 else 0

    require(chunk.has_numbers, "an operand's leaf has numbers")
    variant("operand: through a dictionary", chunk.dictionary)
    variant("operand: of nulls", None in values)
    if variant("operand: of native floats", has_native_floats(chunk)):
        values = convert(scaled, values)
    return [value or 0 for value in values]


def read_remainder(bits, count):
    b = count.bit_length() - 1
    short = 2 ** (b + 1) - count
    remainder = bits.take(b)
    if remainder >= short and bits.take(1):
        remainder += 2**b - short
    return remainder


def divide(quotient, total, count):
    value = shift(total, -quotient.scale) / float(count)
    if quotient.rounding:
        significant, places = quotient.rounding
        if variant("quotient: with significant digits", significant):
            whole = bisect_right(POWERS, abs(value)) - 15
            places = max(-15, min(significant - whole, places))
        value = shift(nearest(shift(value, places)), -places)
    return float(np.float32(value)) if quotient.single else value


def apply_formula(src, chunk, residuals, operand):
    """The stored integers of a page. `operand` gives an operand's number in each row."""
    terms, offset, divisor, step, quotient = chunk.reference.formula
    n, escape = len(residuals), chunk.reference.null_residual
    escaped = iter(ints(src, residuals.count(escape)))
    variant("formula: with rows that escape", escape in residuals)
    variant("formula: with nulls", chunk.marker is not None)
    sums = [offset] * n
    for term, weight in terms:
        sums = [total + weight * number for total, number in zip(sums, operand(term), strict=True)]
    stored = [
        signed(residual + step * (signed(total) // divisor))
        for residual, total in zip(residuals, sums, strict=True)
    ]
    if quotient:
        counts = operand(quotient.count) if quotient.count else [1] * n
        counts = [count if 1 <= count < 2**48 else 1 for count in counts]
        if quotient.splits:
            with Bits(src.blob()) as bits:
                for row, count in enumerate(counts):
                    if residuals[row] != escape:
                        stored[row] = signed(stored[row] * count + read_remainder(bits, count))
        values = [divide(quotient, *pair) for pair in zip(stored, counts, strict=True)]
        if variant("quotient: gives native floats", has_native_floats(chunk)):
            variant("quotient: gives singles", chunk.type.size == 4)
            near = floats.to_ordinals(floats.from_doubles(np.array(values), chunk.type.size))
        else:
            near = map(nearest, values)
        corrections = ints(src, n)
        variant("quotient: with corrections", any(corrections))
        stored = [signed(number + fix) for number, fix in zip(near, corrections, strict=True)]
    return [
        next(escaped) if residual == escape else number
        for residual, number in zip(residuals, stored, strict=True)
    ]
