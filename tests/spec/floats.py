"""Floats as ordinals and as decimal digits. A float's `size` is its number of bytes."""

import numpy as np

from wire import signed

MANTISSA = {2: 10, 4: 23, 8: 52}


def flip(bits, size):
    return bits ^ (1 << 8 * size - 1) - 1 if bits < 0 else bits


def to_ordinals(floats):
    size = floats.itemsize
    shift = 2 ** MANTISSA[size] - 1
    return [signed(flip(bits, size) - shift, 8 * size) for bits in floats.view(f"i{size}").tolist()]


def from_ordinals(ordinals, size):
    shift = 2 ** MANTISSA[size] - 1
    bits = [flip(signed(ordinal + shift, 8 * size), size) for ordinal in ordinals]
    return np.array(bits, f"i{size}").view(f"f{size}")


def from_digits(digits, places, size):
    return from_doubles(np.array(digits, np.int64).astype(np.float64) / float(10**places), size)


def from_doubles(doubles, size):
    with np.errstate(over="ignore"):
        if size == 2:
            return doubles.astype(np.float32).astype(np.float16)
        return doubles.astype(f"f{size}")
