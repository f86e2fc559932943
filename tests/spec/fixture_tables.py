"""The tables of fixtures/v2. Each function gives one file's, and how it is to be written."""

import random
from datetime import time
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa


class Recipe(NamedTuple):
    table: pa.Table
    flags: tuple = ("--row-order", "input")
    references: tuple = ()  # as a saved plan has them


RECIPES = {}


def fixture(make):
    RECIPES[make.__name__.replace("_", "-")] = lambda: make(random.Random(make.__name__))
    return make


def forced(codec, **columns):
    return Recipe(pa.table(columns), ("--row-order", "input", "--codec", codec))


def planned(columns, *references):
    return Recipe(pa.table(columns), (), references)


def indexed(columns, *flags):
    flags = flags or ("--row-order", "input")
    return Recipe(pa.table(columns), (*flags, "--index", ",".join(columns)))


def numbers(draw, count, limit, low=0):
    return [draw.randrange(low, limit) for _ in range(count)]


def holed(values, every=23):
    return [None if row % every == 5 else value for row, value in enumerate(values)]


def word(draw, first="g", length=7):
    return "".join(chr(ord(first) + draw.randrange(20)) for _ in range(length))


def lists(items, lengths):
    offsets = np.cumsum([0, *(length or 0 for length in lengths)], dtype=np.int32)
    nulls = pa.array([length is None for length in lengths])
    return pa.ListArray.from_arrays(offsets, items, mask=nulls)


# Codecs


@fixture
def codec_seekable(draw):
    skewed = draw.choices(range(3), [30, 1, 6], k=600)
    return forced("seekable", skewed=skewed, spread=holed(numbers(draw, 600, 200)))


@fixture
def codec_radix(draw):
    sizes = {"three": 3, "ten": 10, "bytes": 250, "most": 65_000}
    return forced("radix", **{name: numbers(draw, 330, n - 1, -1) for name, n in sizes.items()})


@fixture
def codec_tuple(draw):
    widths = {"eights": 3, "fours": 7, "twos": 9}
    columns = {name: numbers(draw, 602, 2**width - 4, -4) for name, width in widths.items()}
    return forced("tuple", **columns)


@fixture
def codec_phrases(draw):
    vocabulary = [[word(draw, length=4) for _ in range(size)] for size in (3, 11, 23, 7, 47)]
    vocabulary[3] += ["naïve", "日本", "x" * 40]

    def sentence():
        kinds = (vocabulary * 6)[: draw.randrange(30)]
        return " ".join(map(draw.choice, kinds)) + draw.choice([".", ", and so on.", ""])

    short = ["yes" if row > 22 else word(draw, length=3) for row in range(400)]
    return forced("phrases", prose=holed([sentence() for _ in range(400)]), short=short)


@fixture
def codec_hex(draw):
    def ticket():
        return f"{draw.getrandbits(12):03X}-é-{draw.getrandbits(16):04X}"

    tickets = ["unknown" if row % 17 == 9 else ticket() for row in range(40)]
    return forced("hex", hash=[draw.randbytes(6).hex() for _ in range(40)], ticket=holed(tickets))


@fixture
def codec_repeats(draw):
    names = [word(draw) for _ in range(130)]
    common = [names[min(numbers(draw, 3, 20))] for _ in range(400)]
    recent = [names[row // 4 + draw.randrange(3)] for row in range(400)]
    return forced("repeats", common=holed(common), recent=recent)


@fixture
def codec_fields(draw):
    def event():
        user, number, head = word(draw), draw.getrandbits(24), draw.randbytes(8).hex()
        return f'{{"user":"{user}","id":{number},"head":"{head}","link":"/{user}/{number}"}}'

    frames = [b"\xff\xfe length %d" % draw.getrandbits(20) for _ in range(40)]
    return forced("fields", event=holed([event() for _ in range(40)]), frame=frames)


@fixture
def codec_blocks(draw):
    return forced("blocks", name=holed([word(draw) for _ in range(60)]))


@fixture
def codec_ppmd(draw):
    words = [word(draw, length=length) for length in (2, 3, 5, 8)]
    lines = [" ".join(draw.choices(words, k=draw.randrange(6))) for _ in range(60)]
    return forced("ppmd", line=holed(lines), code=[word(draw, length=3) for _ in range(60)])


@fixture
def codec_scripts(draw):
    names = [word(draw, draw.choice("gαبก北"), 4) for _ in range(60)]  # noqa: RUF001
    return forced("scripts", name=holed(names), latin=[word(draw, length=3) for _ in range(60)])


# Formulas


def operand(column, places=0):
    return {"column": column, "places": places}


def formula(column, *terms, offset=0, divisor=1, step=1, **quotient):
    saved = {"terms": terms, "offset": offset, "divisor": divisor, "step": step}
    if quotient:
        plain = {"count": None, "splits": False, "places": None, "significant": 0, "single": False}
        saved["quotient"] = plain | quotient
    return {"column": column, "formula": saved}


@fixture
def formula_rate(draw):
    price = numbers(draw, 40, 2**24, -(2**24))
    tax = [(cents * 825 + 5000) // 10_000 for cents in price]
    return planned(
        {"price": holed(price, 31), "tax": holed(tax)},
        formula("tax", (operand("price"), 825), offset=5000, divisor=10_000),
    )


@fixture
def formula_weights(draw):
    days = draw.choices(numbers(draw, 4, 2**20), k=150)
    hours, seconds, shop = numbers(draw, 150, 24), numbers(draw, 150, 3600), numbers(draw, 150, 4)
    total = [86_400 * d + 3600 * h - s for d, h, s in zip(days, hours, seconds, strict=True)]
    minute = [(s + 30) // 60 * 60 for s in seconds]
    fee = [7 * s + (kind + 2) ** 11 for s, kind in zip(seconds, shop, strict=True)]
    weights = (operand("days"), 86_400), (operand("hours"), 3600), (operand("seconds"), -1)
    return planned(
        {"days": days, "hours": hours, "seconds": seconds, "shop": shop}
        | {"total": total, "minute": minute, "fee": fee},
        formula("total", *weights),
        formula("minute", (operand("seconds"), 1), offset=30, divisor=60, step=60),
        formula("fee", (operand("seconds"), 7)) | {"lookup": ["shop"]},
    )


@fixture
def formula_averages(draw):
    counts = numbers(draw, 120, 90, -1)
    means = [draw.randrange(10**3, 10 ** draw.randrange(4, 7)) / max(n, 1) for n in counts]
    significant = [float(f"{mean:.9e}") for mean in means]
    fixed = [round(mean, 9) for mean in means]
    significant[7:10] = fixed[7:10] = float("nan"), 0.1 + 0.2, -0.0
    per_count = {"scale": 0, "count": operand("count")}
    return planned(
        {"count": holed(counts, 37), "exact": means, "significant": holed(significant)}
        | {"fixed": fixed, "millionths": [round(mean * 10**6) for mean in means]},
        formula("exact", **per_count),
        formula("significant", **per_count, splits=True, places=11, significant=10),
        formula("fixed", **per_count, splits=True, places=9),
        formula("millionths", scale=-6, count=operand("count")),
    )


@fixture
def formula_floats(draw):
    fares, tips = numbers(draw, 100, 2**20), numbers(draw, 100, 2**12)

    def money(cents):
        return [float("inf") if row == 9 else n / 100 for row, n in enumerate(cents)]

    total = money(map(sum, zip(fares, tips, strict=True)))
    return planned(
        {"fare": money(fares), "tip": money(tips), "total": total}
        | {"single": pa.array(total, pa.float32())}
        | {"was_single": np.float32(money(numbers(draw, 100, 9000))).astype(np.float64)}
        | {"millions": [n * 1e6 for n in money([100 * n for n in fares])]},
        formula("total", (operand("fare", 2), 1), (operand("tip", 2), 1), scale=2),
        formula("single", (operand("fare", 2), 1), (operand("tip", 2), 1), scale=2),
        formula("was_single", scale=2, single=True),
        formula("millions", (operand("fare", 2), 1), scale=-6),
    )


# Groups


def by(column, classes, steps=False):
    return {"column": column, "steps": steps, "classes": classes}


def grouped(column, *classifiers):
    return {"column": column, "grouped_by": classifiers}


@fixture
def groups_sensor(draw):
    sensors = holed(numbers(draw, 90, 2), 6)
    centres = {0: 10**9, 1: -(10**6), None: 10**12}
    return planned(
        {"sensor": [None if n is None else f"sensor {n}" for n in sensors]}
        | {"reading": [centres[n] + draw.randrange(64) for n in sensors]},
        grouped("reading", by("sensor", 4)),
    )


@fixture
def groups_steps(draw):
    moves, trips, places = numbers(draw, 999, 3), [0], [0]
    for move in moves:
        trips.append(trips[-1] + (move == 0))
        places.append(places[-1] + draw.randrange(4) if move else draw.getrandbits(16))
    states, following = [0], [((5 * state + 3) % 16, (11 * state + 6) % 16) for state in range(16)]
    for _ in moves:
        states.append(draw.choice(following[states[-1]]))
    odometer = np.cumsum([state**5 for state in states])
    return planned(
        {"trip": trips, "place": places, "odometer": odometer, "state": states},
        grouped("place", by("trip", 2, steps=True)),
        grouped("odometer", by(None, 16, steps=True)),
        grouped("state", by(None, 16)),
    )


@fixture
def groups_combined(draw):
    rows = range(600)
    a, b, base = numbers(draw, 600, 2), numbers(draw, 600, 2), numbers(draw, 600, 2**10)
    levels = sorted(numbers(draw, 6, 2**40))
    c = [levels[draw.randrange(6 if a[row] else 3)] for row in rows]
    key, names = numbers(draw, 600, 6), [word(draw) for _ in range(48)]

    def noise(row):
        return 10**6 * a[row] + draw.randrange(64 if a[row] else 2)

    columns = {"a": a, "b": b, "c": c, "base": base, "key": key}
    columns["three"] = [(a[row] + 3 * b[row] + c[row] % 5) ** 7 + draw.randrange(9) for row in rows]
    columns["sum"] = [base[row] + noise(row) for row in rows]
    columns["multiple"] = [5 * base[row] + noise(row) for row in rows]
    columns["name"] = [names[8 * key[row] + a[row] * draw.randrange(8)] for row in rows]
    return planned(
        columns,
        grouped("three", by("a", 2), by("b", 2), by("c", 6)),
        grouped("sum", by("a", 2)) | {"plus": ["base"]},
        grouped("multiple", by("a", 2)) | formula("multiple", (operand("base"), 5)),
        grouped("name", by("a", 2)) | {"lookup": ["key"]},
    )


@fixture
def items(draw):
    lengths = holed(numbers(draw, 50, 6))
    keys = numbers(draw, sum(filter(None, lengths)), 8)
    values = holed([(key + 2) ** 7 for key in keys], 50)
    pairs = pa.StructArray.from_arrays([keys, values], ["key", "value"])
    return planned(
        {"pairs": lists(pairs, lengths)},
        {"column": "pairs.item.value", "lookup": ["pairs.item.key"]},
    )


# Splices


@fixture
def splice_rows(draw):
    rows = range(80)
    names = [f"{word(draw)}/{word(draw)}" if row % 9 else word(draw) for row in rows]
    ids = holed(numbers(draw, 80, 10**9, -(10**9)))
    shelves = draw.choices([word(draw, length=12) for _ in range(6)], k=80)

    def link(row):
        owner, _, name = names[row].partition("/")
        return f"//{name or owner}.{shelves[row]}?id={ids[row] or ''}&by={owner}"

    return planned(
        {"name": names, "id": ids, "shelf": shelves, "link": holed(map(link, rows), 31)}
        | {"raw": [b"\xfe\xff" + name.encode() for name in names]},
        {"column": "link", "splices": ["name", "id", "shelf"]},
        {"column": "raw", "splices": ["name"]},
    )


@fixture
def splice_items(draw):
    names, lengths = [word(draw, length=9) for _ in range(24)], holed(numbers(draw, 24, 4))
    needs = [f"{name}-{at}" for name, n in zip(names, lengths, strict=True) for at in range(n or 0)]
    return planned(
        {"name": names, "needs": lists(holed(needs), lengths)},
        {"column": "needs.item", "splices": ["needs", "name"]},
    )


# Indexes


@fixture
def index_bitmap(draw):
    return indexed(
        {"number": holed(numbers(draw, 30, 3, -2)), "word": draw.choices(["yes", "no"], k=30)}
    )


@fixture
def index_filter(draw):
    return indexed(
        {
            "serial": holed(numbers(draw, 14, 2**62, -(2**62))),
            "hash": [draw.randbytes(8).hex() for _ in range(14)],
        }
    )


@fixture
def index_domains(draw):
    cents = numbers(draw, 200, 9)
    return indexed(
        {
            "digits": [n / 100 for n in cents],
            "floats": [n / 7 for n in cents],
            "narrow": pa.array(map(Decimal, cents), pa.decimal128(20, 0)),
            "wide": pa.array([Decimal(n * 10**25) for n in cents], pa.decimal128(30, 0)),
        },
        *("--keep-order", "--sort-by", "digits"),
    )


@fixture
def index_pages(_):
    rows = range(9000)
    return indexed(
        {
            "turn": [row % 3 for row in rows],
            "serial": [None if row % 2 else row for row in rows],
            "rare": [None if row % 30 else row**5 % (2**61 - 1) for row in rows],
        }
    )


# Settings that later writes follow


@fixture
def settings(draw):
    return Recipe(pa.table({"n": numbers(draw, 50, 9)}), ("--keep-order", "--profile", "fast"))


# Metadata that gives a column its meaning


@fixture
def marks(_):
    def parquet(name):
        return {"PARQUET:type": name}

    columns = {
        "enum": (["clubs"], pa.string(), parquet("ENUM")),
        "bson": ([b"\5\0\0\0\0"], pa.binary(), parquet("BSON")),
        "int96": ([10**15], pa.timestamp("us"), parquet("INT96")),
        "int128": ([Decimal(-(10**30))], pa.decimal128(38, 0), parquet("INT128")),
        "uint128": ([Decimal(2**128 - 1)], pa.decimal256(39, 0), parquet("UINT128")),
        "utc": ([time(10)], pa.time64("us"), {"adjusted_to_utc": ""}),
        "hugeint": ([Decimal(10**30)], pa.decimal128(38, 0), {"duckdb.type": "HUGEINT"}),
        "bit": (["101"], pa.string(), {"duckdb.type": "BIT"}),
    }
    fields = [pa.field(name, type, metadata=mark) for name, (_, type, mark) in columns.items()]
    return Recipe(pa.table([values for values, _, _ in columns.values()], pa.schema(fields)))
