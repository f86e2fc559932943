import datetime
import uuid
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from duckdb_helpers import assert_same, connect
from helpers import real_tables

import colfold

pytestmark = pytest.mark.usefixtures("in_folder")


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def db():
    with connect() as connection:
        yield connection


def assert_round_trip(db, query: str) -> None:
    db.sql(f"COPY ({query}) TO 't.cfd' (FORMAT colfold, PROFILE fast)")
    assert_same(db, "FROM 't.cfd'", query)


def test_the_extremes_of_every_type_come_back_or_are_refused_by_name(db):
    refused = {}
    for name in db.sql("FROM test_all_types()").columns:
        try:
            assert_round_trip(db, f'SELECT "{name}" FROM test_all_types()')
        except duckdb.Error as error:
            refused[name] = str(error)
    assert sorted(refused) == ["hugeint"], refused
    assert all(f'column "{name}"' in text for name, text in refused.items())


@pytest.mark.parametrize(
    "value",
    [
        "sum(i) OVER (ORDER BY i) * 10000000000000000000",
        "(i / 7)::DECIMAL(4, 1), (i / 7)::DECIMAL(9, 3), (i / 7)::DECIMAL(18, 3)",
        "(i % 9)::DECIMAL(15, 2), (i % 900 * 1000003)::DECIMAL(15, 2), i::DECIMAL(38, 9)",
        "'few ' || i % 5, 'a longer text, of many ' || i % 600, 'all ' || hash(i)",
        "('b' || i % 5)::BLOB, json_object('a', i % 5), json_object('a', i % 500)",
        "md5(i::TEXT)::UUID, md5((i % 3)::TEXT)::UUID",
        "i // 2500, 'run ' || i // 2500, i > 2500, NULL",
        "range(i % 4), [[i::TEXT, NULL], NULL, []], MAP {i: [i], -1: NULL}, [i, NULL]::INT[2]",
        "{'a': i, 'b': {'c': [{'d': i::HUGEINT}], 'e': ['x', 'y'][i % 3]::ENUM('y', 'x')}}",
        "epoch_ms(i)::TIMESTAMP_MS, {'at': epoch_ms(i * 1000)::TIMESTAMP_S}",
        "(i, 'x'), [i::BIT], [[i, 1]::INT[2], NULL]::INT[2][2]",
        "if(i % 2, union_value(a := nullif(i, 3))::UNION(a BIGINT, b TEXT), union_value(b := 'x'))",
        "to_timestamp(i), to_days(i::INT) + to_microseconds(i), '01:02:03+04:30'::TIMETZ",
        "('POINT(' || i || ' 2)')::GEOMETRY, 'POINT(1 2)'::GEOMETRY('OGC:CRS84')",
    ],
)
def test_several_vectors_of_values_and_nulls_come_back(db, value):
    values = f"SELECT i, {value} FROM range(5000) r(i)"
    some = f"SELECT * EXCLUDE (i) FROM ({values}) WHERE i % 11 > 0"
    assert_round_trip(db, f"{some} UNION ALL BY NAME SELECT 1 AS other FROM range(400)")


@pytest.mark.parametrize(
    ("value", "name"),
    [
        ("1::VARIANT", "VARIANT"),
        ("[{'a': 1::VARIANT}]", "VARIANT"),
        ("union_value(a := 1::HUGEINT)", r"UNION\(a HUGEINT\)"),
        ("INTERVAL 3000000 HOUR", "INTERVAL"),
    ],
)
def test_what_cannot_be_stored_is_refused_by_name(db, value, name):
    with pytest.raises(duckdb.Error, match=f'column "odd": colfold cannot store .*{name}'):
        db.sql(f"COPY (SELECT {value} AS odd) TO 't.cfd'")
    assert not list(Path().iterdir())


def test_other_tools_see_the_usual_arrow_types(db):
    db.sql("SET arrow_lossless_conversion = true; SET TimeZone = 'Asia/Tokyo'")
    db.sql("""COPY (SELECT '00112233-4455-6677-8899-aabbccddeeff'::UUID AS id, '[1]'::JSON AS j,
        true AS b, 5::HUGEINT AS h, 'x'::ENUM('y', 'x') AS e, INTERVAL '1 month 2 days 3 us' AS i,
        TIMESTAMPTZ '1970-01-01 09:00' AS t) TO 't.cfd'""")
    db.sql("RESET arrow_lossless_conversion; RESET TimeZone")
    table = pa.table(colfold.open("t.cfd"))
    assert [table["id"].type, table["j"].type] == [pa.uuid(), pa.json_()]
    assert table["e"].chunk(0).dictionary.to_pylist() == ["y", "x"]
    assert list(table.to_pylist()[0].values()) == [
        uuid.UUID("00112233-4455-6677-8899-aabbccddeeff"),
        "[1]",
        True,
        Decimal(5),
        "x",
        pa.MonthDayNano([1, 2, 3000]),
        datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc),
    ]
    stored = db.sql("SELECT h, e FROM read_colfold('t.cfd', restore_types := false)")
    assert stored.types == ["DECIMAL(38,0)", "VARCHAR"]


def arrow_columns() -> dict[str, pa.Array]:
    numbers, words = [1, None, 3, 3], ["a", None, "more than twelve bytes", ""]
    lists = [[1, None], None, [], [2]]
    flat = [
        *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
        *("float32", "float64", "date32", "time32[s]", "time32[ms]", "time64[us]", "time64[ns]"),
        *(f"timestamp[{unit}]" for unit in ("us", "ns")),
        *(f"duration[{unit}]" for unit in ("s", "ms", "us")),
    ]
    types = [pa.type_for_alias(name) for name in flat]
    types += [pa.timestamp(unit, "Europe/Paris") for unit in ("s", "ms", "us", "ns")]
    types += [pa.decimal32(4, 1), pa.decimal64(9, 2), pa.decimal64(18, 2), pa.decimal128(30, 2)]
    texts = [pa.string(), pa.large_string(), pa.string_view()]
    texts += [pa.binary(), pa.large_binary(), pa.binary_view()]
    lengths = [pa.list_, pa.large_list, pa.list_view, pa.large_list_view]
    labels = pa.array(words).dictionary_encode()
    arrays = [
        *(pa.array(numbers, data_type) for data_type in types),
        *(pa.array(words, data_type) for data_type in texts),
        *(pa.array(lists, of(pa.int8())) for of in lengths),
        pa.nulls(4),
        pa.array([True, None, False, True]),
        pa.array([86_400_000, None, 0, -86_400_000], pa.date64()),
        pa.array([1000, None, 0, -2000], pa.duration("ns")),
        pa.array([(1, 2, 3000), None, (0, 0, 0), (-1, 0, 0)], pa.month_day_nano_interval()),
        pa.array([b"ab", None, b"cd", b"ab"], pa.binary(2)),
        pa.array([uuid.UUID(int=2**127 + 5).bytes, None, bytes(16), bytes(16)], pa.uuid()),
        pa.array(["1", None, "[]", "{}"], pa.json_()),
        pa.array([1, None, 0, 7], pa.int8()).cast(pa.bool8()),
        labels,
        pa.array(numbers).dictionary_encode(),
        pa.ListArray.from_arrays([0, 2, 2, 3, 4], labels),
        pa.StructArray.from_arrays([labels], ["label"], mask=pa.array([True, False] * 2)),
        pa.RunEndEncodedArray.from_arrays([1, 4], ["a", None]),
        pa.array([[("k", 1)], None, [], [("l", None)]], pa.map_(pa.string(), pa.int8())),
        pa.UnionArray.from_sparse(pa.array([0, 1, 1, 0], pa.int8()), [pa.array(numbers), labels]),
    ]
    return {str(array.type): array for array in arrays}


def test_arrow_types_are_read_as_duckdb_reads_them_from_arrow(db):
    table = pa.table(arrow_columns())
    table = pa.concat_tables([table] * 600).combine_chunks()
    colfold.write(table, "t.cfd", profile="fast", keep_order=True)
    db.register("original", table)
    for name in table.column_names:
        quoted = '"{}"'.format(name.replace('"', '""'))
        assert_same(db, f"SELECT {quoted} FROM 't.cfd'", f"SELECT {quoted} FROM original")


DENSE = pa.UnionArray.from_dense(
    pa.array([5, 2, 5], pa.int8()),
    pa.array([0, 0, 1], pa.int32()),
    [pa.array([1, 2]), pa.array(["x"])],
    ["n", "s"],
    [5, 2],
)


@pytest.mark.parametrize(
    ("array", "sql_type", "values"),
    [
        (pa.array(np.array([1.5], np.float16)), "FLOAT", [1.5]),
        (pa.array([Decimal("1.5")], pa.decimal256(60, 2)), "DECIMAL(38,2)", [Decimal("1.5")]),
        (pa.array([Decimal(1200)], pa.decimal128(5, -2)), "DECIMAL(7,0)", [1200]),
        (pa.array([[], None], pa.list_(pa.int8(), 0)), "TINYINT[]", [[], None]),
        (pa.array([None, [1, 2]], pa.list_(pa.float32(), 2)), "FLOAT[]", [None, [1, 2]]),
        (pa.array([1], pa.timestamp("s")), "TIMESTAMP", [datetime.datetime(1970, 1, 1, 0, 0, 1)]),
        (DENSE, "UNION(n BIGINT, s VARCHAR)", [1, "x", 2]),
        (
            pa.StructArray.from_arrays(
                [pa.array([1]), pa.array([2]), pa.array([3])], ["a", "A", ""]
            ),
            "STRUCT(a BIGINT, A_1 BIGINT, v2 BIGINT)",
            [{"a": 1, "A_1": 2, "v2": 3}],
        ),
    ],
)
def test_other_types_become_the_nearest_or_what_parquet_gives(db, array, sql_type, values):
    colfold.write(pa.table({"x": array}), "t.cfd", keep_order=True)
    assert db.sql("SELECT column_type FROM (DESCRIBE 't.cfd')").fetchall() == [(sql_type,)]
    assert db.sql("FROM 't.cfd'").fetchall() == [(value,) for value in values]


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (pa.array([1], pa.duration("ns")), "part of a microsecond"),
        (pa.array([[(0, 0, 1)]], pa.list_(pa.month_day_nano_interval())), "part of a microsecond"),
        (pa.array([Decimal(10**50)], pa.decimal256(60, 2)), "Decimal256"),
        (pa.array([Decimal(0)], pa.decimal256(60, 50)), "Decimal256"),
        (pa.array([100_000], pa.int32()).view(pa.time32("s")), "not a time of day"),
    ],
)
def test_values_that_duckdb_would_change_are_refused_by_name(db, array, cause):
    colfold.write(pa.table({"odd": array}), "t.cfd")
    with pytest.raises(duckdb.InvalidInputException, match=f'column "odd": .*{cause}'):
        db.sql("FROM 't.cfd'").fetchall()


def test_names_are_made_distinct(db):
    colfold.write(pa.table([[1], [2], [3], [4]], ["a", "A", "colfold_filler", "a.b"]), "t.cfd")
    found = db.sql("FROM 't.cfd' WHERE A_1 = 2 AND colfold_filler_1 = 3 AND \"a.b\" = 4")
    assert found.columns == ["a", "A_1", "colfold_filler_1", "a.b"]
    assert found.fetchall() == [(1, 2, 3, 4)]


@pytest.mark.parametrize("path", real_tables())
def test_a_real_table_equals_its_parquet_and_survives_copy(db, path):
    colfold.convert(path, "converted.cfd")
    assert_same(db, "FROM 'converted.cfd'", f"FROM '{path}'")
    assert_round_trip(db, f"FROM '{path}'")
