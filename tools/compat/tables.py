"""Seeded tables of the kinds for which format 2 has codecs and models."""

import json
import random
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet

ROWS = 3000
Row = dict[str, Any]
WORDS = [
    start + middle + end
    for start in ["b", "st", "gr", "m", "th"]
    for middle in ["a", "ou", "ee", "i"]
    for end in ["nd", "rk", "ll", "tion", "ng"]
]


def requests(row: int, chance: random.Random) -> Row:
    user, page = chance.randrange(10**6), chance.choice(WORDS)
    address = ".".join(str(chance.randrange(256)) for _ in range(4))
    return {
        "id": str(uuid.UUID(int=chance.getrandbits(128))),
        "user": user,
        "address": address,
        "url": f"https://example.org/users/{user}/{page}",
        "line": f"INFO request {row} from {address} took {chance.randrange(900)} ms",
        "body": json.dumps({"user": user, "page": page, "score": round(chance.random(), 3)}),
    }


def prose(row: int, chance: random.Random) -> Row:
    words = chance.choices(WORDS, [1 / rank for rank in range(1, len(WORDS) + 1)], k=25)
    return {"text": " ".join(words).capitalize() + ".", "name": chance.choice(["北京", "Αθήνα"])}


def fares(row: int, chance: random.Random) -> Row:
    units, cents, kind = chance.randrange(1, 50), chance.randrange(10**5), chance.randrange(3)
    return {
        "units": units,
        "cents": cents,
        "total": units * cents,
        "kind": kind,
        "tip": round(chance.gauss(10**kind, 10**kind / 5), 2) if row % 7 else None,
        "dice": chance.randrange(6),
    }


def nested(row: int, chance: random.Random) -> Row:
    prices = [chance.randrange(10**4) for _ in range(chance.randrange(4))]
    return {
        "items": [
            {"price": price, "twice": 2 * price, "tag": WORDS[price % 9]} for price in prices
        ],
        "vector": [chance.gauss(0, 1) for _ in range(8)],
    }


KINDS: list[Callable[[int, random.Random], Row]] = [requests, prose, fares, nested]


def write_all(folder: Path) -> list[Path]:
    paths = [folder / f"{kind.__name__}.parquet" for kind in KINDS]
    for kind, path in zip(KINDS, paths, strict=True):
        chance = random.Random(1)
        pa.parquet.write_table(
            pa.Table.from_pylist([kind(row, chance) for row in range(ROWS)]), path
        )
    return paths
