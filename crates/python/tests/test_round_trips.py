"""What DuckDB, pandas, Polars and pyarrow write comes back as they would read it."""

import datetime
import decimal
import json
import os
import struct
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

COMMAND = [os.environ["COLFOLD"]] if "COLFOLD" in os.environ else [sys.executable, "-m", "colfold"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0):
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done


def outputs(source):
    """The Parquet files that come of `source` by each way, with its rows in the order of `id`."""
    run("convert", source, "-o", "t.cfd", "--sort-by", "id", "--force")
    run("verify", "t.cfd", "--against", source)
    run("scan", "t.cfd", "-o", "scanned.parquet", "--force")
    run("convert", source, "-o", "converted.parquet", "--sort-by", "id", "--force")
    return ["scanned.parquet", "converted.parquet"]


DUCKDB_VALUES = {
    "INTERVAL": ["14 months 3 days 4.005 seconds", "1000 hours", "0 seconds"],
    "UUID": ["6f1c2a9e-03b4-4d57-8a21-9c0de5f7b314", "ffffffff-0000-4000-8000-000000000002"],
    "JSON": ['{"a": 1}', "[]"],
    "DATE": ["infinity", "-infinity", "0001-01-01", "5000000-02-28"],
    "TIMESTAMP": ["infinity", "-infinity", "290000-01-01 01:02:03.000004"],
    "TIMESTAMP_NS": ["infinity", "-infinity", "2024-01-01 01:02:03.000000004"],
    "TIMESTAMP_MS": ["infinity", "2024-01-01 01:02:03.004"],
    "TIMESTAMPTZ": ["-infinity", "1800-01-01 01:02:03+02"],
    "TIMETZ": ["12:00:00+02", "23:59:59.5+00"],
    "TIME": ["24:00:00", "00:00:00.000001"],
    "TIME_NS": ["12:00:00.123456789"],
    "UBIGINT": [str(2**64 - 1), "0"],
    "DECIMAL(38, 3)": ["-" + "9" * 35 + ".999", "0.001"],
    "DECIMAL(4, 1)": ["-999.9"],
    "FLOAT": ["nan", "-inf", "0.1"],
}


def duckdb_table():
    def column(kind, texts):
        return f"([{', '.join(map(repr, texts))}][id + 1])::{kind}"

    flat = (f"{column(*pair)} AS c{at}" for at, pair in enumerate(DUCKDB_VALUES.items()))
    return f"SELECT range AS id, {', '.join(flat)} FROM range(5)"


def as_duckdb_reads(path):
    types = duckdb.sql(f"DESCRIBE FROM '{path}'").fetchall()
    rows = duckdb.sql(f"SELECT COLUMNS(*)::VARCHAR FROM '{path}' ORDER BY id").fetchall()
    return [row[:2] for row in types], rows


@pytest.mark.parametrize("version", ["V1", "V2"])
def test_duckdb_types(version):
    nested = ", ".join(
        f"[c{at}, NULL] AS l{at}, MAP {{'k': {{'v': c{at}}}}} AS m{at}"
        for at in range(len(DUCKDB_VALUES))
    )
    others = """MAP {coalesce(c1, uuid()): c0} AS keyed, {'a': id, 'b': [c3]}::VARIANT AS shredded,
        id::VARIANT AS variant, 'POINT(1 2)'::GEOMETRY AS shape, NULL AS nothing"""
    query = f"SELECT *, {nested}, {others} FROM ({duckdb_table()})"
    duckdb.sql(f"COPY ({query}) TO 'in.parquet' (PARQUET_VERSION {version})")
    for path in outputs("in.parquet"):
        assert as_duckdb_reads(path) == as_duckdb_reads("in.parquet")
        assert pq.read_table(path).num_rows == 5
        run("verify", "t.cfd", "--against", path)


def test_duckdb_deltas_of_33_bits():
    numbers = "(hash(range) % 2**32)::UINTEGER AS u, (u::BIGINT - 2**31)::INTEGER AS i"
    query = f"SELECT range AS id, {numbers}, [i, NULL, nullif(i, -1) // 2] AS l FROM range(3000)"
    duckdb.sql(f"COPY ({query}) TO 'in.parquet' (PARQUET_VERSION V2, DICTIONARY_SIZE_LIMIT 0)")
    assert "DELTA_BINARY_PACKED" in pq.read_metadata("in.parquet").row_group(0).column(2).encodings
    run("convert", "in.parquet", "-o", "out.parquet", "--keep-order")
    assert as_duckdb_reads("out.parquet") == as_duckdb_reads("in.parquet")


def test_text_reads_back_in_duckdb():
    duckdb.sql(f"COPY ({duckdb_table()}) TO 'in.parquet'")
    run("convert", "in.parquet", "-o", "t.cfd")
    run("scan", "t.cfd", "-o", "t.csv")
    lines = run("scan", "t.cfd", "--format", "jsonl").stdout.splitlines()
    objects = [json.loads(line, parse_int=str, parse_float=str) for line in lines]
    types, rows = as_duckdb_reads("in.parquet")
    casts = ", ".join(f"{name}::{kind}::VARCHAR" for name, kind in types)
    for texts in (
        duckdb.read_csv("t.csv", all_varchar=True),
        duckdb.from_arrow(pa.Table.from_pylist(objects)),
    ):
        assert texts.order("id").select(casts).fetchall() == rows


def polars_frame(largest):
    when = datetime.datetime(2024, 3, 31, 1, 30)
    sizes = pl.Enum(["S", "M", "L", "XL"])
    columns = {
        "id": (pl.Int64, [0, 1, 2]),
        "signed": (pl.Int128, [-largest - 1, None, largest]),
        "unsigned": (pl.UInt128, [2 * largest + 1, 5, None]),
        "wide_lists": (pl.List(pl.Struct({"n": pl.Int128})), [[{"n": -5}, None], [], None]),
        "size": (sizes, ["L", None, "S"]),
        "sizes": (pl.List(sizes), [["XL", "S"], None, []]),
        "kind": (pl.Categorical, ["b", "a", None]),
        "half": (pl.Float16, [1.5, None, -0.0]),
        "time": (pl.Time, [when.time(), None, datetime.time(0)]),
        "span": (pl.Duration("ms"), [datetime.timedelta(-3, 5), None, datetime.timedelta(0)]),
        "instant": (pl.Datetime("ns", "Asia/Tokyo"), [when, None, when]),
        "money": (pl.Decimal(20, 2), [decimal.Decimal("-1.25"), None, decimal.Decimal(0)]),
        "pair": (pl.Array(pl.Int8, 2), [[1, 2], None, [None, 4]]),
        "bytes": (pl.Binary, [b"\xff", b"", None]),
        "nothing": (pl.Null, [None] * 3),
    }
    return pl.DataFrame([pl.Series(name, rows, kind) for name, (kind, rows) in columns.items()])


@pytest.mark.parametrize(
    ("write", "largest"),
    [
        ("write_parquet", 2**100),
        ("write_parquet", 2**127 - 1),
        ("write_ipc", 2**127 - 1),
        ("write_ipc_stream", 2**100),
    ],
)
def test_polars_types(write, largest):
    frame = polars_frame(largest)
    getattr(frame, write)("in")
    for path in outputs("in"):
        assert_frame_equal(pl.read_parquet(path), frame)
        assert pl.scan_parquet(path).filter(pl.col("unsigned") == 5).collect().height == 1
    printed = run("scan", "t.cfd", "--columns", "signed,unsigned").stdout.split()
    assert printed[1:] == [f"{-largest - 1},{2 * largest + 1}", ",5", f"{largest},"]


def test_pandas_types():
    moments = pd.to_datetime(["2024-01-01", None, "1999-12-31"])
    sizes = ["S", "M", "L", "XL"]
    frame = pd.DataFrame(
        {
            "id": [0, 1, 2],
            "ordered": pd.Categorical(["L", None, "S"], sizes, ordered=True),
            "unordered": pd.Categorical(["XL", "M", "M"], sizes),
            "unused": pd.Categorical([None] * 3, sizes),
            "no_categories": pd.Categorical([None] * 3, pd.Index([], dtype=str)),
            "of_bytes": pd.Categorical([b"b", b"a", None]),
            "of_booleans": pd.Categorical([True, None, False]),
            "of_integers": pd.Categorical([3, 1, 3], [3, 2, 1], ordered=True),
            "of_floats": pd.Categorical([1.5, None, 2.5]),
            "of_dates": pd.Categorical(moments.date),
            "of_moments": pd.Categorical(moments),
            "of_decimals": pd.Categorical([decimal.Decimal("1.5"), None, decimal.Decimal("2.5")]),
            "seconds": moments.as_unit("s").tz_localize("Asia/Tokyo"),
            "nanoseconds": moments.as_unit("ns"),
            "month": pd.period_range("2020", periods=3, freq="M"),
            "bins": pd.interval_range(0, 3),
            "nullable": pd.array([1, None, 3], "Int8"),
        },
        index=pd.MultiIndex.from_arrays([[*"abc"], [7, 8, 9]], names=["letter", None]),
    )
    frame.attrs = {"source": "survey"}
    frame.to_parquet("in.parquet")
    for path in outputs("in.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(path), pd.read_parquet("in.parquet"))
        assert pd.read_parquet(path).attrs == frame.attrs


def test_categories_survive_many_pages_and_runs():
    names = [f"c{n}" for n in range(700, 0, -1)]
    codes = [-1 if n % 1013 == 0 else n * 7 % 690 if n % 5000 < 900 else 3 for n in range(140_000)]
    frame = pd.DataFrame({"c": pd.Categorical.from_codes(codes, names, ordered=True)})
    frame.to_parquet("in.parquet")
    run("convert", "in.parquet", "-o", "out.parquet", "--keep-order")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), frame)
    expected = [None if code < 0 else names[code] for code in codes]
    assert duckdb.sql("FROM 'out.parquet'").to_arrow_table()["c"].to_pylist() == expected
    assert pl.read_parquet("out.parquet")["c"].to_list() == expected


def pyarrow_table():
    words = pa.array(["b", None, "a"])
    flat = {
        "seconds": pa.array([0, None, 1_700_000_000], pa.timestamp("s", "Asia/Tokyo")),
        "offset": pa.array([0, None, 1], pa.timestamp("ns", "-03:30")),
        "time": pa.array([1, None, 86_399], pa.time32("s")),
        "day": pa.array([0, None, 86_400_000], pa.date64()),
        "span": pa.array([-1, None, 2**40], pa.duration("s")),
        "small": pa.array([decimal.Decimal("1.5"), None, 0], pa.decimal32(5, 1)),
        "huge": pa.array([10**70, None, -1], pa.decimal256(76, 0)),
        "half": pa.array([1.5, None, 0.0]).cast(pa.float16()),
        "uuid": pa.array([b"0123456789abcdef", None, bytes(16)], pa.uuid()),
        "json": pa.array(["{}", None, "1"], pa.json_()),
        "large": words.cast(pa.large_binary()),
        "words": words.dictionary_encode(),
        "flags": pa.array([True, None, False]).dictionary_encode(),
        "codes": pa.array([b"ab", None, b"cd"], pa.binary(2)).dictionary_encode(),
    }
    columns = {"id": [0, 1, 2], "view": words.cast(pa.string_view()), **flat}
    for name, values in flat.items():
        members = pa.StructArray.from_arrays([values], ["x"])
        columns[f"{name}_nested"] = pa.LargeListArray.from_arrays([0, 2, 2, 3], members)
    columns["views"] = pa.ListViewArray.from_arrays([1, 0, 0], [2, 0, 1], flat["seconds"])
    columns["tensor"] = pa.array([[1, 2], [3, 4], [5, 6]], pa.fixed_shape_tensor(pa.int8(), [2]))
    table = pa.table(columns, metadata={"owner": "sales"})
    return table.cast(table.schema.set(0, table.field(0).with_metadata({"unit": "row"})))


@pytest.mark.parametrize("options", [{}, {"store_schema": False}, {"flavor": "spark"}])
def test_pyarrow_types(options):
    pq.write_table(pyarrow_table(), "in.parquet", **options)
    expected = pq.read_table("in.parquet")
    for path in outputs("in.parquet"):
        found = pq.read_table(path)
        assert found.to_pylist() == expected.to_pylist()
        differing = [a.name for a, b in zip(found.schema, expected.schema, strict=True) if a != b]
        assert differing in ([], ["views"])
        assert found.field(0).metadata == expected.field(0).metadata
        assert (found.schema.metadata or {}) == (expected.schema.metadata or {})


def test_int96_is_written_as_int96_even_where_only_some_files_reach_far():
    Path("in").mkdir()
    moments = [datetime.datetime(2024, 5, 1, 12, 0, 0, 250), datetime.datetime(9999, 12, 31)]
    for at, moment in enumerate(moments):
        table = pa.table({"id": [at], "at": [moment], "all": [[moment, None]]})
        pq.write_table(table, f"in/{at}.parquet", flavor="spark", store_schema=False)
    for path in outputs("in"):
        assert pq.ParquetFile(path).schema.column(1).physical_type == "INT96"
        rows = duckdb.sql(f"FROM '{path}'").fetchall()
        assert rows == [(at, moment, [moment, None]) for at, moment in enumerate(moments)]


@pytest.mark.parametrize("in_one_file", [True, False])
def test_keys_widen_when_all_categories_overflow_them(in_one_file):
    parts = [[f"sku-{part}-{n}" for n in range(100)] for part in range(3)]
    frames = [
        pd.DataFrame({"id": range(100 * at, 100 * at + 100), "sku": pd.Categorical(part)})
        for at, part in enumerate(parts)
    ]
    tables = [pa.Table.from_pandas(frame) for frame in frames]
    Path("in").mkdir()
    if in_one_file:
        pq.write_table(pa.concat_tables(tables), "in/all.parquet", row_group_size=100)
    for at, table in enumerate([] if in_one_file else tables):
        pq.write_table(table, f"in/{at}.parquet")
    expected = [sku for part in parts for sku in part]
    for path in outputs("in"):
        assert list(pd.read_parquet(path)["sku"]) == expected
    run("scan", "t.cfd", "-o", "t.arrow")
    assert list(pd.read_feather("t.arrow")["sku"]) == expected


@pytest.mark.parametrize("starts", [(2001, 2003), (2001, 1990), (0, 7)])
def test_each_file_of_a_folder_keeps_its_labels(starts):
    Path("in").mkdir()
    frames = [
        pd.DataFrame({"id": [2 * at, 2 * at + 1]}, index=pd.RangeIndex(start, start + 2))
        for at, start in enumerate(starts)
    ]
    for at, frame in enumerate(frames):
        frame.to_parquet(f"in/{at}.parquet")
    for path in outputs("in"):
        assert pd.read_parquet(path)["id"].to_dict() == pd.concat(frames)["id"].to_dict()


@pytest.mark.parametrize(
    ("choice", "rows"),
    [
        (["--where", "rain > 50"], [1, 3]),
        (["--limit", "3"], [0, 1, 2]),
        (["--rows", "3,2,1,0"], [3, 2, 1, 0]),
        (["--rows", "1..3", "--columns", "rain"], [1, 2]),
    ],
)
def test_a_range_index_labels_the_rows_of_a_scan(choice, rows):
    frame = pd.DataFrame({"rain": [5, 80, 7, 90]}, index=pd.RangeIndex(2010, 2002, -2, name="year"))
    frame.to_parquet("in.parquet")
    run("convert", "in.parquet", "-o", "t.cfd", "--keep-order")
    for name, read in ("out.parquet", pd.read_parquet), ("out.arrow", pd.read_feather):
        run("scan", "t.cfd", *choice, "-o", name)
        pd.testing.assert_frame_equal(read(name), frame.iloc[rows])


def test_geoparquet_is_merged_and_other_losses_are_told():
    Path("in").mkdir()
    for at, kind in enumerate(["Point", "Point Z"]):
        column = {"encoding": "WKB", "geometry_types": [kind], "bbox": [at, -at, at + 1, 5]}
        geo = {"version": "1.1.0", "primary_column": "shape", "columns": {"shape": column}}
        fields = [pa.field("id", pa.int64(), metadata={"unit": kind}), ("shape", pa.binary())]
        schema = pa.schema(fields, {"geo": json.dumps(geo), "run": kind})
        shape = struct.pack("<BIdd", 1, 1, at, 0)
        pq.write_table(pa.table([[at], [shape]], schema=schema), f"in/{at}.parquet")
    notes = run("convert", "in", "-o", "notes.cfd").stderr
    assert '"run" is dropped' in notes
    assert '"unit" of "id" is dropped' in notes
    for path in outputs("in"):
        column = json.loads(pq.read_metadata(path).metadata[b"geo"])["columns"]["shape"]
        assert (column["bbox"], column["geometry_types"]) == ([0, -1, 2, 5], ["Point", "Point Z"])
    run("scan", "t.cfd", "--columns", "id", "-o", "ids.parquet")
    assert b"geo" not in pq.read_metadata("ids.parquet").metadata


def test_the_schema_of_spark_follows_the_columns():
    key = b"org.apache.spark.sql.parquet.row.metadata"
    kinds = {"id": "long", "term": "interval year to month", "n": "long", "gone": "long"}
    listed = {"type": "struct", "fields": [{"name": n, "type": kind} for n, kind in kinds.items()]}
    table = pa.table({name: [1] for name in kinds}, metadata={key: json.dumps(listed)})
    Path("in/city=Oslo").mkdir(parents=True)
    pq.write_table(table, "in/city=Oslo/0.parquet")
    run("convert", "in", "-o", "out.parquet", "--type", "n=double", "--columns", "city,term,n")
    fields = json.loads(pq.read_metadata("out.parquet").metadata[key])["fields"]
    assert [field["type"] for field in fields] == ["string", kinds["term"], "double"]


def test_infinity_stays_infinite_in_a_finer_unit():
    Path("in").mkdir()
    for at, kind in enumerate(["DATE", "TIMESTAMP_MS", "TIMESTAMP"]):
        values = f"({2 * at}, '-infinity'::{kind}), ({2 * at + 1}, '2024-01-01')"
        duckdb.sql(f"COPY (FROM (VALUES {values}) t(id, until)) TO 'in/{at}.parquet'")
    for path in outputs("in"):
        assert [row[1] for row in as_duckdb_reads(path)[1]] == [
            "-infinity",
            "2024-01-01 00:00:00",
        ] * 3


def test_valid_files_are_not_called_damaged():
    pq.write_table(pa.table({"id": [1]}, metadata={b"pickle": b"\x80\x04"}), "binary.parquet")
    assert "not UTF-8" in run("convert", "binary.parquet", "-o", "t.cfd").stderr

    text = pa.array([b"\xff"]).view(pa.string())
    pq.write_table(pa.table({"id": [1], "name": text}), "latin.parquet")
    refusal = run("convert", "latin.parquet", "-o", "u.cfd", status=1).stderr
    assert '"name"' in refusal
    assert "damaged" not in refusal


def test_an_interval_that_parquet_cannot_hold_is_refused():
    table = pa.table({"wait": [pa.MonthDayNano([1, 2, 3])]})
    with pa.ipc.new_file("in.arrow", table.schema) as file:
        file.write(table)
    assert '"wait"' in run("convert", "in.arrow", "-o", "out.parquet", status=1).stderr
    assert not Path("out.parquet").exists()
