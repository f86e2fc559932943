"""The codecs: `ints(n)` and `text(n)`."""

from itertools import islice

import numpy as np
import pyarrow as pa
import pyppmd
from pcodec import standalone

import floats
from marks import fill
from phrases import BLOCK, deal, prefix_code, read_block, spell
from variants import variant
from wire import Bits, Cursor, pick, require, signed, unfold


def ints(src, n):
    return [signed(value) for value in stream(INTEGER_CODECS, src, n)]


def text(src, n):
    return stream(TEXT_CODECS, src, n)


def stream(codecs, src, n):
    if n == 0:
        return []
    codec = src.u8()
    require(codec in codecs, "a codec is known")
    src.depth += 1
    require(src.depth <= 12, "streams nest at most 12 deep")
    values = codecs[codec](src, n)
    src.depth -= 1
    require(len(values) == n, "a stream has as many values as it should")
    return values


def split(items, lengths):
    require(min(lengths, default=0) >= 0, "no length is negative")
    require(sum(lengths) == len(items), "lengths add up to their items")
    at = 0
    return [items[at : (at := at + length)] for length in lengths]


def unzstd(frame):
    require(frame[4] >> 5, "a Zstandard frame states its content size")
    return pa.input_stream(pa.py_buffer(frame), compression="zstd").read()


def constant(src, n):
    return [src.int()] * n


def unpack(data, width, n):
    with Bits(data) as bits:
        return [bits.take(width) for _ in range(n)]


def bitpack(src, n):
    values, base = [], 0
    for start in range(0, n, 512):
        count = min(512, n - start)
        width = src.u8()
        require(width <= 64, "a width is at most 64")
        base += src.int()
        data = src.take((count * width + 7) // 8)
        if count < 512:
            offsets = unpack(data, width, count)
        else:
            words = np.frombuffer(data, "<u8")
            lanes = [unpack(words[lane::8].tobytes(), width, 64) for lane in range(8)]
            offsets = [lanes[i % 8][i // 8] for i in range(512)]
        values += [base + offset for offset in offsets]
    return values


def entropy_table(weights, log):
    size = 1 << log
    require(sum(weights) == size, "the weights add up to the size of the table")
    bins, state = [None] * size, 0
    for index, weight in enumerate(weights):
        for _ in range(weight):
            bins[state] = index
            state = (state + size // 2 + size // 8 + 3) % size
    counters, table = list(weights), []
    for index in bins:
        x = counters[index]
        counters[index] += 1
        bits = log + 1 - x.bit_length()
        table.append((index, bits, (x << bits) - size))
    return table


def entropy(src, n):
    return entropy_with_entries(src, n)[0]


def entropy_with_entries(src, n):
    """The values, and before every eighth the place in both bit streams and the states."""
    low, count = src.int(), src.uint()
    k, log = divmod(src.u8(), 16)
    require(1 <= count <= min(n, 2**14) and 4 <= log <= 14, "bins and states are in range")
    lows, widths, weights, width = [], [], [], 0
    bins, entries, offset = [], {}, 0
    with Bits(src.blob()) as bits:
        for index in range(count):
            if index:
                low += bits.sized(width) + 1
            width += unfold(bits.sized(0))
            lows.append(low)
            widths.append(width)
            weights.append(bits.sized(k) + 1)
        table = entropy_table(weights, log)
        states = [bits.take(log) for _ in range(8)]
        for i in range(n):
            if i % 8 == 0:
                entries[i] = bits.at, offset, list(states)
            index, width, following = table[states[i % 8]]
            states[i % 8] = following + bits.take(width)
            bins.append(index)
            offset += widths[index]
    if not any(widths):
        return [lows[index] for index in bins], entries
    with Bits(src.blob()) as bits:
        return [lows[index] + bits.take(widths[index]) for index in bins], entries


def seekable(src, n):
    (values, entries), shift = entropy_with_entries(src, n), src.u8()
    require(3 <= shift <= 27, "the spacing of entry points is in range")
    symbols = offsets = 0
    for i in range(1 << shift, n, 1 << shift):
        symbols, offsets = symbols + src.uint(), offsets + src.uint()
        states = [src.fixed(2) for _ in range(8)]
        require(entries[i] == (symbols, offsets, states), "an entry point is where decoding gets")
        variant("seekable: an entry point into offsets", offsets)
    return values


def radix(src, n):
    base, r, k = src.int(), src.uint(), src.uint()
    require(2 <= r <= 2**16 and 1 <= k <= 32 and r**k <= 2**32, "a radix is in range")
    width, count = (r**k - 1).bit_length(), 16 * -(-n // (16 * k))
    variant("radix: whole bytes to a fraction", width % 8 == 0)
    variant("radix: several blocks", count > 16)
    fractions, values = unpack(src.take(count * width // 8), width, count), []
    for start in range(0, count, 16):
        block = fractions[start : start + 16]
        for _ in range(k):
            digits, block = zip(*(divmod(part * r, 1 << width) for part in block), strict=True)
            values += [base + digit for digit in digits]
    return values[:n]


def tuples(src, n):
    base, width, k = src.int(), src.u8(), src.u8()
    require(k in (2, 4, 8) and k * width <= 32, "a tuple has up to 32 bits")
    variant("tuple: of 2", k == 2)
    variant("tuple: of 4", k == 4)
    variant("tuple: of 8", k == 8)
    variant("tuple: the last is short", n % k)
    packed = ints(src, -(-n // k))
    return [base + (packed[i // k] >> width * (i % k)) % (1 << width) for i in range(n)]


def rle(src, n):
    runs = src.uint()
    require(runs > 0, "there is a run")
    values, lengths = ints(src, runs), ints(src, runs - 1)
    lengths.append(n - sum(lengths))
    require(min(lengths) > 0, "no run is empty")
    return [value for value, length in zip(values, lengths, strict=True) for _ in range(length)]


def delta(src, n):
    modulus = src.uint()
    base = src.int() if modulus else 0
    offsets = [src.int()]
    for step in ints(src, n - 1):
        offset = (offsets[-1] + step) % 2**64
        offsets.append(offset - modulus if offset >= modulus else offset)
    return [base + offset for offset in offsets]


def sparse(src, n):
    common, flags = src.int(), ints(src, n)
    require(set(flags) <= {0, 1}, "a flag is 0 or 1")
    others = iter(ints(src, sum(flags)))
    return [next(others) if flag else common for flag in flags]


def indirect(src, n):
    k = src.u8()
    sizes = ints(src, (n - 1 >> k) + 1)
    dictionaries = split(ints(src, sum(sizes)), sizes)
    return [pick(dictionaries[i >> k], index) for i, index in enumerate(ints(src, n))]


def prefix(src, n):
    repeats = ints(src, (n + 127) // 128)
    rest = iter(ints(src, n - sum(repeats)))
    values = []
    for count in repeats:
        values += [next(rest)] * (count + 1)
        values += islice(rest, 127 - count)
    return values


def scale(src, n):
    base, step = src.int(), src.uint()
    return [base + step * value for value in ints(src, n)]


def decimal(src, n):
    size, places = src.u8(), src.u8()
    require(size in (2, 4, 8) and places <= 15, "a decimal's size and places are in range")
    near = floats.to_ordinals(floats.from_digits(ints(src, n), places, size))
    return [ordinal + fix for ordinal, fix in zip(near, ints(src, n), strict=True)]


def pco(src, n):
    kind, data = src.u8(), src.blob()
    # A newer pco could write what older readers refuse, with nothing else in the file to say so.
    hint_bits = 6 + data[6] % 64 + 1
    version = data[6 + (hint_bits + 7) // 8 :][:2]
    require(data.startswith(b"pco!\3") and version == b"\4\1", "pco has the versions of colfold 1")
    values = standalone.simple_decompress(data)
    require(values.dtype == {0: "i8", 4: "f4", 8: "f8"}.get(kind), "pco has the type that it says")
    if kind:
        return floats.to_ordinals(values)
    return values.tolist()


def zstd_planes(src, n):
    values = [src.int()] * n
    for i in range(src.u8()):
        plane = unzstd(src.blob())
        values = [value + (byte << 8 * i) for value, byte in zip(values, plane, strict=True)]
    return values


def delimited(src, n, is_terminated, decompress):
    if not is_terminated:
        lengths = ints(src, n)
        return split(decompress(), lengths)
    terminator = src.take(1)
    *values, rest = decompress().split(terminator)
    require(not rest, "a terminator follows each value")
    return values


def zstd_text(src, n):
    return delimited(src, n, src.flag(), lambda: unzstd(src.blob()))


def plain(src, n):
    lengths = ints(src, n)
    return split(src.take(sum(lengths)), lengths)


def front(src, n):
    values, last = [], b""
    for shared, rest in zip(ints(src, n), text(src, n), strict=True):
        require(0 <= shared <= len(last), "a value shares no more than there is")
        last = last[:shared] + rest
        values.append(last)
    return values


def fsst(src, n):
    lengths = ints(src, n)
    symbols = [src.take(src.u8()) for _ in range(src.u8())]
    codes, data = iter(src.blob()), bytearray()
    for code in codes:
        if code == 255:
            data.append(next(codes))
        else:
            data += symbols[code]
    return split(bytes(data), lengths)


def words(src, n):
    count, more, size = src.uint(), src.uint(), src.uint()
    tokens, ends = text(src, count), ints(src, count)
    firsts, further = ints(src, n), ints(src, more)[::-1]
    values = []
    for token in firsts:
        value = pick(tokens, token)
        while not ends[token]:
            token = further.pop()
            value += pick(tokens, token)
        values.append(value)
    require(not further and sum(map(len, values)) == size, "the tokens make up the values")
    return values


def numeral(src, n):
    start, digits, numbers = src.blob(), src.uint(), ints(src, n)
    require(digits <= 18 and min(numbers) >= 0, "a numeral is in range")
    return [start + str(number).zfill(digits).encode() for number in numbers]


def pattern(src, n):
    width, flags = src.uint(), ints(src, n)
    require(1 <= width <= 256 and set(flags) <= {0, 1}, "a pattern's width and flags are in range")
    others, alphabets = text(src, sum(flags)), []
    spelled = [b""] * (n - len(others))
    while len(alphabets) < width:
        places = src.uint()
        require(1 <= places <= width - len(alphabets), "a field lies within the width")
        for _ in range(places):
            alphabets.append(src.blob() or alphabets[-1])
        for row, number in enumerate(ints(src, len(spelled))):
            field = b""
            for alphabet in reversed(alphabets[-places:]):
                number, digit = divmod(number, len(alphabet))
                field = alphabet[digit : digit + 1] + field
            require(number == 0, "a number is within its field's range")
            spelled[row] += field
    sources = [iter(spelled), iter(others)]
    return [next(sources[flag]) for flag in flags]


def phrases(src, n):
    word_count, phrase_count, tiers, contexts, length = (src.uint() for _ in range(5))
    count = word_count + phrase_count
    require(count <= min(2**20, 2**12 + 64 * src.left()), "a text's tokens are in range")
    require(tiers <= 512 and 1 <= contexts <= 16 and length, "tiers and contexts are in range")
    tokens = spell(text(src, word_count), ints(src, phrase_count), ints(src, phrase_count))
    groups = deal(ints(src, count), tiers)
    sets = ints(src, count)
    require(all(0 <= context < contexts for context in sets), "a token sets a context")
    lengths = split(ints(src, contexts * len(groups)), [len(groups)] * contexts)
    codes = [prefix_code(each, groups) for each in lengths]
    counts = [min(BLOCK, length - start) for start in range(0, length, BLOCK)]
    ends, spelled, sizes = (ints(src, len(counts)) for _ in range(3))
    variant("phrases: several contexts", contexts > 1)
    variant("phrases: several blocks", len(counts) > 1)
    values = [b""]
    for number, data in enumerate(split(src.blob(), sizes)):
        variant("phrases: a value runs on into a block", values[-1])
        block = [tokens[token] for token in read_block(data, counts[number], codes, sets)]
        found = sum(token.ends for token in block), sum(len(token.text) for token in block)
        require(found == (ends[number], spelled[number]), "a block has its values and bytes")
        for token in block:
            values[-1] += token.text
            if token.ends:
                values.append(b"")
    require(block[-1].ends, "the last token ends a value")
    return values[:-1]


def hexadecimal(src, n):
    shape, capitals, flags = src.blob(), src.flag(), ints(src, n)
    digits = shape.count(0)
    require(digits and len(shape) <= 256 and set(flags) <= {0, 1}, "a shape and flags are in range")
    variant("hex: capitals", capitals)
    variant("hex: an odd number of digits", digits % 2)
    variant("hex: only digits", digits == len(shape))
    variant("hex: other values", any(flags))
    others = iter(text(src, sum(flags)))

    def shaped():
        halves = src.take((digits + 1) // 2).hex()
        halves = iter((halves.upper() if capitals else halves).encode())
        return bytes(byte or next(halves) for byte in shape)

    return [next(others) if flag else shaped() for flag in flags]


def repeats(src, n):
    from_newest, picks = src.flag(), ints(src, n)
    different, taken, values = iter(text(src, picks.count(0))), [], []
    for choice in picks:
        if choice == 0:
            taken.append(next(different))
            values.append(taken[-1])
        elif variant("repeats: the value before", choice == 1):
            values.append(pick(values, len(values) - 1))
        elif variant("repeats: back from the newest", from_newest):
            values.append(pick(taken, len(taken) - 1 - (choice - 2)))
        else:
            values.append(pick(taken, choice - 2))
    return values


def fields(src, n):
    size, count = src.uint(), src.uint()
    require(count <= 157, "the fields are in range")
    skeletons = text(src, n)
    variables = [text(src, src.uint())[::-1] for _ in range(count)]
    stored = sum(len(value) for values in (skeletons, *variables) for value in values)
    require(size >> 8 <= stored, "the values are at most 256 times their parts")

    def meaning(k):
        if variant("fields: a variable again", k <= 32):
            return pick(taken, len(taken) - k)
        field = pick(variables, k - 33)
        require(field, "a field has a variable for each mark")
        taken.append(field.pop())
        return taken[-1]

    values = []
    for skeleton in skeletons:
        taken = []
        variant("fields: the marker itself", b"\xff@" in skeleton)
        values.append(fill(skeleton, b"\xff", meaning))
    require(not any(variables), "every variable is taken")
    require(sum(map(len, values)) == size, "the values have their bytes")
    return values


def nested_text(blob, n, depth):
    with Cursor(blob, depth) as src:
        return text(src, n)


def blocks(src, n):
    values = []
    for number in range(src.uint()):
        variant("blocks: a later one", number)
        count, size, blob = src.uint(), src.uint(), src.blob()
        require(size >> 16 <= len(blob), "a block's values are at most 65,536 times its blob")
        block = nested_text(blob, count, src.depth)
        require(sum(map(len, block)) == size, "a block has its bytes")
        values += block
    return values


def ppmd(src, n):
    def decompress():
        size, order, k = src.uint(), src.uint(), src.uint()
        require(size <= 2**24 and 2 <= order <= 16 and 16 <= k <= 25, "a model is in range")
        data = pyppmd.Ppmd7Decoder(order, 1 << k).decode(src.blob(), size)
        require(len(data) == size, "a model gives its bytes")
        return data

    return delimited(src, n, variant("ppmd: a terminator", src.flag()), decompress)


def scripts(src, n):
    count, chosen = src.uint(), ints(src, n)
    require(count <= 16, "the scripts are in range")
    groups = [iter(nested_text(src.blob(), chosen.count(i), src.depth)) for i in range(count)]
    variant("scripts: several", len(set(chosen)) > 1)
    return [next(pick(groups, group)) for group in chosen]


INTEGER_CODECS = {
    0: constant,
    1: bitpack,
    2: entropy,
    3: rle,
    4: delta,
    5: sparse,
    6: indirect,
    7: prefix,
    8: scale,
    9: decimal,
    10: pco,
    11: zstd_planes,
    18: seekable,
    19: radix,
    20: tuples,
}
TEXT_CODECS = {
    11: zstd_text,
    12: plain,
    13: front,
    14: fsst,
    15: words,
    16: numeral,
    17: pattern,
    21: phrases,
    22: hexadecimal,
    23: repeats,
    24: fields,
    25: blocks,
    26: ppmd,
    27: scripts,
}
