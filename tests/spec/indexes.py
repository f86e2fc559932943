"""Reads the index of a chunk, and checks it against the chunk's values."""

from collections import defaultdict

import google_crc32c

from leaves import NATIVE
from streams import ints, text
from variants import variant
from wire import require


def fingerprint(value, bits):
    data = value if isinstance(value, bytes) else value.to_bytes(8, "little", signed=True)
    return google_crc32c.value(data) * 0x9E3779B1 % 2**32 >> 32 - bits


def read_runs(src, keys):
    """The rows or pages of each key of an index page."""
    counts = [further + 1 for further in ints(src, len(keys))]
    require(1 <= sum(counts) <= 2**14, "an index page's runs are in range")
    firsts = ints(src, len(keys))
    gaps, lengths = iter(ints(src, sum(counts) - len(keys))), iter(ints(src, sum(counts)))
    for key, count, first in zip(keys, counts, firsts, strict=True):
        end = 0
        for run in range(count):
            start = end + next(gaps) if run else first
            end = start + next(lengths) + 1
            yield key, range(start, end)


def read_index(file, chunk):
    """What the index lists for each key, and under None the null rows."""
    kind, offset, directory = chunk.index
    read_keys = ints if kind or chunk.has_numbers else text
    with directory.open(file) as src:
        blocks = []
        for _ in range(src.uint()):
            blocks.append(src.block(offset))
            offset = blocks[-1].end
        bounds = read_keys(src, src.uint())
    require(offset == directory.offset, "the directory follows the index pages")
    variant("index: keys on several pages", len(bounds) > 1)
    variant("index: of nulls", len(blocks) > len(bounds))
    if kind:
        variant("index: a filter of numbers", chunk.has_numbers)
    else:
        variant("index: a bitmap of numbers", chunk.has_numbers)
        variant("index: a bitmap of a chunk with a dictionary", chunk.dictionary)
    variant("index: in the native domain", chunk.domain == NATIVE)
    listed, before = defaultdict(list), []
    for number, block in enumerate(blocks):
        with block.open(file) as src:
            keys = [None]
            if number < len(bounds):
                keys = read_keys(src, src.uint())
                in_order = [*before[-1:], bounds[number], *keys]
                require(in_order == sorted(in_order), "keys ascend, within their bounds")
                variant("index: a key goes on in the next page", before[-1:] == keys[:1])
                before = keys
            for key, run in read_runs(src, keys):
                listed[key] += run
    return listed


def check_index(file, chunk, pages):
    expected, row = defaultdict(list), 0
    for number, values in enumerate(pages):
        for value in values:
            if value is None or not chunk.index.kind:
                expected[value].append(row)
            elif number not in (known := expected[fingerprint(value, chunk.index.kind)]):
                known.append(number)
            row += 1
    require(read_index(file, chunk) == expected, "an index lists what its chunk has")
