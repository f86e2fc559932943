"""The conventions of format-spec.md: numbers, blobs, blocks and bit streams."""

from typing import NamedTuple

import google_crc32c


class FormatError(Exception):
    """The file breaks a rule of the specification."""


def require(holds, rule):
    if not holds:
        raise FormatError(rule)


def pick(items, index):
    require(0 <= index < len(items), "an index is in range")
    return items[index]


def signed(number, bits=64):
    """The number wrapped to a signed integer of that many bits."""
    half = 1 << bits - 1
    return (number + half) % (2 * half) - half


def unfold(number):
    return (number >> 1) ^ -(number & 1)


class Block(NamedTuple):
    offset: int
    length: int
    crc: int

    @property
    def end(self):
        return self.offset + self.length

    def open(self, file):
        data = file[self.offset : self.end]
        require(len(data) == self.length, "a block lies within the file")
        require(google_crc32c.value(data) == self.crc, "a block matches its checksum")
        return Cursor(data)


class Cursor:
    """Reads bytes in order. A `with` statement checks that they are all used."""

    def __init__(self, data, depth=0):
        self.data = data
        self.at = 0
        self.depth = depth  # the streams that are being read

    def __enter__(self):
        return self

    def __exit__(self, error, *_):
        require(error or not self.left(), "a structure uses up its block")

    def left(self):
        return len(self.data) - self.at

    def take(self, length):
        require(0 <= length <= self.left(), "a structure fits in its block")
        self.at += length
        return self.data[self.at - length : self.at]

    def fixed(self, length):
        return int.from_bytes(self.take(length), "little")

    def u8(self):
        return self.fixed(1)

    def flag(self):
        byte = self.u8()
        require(byte < 2, "a flag is 0 or 1")
        return byte == 1

    def uint(self):
        number = shift = 0
        while (byte := self.u8()) & 128:
            number |= (byte & 127) << shift
            shift += 7
        number |= byte << shift
        require(number < 2**64, "a uint has up to 64 bits")
        return number

    def int(self):
        return unfold(self.uint())

    def blob(self):
        return self.take(self.uint())

    def string(self):
        return self.blob().decode()

    def block(self, offset):
        length = self.uint()
        return Block(offset, length, self.fixed(4) if length else 0)


class Bits:
    """Reads a bit stream. A `with` statement checks that only padding is left."""

    def __init__(self, data):
        self.data = data
        self.at = 0

    def __enter__(self):
        return self

    def __exit__(self, error, *_):
        require(error or (self.at + 7) // 8 == len(self.data), "a bit stream is used up")

    def take(self, width):
        start = self.at
        self.at += width
        require(self.at <= 8 * len(self.data), "a field fits in its bit stream")
        window = int.from_bytes(self.data[start // 8 : (self.at + 7) // 8], "little")
        return (window >> start % 8) % (1 << width)

    def sized(self, k):
        width = 0
        while not self.take(1):
            width += 1
        high = (1 << width - 1) + self.take(width - 1) if width else 0
        return (high << k) + self.take(k)
