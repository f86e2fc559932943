"""Gives each target of tools/fuzz its first inputs: the fixtures, and their footers and streams."""

import hashlib
from pathlib import Path
from unittest.mock import patch

import reader
import streams

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "fixtures"
# A fuzzer learns less from a larger input, and takes longer over it.
MOST_BYTES = 6000
MOST_ROWS = 10_000
STREAMS_OF_A_KIND = 12

QUERIES = [
    "i BETWEEN -1 AND 7 OR NOT (f >= 1.5e0 AND s IS NOT NULL)",
    "s LIKE 'é%' OR s NOT IN ('', 'a') OR s ILIKE '_x\\%'",
    "d >= DATE '2024-01-05' AND year(d) <> 1970",
    "sum(i * 2 - 1) / count(*)",
    "count(DISTINCT s) FILTER (WHERE f < 0)",
    "quantile_cont(f, 0.9)",
    "CASE WHEN i % 2 = 1 THEN abs(f) ELSE coalesce(f, 0) END",
    "date_trunc('month', d)",
    "CAST(i AS DOUBLE) + length(upper(s)) > 1",
]
TEXTS = [
    'a;b\r\n"1,5";"x ""y"""\r\n2,25;\r\n'.encode("utf-16"),
    b"# note\nday        time   n\n05/01/24   10:30  007\n31/12/24   23:59  1e3\n",
    b'[{"a": {"b": [1, 2.5, null]}, "t": "2024-01-05T10:00:00+01:00"}, {"a": null}]',
]


def save(target, data):
    folder = ROOT / "tools" / "fuzz" / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    if len(data) <= MOST_BYTES:
        (folder / hashlib.sha1(data).hexdigest()).write_bytes(data)


def streams_of(file):
    """The rows of a file, and each stream at any depth with its number of values."""
    found, decode = [], streams.stream

    def record(codecs, src, n):
        start = src.at
        values = decode(codecs, src, n)
        found.append((n, src.data[start : src.at]))
        return values

    with patch.object(streams, "stream", record):
        return reader.read(file).rows, found


def main():
    by_codec = {}
    for path in sorted(FIXTURES.glob("v*/*.cfd")):
        file = path.read_bytes()
        rows, found = streams_of(file)
        if rows <= MOST_ROWS:
            save("file", file)
        start = len(file) - 14 - int.from_bytes(file[-14:-10], "little")
        save("footer", start.to_bytes(4, "little") + file[start:-14])
        for n, data in found:
            if 0 < n <= MOST_ROWS and len(data) + 2 <= MOST_BYTES:
                by_codec.setdefault(data[0], set()).add(n.to_bytes(2, "little") + data)
    for inputs in by_codec.values():
        for data in sorted(inputs, key=len, reverse=True)[:: 1 + len(inputs) // STREAMS_OF_A_KIND]:
            save("codecs", data)
    for query in QUERIES:
        save("filter", query.encode())
    for name in ("sales.csv", "stations.tsv", "events.jsonl"):
        save("text", b"".join((FIXTURES / name).read_bytes().splitlines(keepends=True)[:5]))
    for text in TEXTS:
        save("text", text)


if __name__ == "__main__":
    main()
