"""Avro files that fastavro writes, against what it reads of them."""

import datetime
import decimal
import io
import uuid

import fastavro
import pytest

import colfold

UTC = datetime.UTC


def logical(base, name, **more):
    return {"type": base, "logicalType": name, **more}


POINT = {"type": "record", "name": "point", "fields": [{"name": "x", "type": ["null", "float"]}]}
COLUMNS = {
    "id": ("long", lambda n: n * 2**40 - 5),
    "name": (["null", "string"], lambda n: None if n % 3 else f"né {n}"),
    "late_null": (["double", "null"], lambda n: n / 8 if n % 2 else None),
    "raw": ("bytes", lambda n: bytes([n % 256, 0])),
    "code": ({"type": "fixed", "name": "code", "size": 2}, lambda n: bytes([1, n % 256])),
    "size": ({"type": "enum", "name": "size", "symbols": ["S", "M", "L"]}, lambda n: "LS"[n % 2]),
    "tags": ({"type": "array", "items": "string"}, lambda n: ["a", "b"][: n % 3]),
    "point": (["null", POINT], lambda n: {"x": n / 2} if n % 4 else None),
    "either": (["long", "string"], lambda n: n if n % 2 else "even"),
    "key": (logical("string", "uuid"), lambda n: uuid.UUID(int=n << 100)),
    "day": (logical("int", "date"), lambda n: datetime.date(1969, 12, 1 + n % 28)),
    "clock": (logical("long", "time-micros"), lambda n: datetime.time(23, 59, 59, n)),
    "at": (
        logical("long", "timestamp-micros"),
        lambda n: datetime.datetime(2024, 3, 31, 1, 30, 0, n, tzinfo=UTC),
    ),
    "price": (
        logical("bytes", "decimal", precision=20, scale=2),
        lambda n: decimal.Decimal(n - 50) / 100,
    ),
}
SCHEMA = {
    "type": "record",
    "name": "row",
    "fields": [{"name": name, "type": kind} for name, (kind, _) in COLUMNS.items()],
}


def avro(rows, codec="null"):
    file = io.BytesIO()
    records = ({name: value(n) for name, (_, value) in COLUMNS.items()} for n in range(rows))
    fastavro.writer(file, SCHEMA, records, codec=codec, sync_interval=500)
    return file.getvalue()


@pytest.mark.parametrize(
    ("codec", "rows"), [("null", 300), ("deflate", 300), ("bzip2", 40), ("xz", 40), ("null", 0)]
)
def test_every_type_comes_back(codec, rows, tmp_path):
    source, output = tmp_path / "in.avro", tmp_path / "out.cfd"
    source.write_bytes(avro(rows, codec))
    colfold.convert(source, output, keep_order=True)
    table = colfold.open(output).to_arrow()
    assert table.column_names == list(COLUMNS)
    assert table.to_pylist() == list(fastavro.reader(io.BytesIO(source.read_bytes())))
    assert colfold.verify(output, against=source) == rows


def test_a_file_that_is_cut_or_miscounts_a_block_is_refused(tmp_path):
    whole, source = avro(30), tmp_path / "in.avro"
    sync = whole[-16:]
    count = whole.index(sync) + 16
    miscounted = [whole[:count] + bytes([n]) + whole[count + 1 :] for n in (0, 2, 126, 3)]
    cut = [whole[:end] for end in range(4, len(whole), 37) if not whole[:end].endswith(sync)]
    for data in [*miscounted, *cut, whole[:-1]]:
        source.write_bytes(data)
        with pytest.raises(ValueError, match=r"in\.avro.*Avro"):
            colfold.convert(source, tmp_path / "out.cfd")
    assert [path.name for path in tmp_path.iterdir()] == ["in.avro"]
