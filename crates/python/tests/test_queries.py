"""Filters, groups and orders give DuckDB's answers, for every type."""

import datetime
import decimal
import subprocess
import sys
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from helpers import run_examples

import colfold

ZONE = "America/Sao_Paulo"
ROWS = 1500


def make_rows():
    random = np.random.default_rng(14)

    def column(values, kind=None):
        return pa.array([None if random.random() < 0.08 else it for it in values], kind)

    def draws(low, high):
        return random.integers(low, high, ROWS).tolist()

    # The clocks of this zone went forward at midnight on 2018-11-04 and back on 2019-02-17.
    changes = [1_541_300_400, 1_550_368_800]
    near = [(changes[it % 2] + it * 300) * 10**6 for it in draws(-400, 400)]
    micros = draws(-3 * 10**15, 3 * 10**15)
    ends = [2**63 - 1, -(2**63) + 1]
    intervals = zip(draws(-2, 15), draws(-5, 40), draws(0, 100_000), strict=True)
    return pa.table(
        {
            "id": range(ROWS),
            "k": column(draws(0, 6)),
            "a": column(draws(-9, 10), pa.int32()),
            "b": column(draws(0, 4)),
            "x": column([it / 8 for it in draws(-80, 80)]),
            "price": column([decimal.Decimal(it) / 100 for it in draws(0, 9999)]),
            "flag": column([it == 1 for it in draws(0, 2)]),
            "name": column([f"n_{it}%" for it in draws(0, 12)]).dictionary_encode(),
            "ts": column(micros, pa.timestamp("us")),
            "ms": column([it // 1000 for it in micros], pa.timestamp("ms")),
            "zoned": column(near, pa.timestamp("us", ZONE)),
            "d": column(draws(-800, 20_000), pa.date32()),
            "far": column([it * 9973 for it in draws(-5000, 5000)], pa.date32()),
            "until": column([[*ends, it][min(it % 9, 2)] for it in micros], pa.timestamp("us")),
            "last": column(
                [[2**31 - 1, 1 - 2**31, it][min(it, 2)] for it in draws(0, 9)], "date32"
            ),
            "clock": column(draws(0, 86_400 * 10**6), pa.time64("us")),
            "wait": column(draws(-100, 9000), pa.duration("s")),
            "span": column(
                [(m, d, s * 10**9) for m, d, s in intervals], pa.month_day_nano_interval()
            ),
            "key": pa.ExtensionArray.from_storage(
                pa.uuid(),
                column([uuid.UUID(int=it << 124 | it).bytes for it in draws(0, 16)], pa.binary(16)),
            ),
            "doc": column([f'{{"n": {it}}}' for it in draws(0, 4)]).cast(pa.json_()),
            "blob": column([bytes([it, 65]) for it in draws(250, 256)]),
        }
    )


@pytest.fixture(scope="module")
def rows():
    return make_rows()


@pytest.fixture(scope="module")
def table(rows, tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    for part, key in enumerate(["ts", "k"]):
        half = rows.slice(part * ROWS // 2, ROWS // 2)
        colfold.write(half, folder / f"{part}.cfd", sort_by=key, profile="fast")
    return colfold.open(folder)


@pytest.fixture(scope="module")
def db(rows):
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute(f"SET TimeZone = '{ZONE}'")
    connection.register("given", rows).execute("CREATE TABLE t AS FROM given")
    return connection


def assert_same(db, ours, query):
    """Compares as text, once our columns are cast to DuckDB's types."""
    kinds = [str(kind) for kind in db.sql(query).types]
    names = [f"c{at}" for at in range(len(kinds))]
    shown = ", ".join(
        f"{name}::DOUBLE" if kind == "DOUBLE" else f"{name}::{kind}::VARCHAR"
        for name, kind in zip(names, kinds, strict=True)
    )
    db.register("ours", ours.rename_columns(names))
    found = db.execute(f"SELECT {shown} FROM ours").fetchall()
    expected = db.execute(f"SELECT {shown} FROM ({query}) AS q({', '.join(names)})").fetchall()
    assert len(found) == len(expected) > 0
    for row, wanted in zip(found, expected, strict=True):
        assert row == pytest.approx(wanted, nan_ok=True)


FILTERS = [
    "a / b > 2",
    "a / b = 'nan'::double",
    "NOT price / 3 <= x",
    "a > 1 / 3",
    "(a / b) IS NULL",
    "(a > 2 OR x < 0) IS NOT TRUE",
    "a IS DISTINCT FROM b",
    "year(ts) = 1969",
    "year(ts) NOT IN (1900, 2000, 2001)",
    "year(far) < -4000",
    "far > '12000-02-29'",
    "extract(month FROM ts) = 2 AND dayofweek(d) IN (0, 6)",
    "year(until) > 1950",
    "NOT year(until) > 1950",
    "year(until) IS NULL",
    "month(last) = 1",
    "until::date > '2000-01-01'",
    "until::date = 'infinity'",
    "date_trunc('month', until) <= '-infinity'",
    "date_trunc('year', ms) = '2001-01-01'",
    "date_trunc('week', d) BETWEEN '1990-01-03' AND '1995-01-02'",
    "zoned::date = '2018-11-04'",
    "hour(zoned) = 23",
    "zoned < '2018-11-04 00:30:00'",
    "zoned >= '2019-02-16 23:30:00'",
    "zoned >= TIMESTAMPTZ '2019-02-17 01:30:00+00'",
    "zoned > d",
    "until = 'infinity'",
    "until < 'infinity' AND last > '-infinity'",
    "last = DATE 'infinity'",
    "until = last",
    "ts > d AND ms <= ts",
    "d <= DATE '1998-12-01' - INTERVAL '90' DAY",
    "d + 30 < DATE '1980-01-01'",
    "ts + INTERVAL 1 MONTH < '1950-03-01 10:00'",
    "d - DATE '1990-01-01' BETWEEN 0 AND 3650",
    "ts - ms > INTERVAL '500 microseconds'",
    "clock >= '13:05:00' AND minute(clock) < 30",
    "ts::time < TIME '06:00:00'",
    "wait >= INTERVAL '90 seconds'",
    "wait < INTERVAL 1 HOUR",
    "wait BETWEEN '00:01:30' AND '1.5 hours'",
    "wait < '-00:00:30'",
    "epoch(wait) / 60 > 100",
    "span > INTERVAL '1 year'",
    "span <= '45 days'",
    "span - wait > INTERVAL '3 months 2 days 01:00:00'",
    "span < wait",
    "key = '30000000-0000-0000-0000-000000000003'",
    "key > 'A0000000-0000-0000-0000-00000000000A'::uuid",
    "key IN ('10000000000000000000000000000001', 'f0000000-0000-0000-0000-00000000000f')",
    "doc = '{\"n\": 2}'",
    "doc LIKE '%3}'",
    r"blob >= '\xFDA'::blob",
    "flag IS NOT FALSE",
    "starts_with(name, 'n_1') AND NOT ends_with(name, '1%')",
    "contains(name, '_3%')",
]


@pytest.mark.parametrize("where", FILTERS)
def test_filters(where, rows, table, db, tmp_path):
    expected = [it for (it,) in db.execute(f"SELECT id FROM t WHERE {where} ORDER BY 1").fetchall()]
    assert 0 < len(expected) < ROWS
    assert sorted(table.to_arrow("id", where)["id"].to_pylist()) == expected
    # A filter on write runs on record batches, and not on pages.
    path = tmp_path / "kept.cfd"
    colfold.write(rows, path, columns=["id"], where=where, profile="fast")
    assert sorted(colfold.open(path).to_arrow()["id"].to_pylist()) == expected


PARTS = "decade year isoyear quarter month week yearweek day dayofweek isodow dayofyear"
CLOCK_PARTS = "hour minute second millisecond microsecond epoch"
PERIODS = "decade year quarter month week day hour minute second"
KEYS = [
    *(f"{part}({time})" for part in PARTS.split() for time in ["ts", "zoned", "far"]),
    *(f"{part}({time})" for part in CLOCK_PARTS.split() for time in ["ms", "clock", "d"]),
    *(f"date_trunc('{it}', {time})" for it in PERIODS.split() for time in ["until", "zoned", "d"]),
    *["hour(zoned)", "year(until)", "ts::date", "zoned::date", "until::date", "last::timestamp"],
    *["zoned + INTERVAL 1 DAY", "d + INTERVAL '1 month'", "a / b", "a * b", "price * 2"],
    *["wait", "key", "doc", "clock", "blob", "flag", "last", "k, month(d), name"],
]


@pytest.mark.parametrize("keys", KEYS)
def test_groups(keys, table, db):
    groups = keys.split(", ") if keys.startswith("k,") else [keys]
    ours = table.aggregate(["count(*)", "sum(id)"], groups)
    assert ours.column_names == [*groups, "count(*)", "sum(id)"]
    query = f"SELECT {keys}, count(*), sum(id) FROM t GROUP BY ALL ORDER BY ALL"
    assert_same(db, ours, query)


@pytest.mark.parametrize(
    "aggregates",
    [
        "sum(a) / sum(b); sum(a / 4); avg(price / x); sum(price) / count(*); max(a) - min(a)",
        "100 * sum(a * b) / sum(price * (1 - price)); -sum(a); count(*) - count(x); sum(a) * k",
        "sum(a) / sum(b - b); max(x / b); count(DISTINCT year(ts)); median(a / 2)",
        "min(wait); max(wait); max(wait * 2); epoch(max(wait)) / 60",
        "min(span); max(span); count(span); max(span + wait)",
        "epoch(max(ts) - min(ts)); max(d) - min(d); year(max(ts)); max(ts::date); min(ts - ms)",
        "min(until); max(last); count(year(until)); sum(year(until)); max(until::date)",
        "avg(clock); epoch(avg(ms)); avg(zoned); min(clock)",
        "min(key); max(key); count(DISTINCT key); min(doc); max(blob); sum(flag); min(name)",
    ],
)
def test_aggregates(aggregates, table, db):
    asked = aggregates.split("; ")
    query = f"SELECT k, {', '.join(asked)} FROM t WHERE id > 9 GROUP BY k ORDER BY k"
    assert_same(db, table.aggregate(asked, "k", "id > 9"), query)


@pytest.mark.parametrize(
    "order",
    [
        "r desc",
        "R",
        "r nulls first",
        "r DESC NULLS LAST",
        "k desc nulls first; m",
        "3 desc",
        "month(d) desc",
        "count(*) desc",
        "max(span) desc",
        "min(name); -r",
        "sum(a) / sum(b) desc",
    ],
)
@pytest.mark.parametrize("limit", [None, 7])
def test_order_and_limit(order, limit, table, db):
    terms, where = order.split("; "), "id < 200"
    ours = table.aggregate(
        "sum(a) / sum(b) AS r", ["k", "month(d) AS m"], where, order_by=terms, limit=limit
    )
    assert ours.column_names == ["k", "m", "r"]
    query = f"""SELECT k, month(d) AS m, sum(a) / sum(b) AS r FROM t WHERE {where} GROUP BY ALL
        ORDER BY {", ".join(terms)}, k, m LIMIT {limit or ROWS}"""
    assert_same(db, ours, query)


def test_result_types(table):
    groups = ["day(ts)", "ts::date", "date_trunc('day', zoned)"]
    asked = ["sum(a) / 2", "count(*) + 1", "sum(wait)", "avg(wait)", "sum(span)", "min(key)"]
    assert table.aggregate(asked, groups, limit=0).schema.types == [
        *[pa.int64(), pa.date32(), pa.timestamp("us", ZONE), pa.float64(), pa.int64()],
        *[pa.duration("s"), pa.duration("us"), pa.month_day_nano_interval(), pa.uuid()],
    ]


def written(path, **columns):
    colfold.write(pa.table(columns), path / "t.cfd", keep_order=True, profile="fast")
    return colfold.open(path / "t.cfd")


def test_lengths_of_time_add_up(tmp_path):
    spans = pa.array([(1, 0, 0), None, (0, 45, 10**9)], pa.month_day_nano_interval())
    waits = pa.array([30, 91, None], pa.duration("s"))
    table = written(tmp_path, span=spans, wait=waits)
    asked = ["sum(span)", "avg(span)", "median(span)", "min(span)", "sum(wait)", "avg(wait)"]
    assert list(table.aggregate(asked).to_pylist()[0].values()) == [
        (1, 45, 10**9),
        (0, 37, 43_200_500_000_000),
        (0, 37, 43_200_500_000_000),
        (1, 0, 0),
        datetime.timedelta(seconds=121),
        datetime.timedelta(seconds=60.5),
    ]
    for spelling in ["PT91S", "0 days 00:01:31", "1 min 31 secs", "1m31s", "-91 seconds ago"]:
        assert table.to_arrow("wait", f"wait = '{spelling}'").num_rows == 1, spelling
    assert table.to_arrow("span", "span = INTERVAL 30 DAY").num_rows == 1


def test_an_infinite_time_makes_the_mean_infinite(tmp_path):
    table = written(tmp_path, k=[1, 1, 2, 2], d=pa.array([0, 2**31 - 1, 0, 1], pa.date32()))
    for function in ["avg", "median"]:
        found = table.aggregate(f"{function}(d) AS it", "k")["it"].cast(pa.int64())
        assert found.to_pylist() == [2**63 - 1, 43_200 * 10**6]


@pytest.mark.parametrize(
    "encode",
    [
        lambda values: values.cast(pa.float32()).cast(pa.float16()),
        lambda values: values.cast(pa.decimal256(50, 3)),
        lambda values: values.dictionary_encode(),
        pc.run_end_encode,
    ],
    ids=["float16", "decimal256", "dictionary", "run_end"],
)
def test_types_that_duckdb_lacks(encode, rows, db, tmp_path):
    table = written(tmp_path, k=rows["k"], x=encode(rows["x"].combine_chunks()))
    asked = ["sum(x) / 2", "avg(x)", "max(x) / 1", "count(DISTINCT x)", "median(x)"]
    where = "x / 2 < 3 AND x NOT IN (0.125, 1)"
    query = f"SELECT k, {', '.join(asked)} FROM t WHERE {where} GROUP BY k ORDER BY k"
    assert_same(db, table.aggregate(asked, "k", where), query)


def test_a_column_wins_over_what_its_name_would_mean(tmp_path):
    columns = {"day(ts)": ["b", "a"], "ts": pa.array([0, 0], "date32"), "n desc": [2, 1]}
    table = written(tmp_path, **columns)
    found = table.aggregate("count(*) AS n", ["day(ts)", "n desc"], order_by="day(ts) desc")
    assert found["day(ts)"].to_pylist() == ["b", "a"]
    assert table.aggregate("count(*) AS n", "n desc", order_by="n desc")[0].to_pylist() == [1, 2]


def test_a_year_is_a_range_of_pages(table):
    assert table.explain("count(*)", where="year(ts) = 2500").pages_decoded == 0
    assert table.explain("count(*)", where="ts::date < '2500-01-01'").pages_skipped == 0


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"aggregates": "sum(a) + b"}, "neither grouped by nor within an aggregate"),
        ({"aggregates": "sum(sum(a))"}, "each row is taken alone"),
        ({"aggregates": "sum(ts)"}, "not a number"),
        ({"aggregates": "min(name) / 2"}, "not a number"),
        ({"where": "sum(a) > 1"}, "each row is taken alone"),
        ({"where": "wait > 'soon'"}, "90 seconds"),
        ({"where": "key = '1234'"}, "UUID"),
        ({"where": "day(clock) = 1"}, "not supported for Time64"),
        ({"group_by": "day(name)"}, "not a number"),
        ({"group_by": "date_trunc('fortnight', ts)"}, "not a part of a date"),
        ({"group_by": "day(tss)"}, 'did you mean "ts"'),
        ({"order_by": "total"}, "the result's columns are"),
        ({"order_by": "2"}, "from 1 to 1"),
        ({"limit": -1}, "negative"),
    ],
)
def test_mistakes_are_named(query, cause, table):
    with pytest.raises(ValueError, match=cause):
        table.aggregate(**{"aggregates": "count(*)", **query})


def test_durations_reach_colfold_from_other_engines(tmp_path):
    table = written(tmp_path, wait=pa.array([30_000, 90_000], pa.duration("ms")))
    hour = datetime.timedelta(hours=1)
    assert table.to_polars().filter(pl.col("wait") > hour).collect().height == 0
    assert table.to_dataset().count_rows(pc.field("wait") > hour) == 0
    assert table.bytes_read == 0
    assert table.to_polars().filter(pl.col("wait") < hour / 60).collect().height == 1


def test_rows_keep_their_pandas_labels(tmp_path):
    frame = pd.DataFrame({"rain": [5, 80, 7, 90]}, index=pd.RangeIndex(2001, 2005, name="year"))
    frame.to_parquet(tmp_path / "t.parquet")
    colfold.convert(tmp_path / "t.parquet", tmp_path / "t.cfd", keep_order=True)
    table = colfold.open(tmp_path / "t.cfd")
    pd.testing.assert_frame_equal(table.to_pandas(), frame)
    assert list(table.to_pandas(where="rain > 50").index) == [2002, 2004]
    assert list(table.to_pandas("rain", limit=2).index) == [2001, 2002]
    assert list(table.take([3, 2, 1, 0]).to_pandas().index) == [2004, 2003, 2002, 2001]
    assert table.to_arrow("rain", "rain > 50").column_names == ["rain"]


def test_polars_gets_its_wide_integers_back(tmp_path):
    frame = pl.DataFrame(
        {"small": [1, None, -5], "large": [2**127 - 1, -(2**127), 0], "plus": [2**128 - 1, 0, 1]},
        {"small": pl.Int128, "large": pl.Int128, "plus": pl.UInt128},
    )
    frame.write_parquet(tmp_path / "t.parquet")
    colfold.convert(tmp_path / "t.parquet", tmp_path / "t.cfd", keep_order=True)
    back = colfold.open(tmp_path / "t.cfd").to_polars()
    assert back.collect_schema() == frame.schema
    assert back.collect().equals(frame)
    assert back.filter(pl.col("large") > 0).select("small").collect().rows() == [(1,)]


def test_the_command(tmp_path):
    days = pa.array([0, 1, 31, 59, 59], "date32")
    written(tmp_path, **{"ts": days, "a, (b": ["x"] * 5, "n": [1, 2, 9, 4, 4]})
    groups, order = "date_trunc('month', ts)::date AS m,\"a, (b\"", "percentile(n, 0) desc, m"
    flags = ["-a", "sum(n) / 2 AS r", "--group-by", groups, "--order-by", order, "--limit", "2"]
    command = [sys.executable, "-m", "colfold", "aggregate", tmp_path / "t.cfd", *flags]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert lines == ['m,"a, (b",r', "1970-02-01,x,4.5", "1970-03-01,x,4.0"]


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples("queries.md")["busiest"].to_pydict() == {"day": [2, 1], "mean": [7.0, 3.5]}
