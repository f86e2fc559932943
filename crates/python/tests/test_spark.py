"""The short tests of the Spark source, in one session. test_spark_slow.py has the others."""

import datetime
import json
import shutil
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from native import ROOT, code_blocks, damage
from spark_support import load, plan, rows, save, session, setting

import colfold
import colfold.spark

EVERY_TYPE = """
    true AS flag, 1Y AS tiny, -2S AS small, 3 AS int, -9223372036854775807L AS long,
    float('NaN') AS float, -0.0D AS double, -1.25BD AS cents,
    -12345678901234567890123456789012.345678BD AS wide,
    'é, and more than twelve bytes' AS text, 'Ab' COLLATE UTF8_LCASE AS collated, x'00ff' AS bytes,
    date'1500-01-02' AS day, timestamp'2024-03-10 03:30:00.000001' AS instant,
    timestamp_ntz'2024-03-10 02:30:00' AS clock, time'12:30:01.5' AS time,
    interval '1-2' year to month AS months, interval '36' hour AS hours,
    null AS nothing,
    array(array(1, null), null, array()) AS lists, map('k', array('v'), 'none', null) AS map,
    named_struct('a b', 1, 'c', named_struct('d', 'e')) AS struct, parse_json('{"a":[1]}') AS json
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("spark")


@pytest.fixture(scope="module")
def spark(home):
    with session("local[2]", home) as spark:
        yield spark


@pytest.fixture(scope="module")
def long_file(home):
    """Three pages, sorted on `id`."""
    ids = np.arange(150_000)
    table = pa.table({"id": ids, "digit": pa.array(ids % 10, mask=ids % 10 == 3)})
    colfold.write(table, home / "long.cfd", sort_by="id", profile="fast")
    return home / "long.cfd"


def as_text(frame):
    return frame.selectExpr(*(f"cast({name} AS string)" for name in frame.columns))


def test_the_example_of_the_manual(spark, tmp_path, monkeypatch, capsys):
    colfold.convert(ROOT / "fixtures" / "sales.csv", tmp_path / "sales.cfd", profile="fast")
    # The running JVM has its own current folder.
    example = code_blocks("spark.md", "python")[0].replace('("sales', f'("{tmp_path}/sales')
    exec(example, {})  # noqa: S102
    assert capsys.readouterr().out.strip() == code_blocks("spark.md", "text")[0].strip()
    assert pa.table(colfold.open(tmp_path / "sales")).num_rows == 2000

    monkeypatch.setattr(colfold.spark, "_JAR", tmp_path / "absent.jar")
    with pytest.raises(FileNotFoundError, match="JDK"):
        colfold.spark.jar_path()


def test_every_type_comes_back(spark, tmp_path):
    with setting(spark, "spark.sql.timeType.enabled", True):
        values = spark.sql(f"SELECT {EVERY_TYPE}")
        frame = values.unionByName(spark.sql("SELECT false AS flag"), True).coalesce(1)
        save(frame, tmp_path / "t")
        back = load(spark, tmp_path / "t")
        assert back._jdf.schema().equals(frame._jdf.schema().asNullable())
        assert rows(as_text(back)) == rows(as_text(frame))
        assert back.where("collated = 'aB'").count() == 1


def test_arrow_types_are_read_as_the_nearest(spark, tmp_path):
    day, noon = datetime.date(2024, 2, 29), datetime.datetime(2024, 2, 29, 12)
    columns = {
        "tiny": (pa.uint8(), 255, "smallint"),
        "huge": (pa.uint64(), 2**64 - 1, "decimal(20,0)"),
        "half": (pa.float16(), 1.5, "float"),
        "cents": (pa.decimal32(5, 2), Decimal("-1.25"), "decimal(5,2)"),
        "label": (pa.dictionary(pa.int8(), pa.large_string()), "a", "string"),
        "runs": (pa.run_end_encoded(pa.int32(), pa.string()), "b", "string"),
        "pair": (pa.binary(2), b"ab", "binary"),
        "day": (pa.date64(), day, "date"),
        "nanos": (pa.timestamp("ns"), noon, "timestamp_ntz"),
        "wait": (pa.duration("s"), datetime.timedelta(1), "interval day to second"),
        "vector": (pa.list_(pa.uint16(), 2), [1, 65535], "array<int>"),
        "words": (pa.large_list_view(pa.string_view()), ["x", None], "array<string>"),
    }
    table = pa.table({name: pa.array([None, v], t) for name, (t, v, _) in columns.items()})
    colfold.write(table, tmp_path / "t.cfd", keep_order=True)
    frame = load(spark, tmp_path / "t.cfd")
    assert frame.dtypes == [(name, column[2]) for name, column in columns.items()]
    assert [row.asDict() for row in frame.collect()] == table.to_pylist()

    spans = pa.table({"span": pa.array([(14, 3, 4000)], pa.month_day_nano_interval())})
    colfold.write(spans, tmp_path / "spans.cfd")
    span = as_text(load(spark, tmp_path / "spans.cfd")).first().span
    assert span == "1 years 2 months 3 days 0.000004 seconds"


def test_what_would_be_lost_is_refused_by_name(spark, tmp_path):
    table = pa.table({"at": pa.array([1], pa.timestamp("ns", "UTC")), "n": [2**40]})
    colfold.write(table, path := tmp_path / "t.cfd")
    with pytest.raises(Exception, match=r'column "at".*timestampNanosTypes'):
        load(spark, path).collect()
    with setting(spark, "spark.sql.timestampNanosTypes.enabled", True):
        save(load(spark, path), tmp_path / "nanos")
    assert pa.table(colfold.open(tmp_path / "nanos")) == table
    with setting(spark, "spark.sql.legacy.parquet.nanosAsLong", True):
        assert load(spark, path).first().at == 1
    with pytest.raises(Exception, match='column "N" of Int64 as Int32'):
        load(spark, path, schema="N int").collect()
    given = load(spark, path, schema="N string, absent array<string>").where("N < '2'")
    assert [tuple(row) for row in given.collect()] == [(str(2**40), None)]

    colfold.write(pa.table({"d": pa.array([1], pa.decimal256(50, 0))}), path, force=True)
    with pytest.raises(Exception, match=r'column "d" is Decimal.*no type'):
        load(spark, path)
    with pytest.raises(Exception, match=r"`wait`.*INTERVAL"):
        save(spark.sql("SELECT make_interval(1) AS wait"), tmp_path / "out")
    with pytest.raises(Exception, match="profile"):
        save(spark.range(1), tmp_path / "out", profile="quick")


def test_filters_are_pushed_and_agree_with_spark(spark, awkward, awkward_file, tmp_path):
    pq.write_table(awkward, tmp_path / "t.parquet")
    conditions = [
        "f64 > 1 AND NOT (f32 <=> float('NaN'))",
        "f64 = 0 OR int IN (9007199254740993, -1) OR point.x IS NULL",
        "`te\"xt` LIKE \"%'%\" OR (label != 'a' AND money < 0.305)",
        "instant > timestamp'2024-03-30 18:30:00' AND day = date'2024-03-31' AND flag",
    ]
    expected = (
        spark.read.parquet(str(tmp_path / "t.parquet")).selectExpr("id", *conditions).collect()
    )
    for at, condition in enumerate(conditions, 1):
        found = load(spark, awkward_file).where(condition).select("id")
        assert "Filter " not in plan(found)
        assert "ReadSchema: struct<id:bigint>" in plan(found)
        assert {row.id for row in found.collect()} == {row.id for row in expected if row[at]}


def test_a_large_file_is_split_pruned_and_aggregated(spark, long_file):
    frame = load(spark, long_file)
    assert frame.rdd.getNumPartitions() > 1
    assert frame.where("id < 10").rdd.getNumPartitions() == 1
    assert frame._jdf.queryExecution().optimizedPlan().stats().sizeInBytes() == 150_000 * 16
    assert tuple(frame.selectExpr("sum(id)").first()) == (sum(range(150_000)),)
    frame.createOrReplaceTempView("t")
    totals = spark.sql("SELECT digit, count(*), min(id), max(id) FROM t WHERE id > 9 GROUP BY 1")
    assert "count_all" in plan(totals)
    expected = {(None if d == 3 else d, 14_999, 10 + d, 149_990 + d) for d in range(10)}
    assert set(map(tuple, totals.collect())) == expected
    assert tuple(spark.sql("SELECT count(digit), max(id) FROM t WHERE id < 0").first()) == (0, None)


def test_save_modes_and_partitions(spark, tmp_path):
    table = tmp_path / "t"
    frame = spark.sql("SELECT id, elt(id + 1, 'a/b=%', 'é ', null) AS key FROM range(0, 3, 1, 1)")
    save(frame, table, partitionBy="key")
    with pytest.raises(Exception, match="already exists"):
        save(frame, table, partitionBy="key")
    save(frame, table, partitionBy="key", mode="ignore")
    save(frame, table, partitionBy="key", mode="append")
    assert rows(load(spark, table)) == sorted(rows(frame) * 2)
    save(frame, table, partitionBy="key", mode="overwrite")
    assert load(spark, table).where("key = 'a/b=%'").rdd.getNumPartitions() == 1
    assert pa.table(colfold.open(table)).sort_by("id")["key"].to_pylist() == ["a/b=%", "é ", None]


@pytest.mark.parametrize(
    ("added", "options", "cause"),
    [
        ("1", {"profile": "quick"}, "profile"),
        ("1", {"sortBy": "absent"}, "absent"),
        ("1", {"index": "added", "partitionBy": "added"}, "added"),
        ("make_interval(1)", {}, "INTERVAL"),
    ],
)
def test_a_refused_overwrite_keeps_the_table(spark, tmp_path, added, options, cause):
    colfold.write(pa.table({"id": [7]}), tmp_path / "old.cfd")
    frame = spark.range(1).selectExpr("id", f"{added} AS added")
    with pytest.raises(Exception, match=cause):
        save(frame, tmp_path, mode="overwrite", **options)
    assert pa.table(colfold.open(tmp_path)).to_pydict() == {"id": [7]}


def test_sql_tables_and_hadoop_file_systems(spark, home, long_file):
    spark.sql("CREATE TABLE kept USING colfold PARTITIONED BY (key) AS SELECT 1 AS id, 'a' AS key")
    spark.sql("INSERT INTO kept VALUES (2, 'b')")
    assert [tuple(row) for row in spark.sql("SELECT * FROM kept WHERE id > 1").collect()] == [
        (2, "b")
    ]

    save(spark.range(0, 3, 1, 1), "viewfs://hadoop/data/t", keepOrder=True)
    shutil.copy(long_file, home / "mounted" / "t")
    with setting(spark, "spark.sql.files.maxPartitionBytes", long_file.stat().st_size // 3):
        totals = load(spark, "viewfs://hadoop/data/t").selectExpr("count(*)", "sum(id)").first()
    assert tuple(totals) == (150_003, sum(range(150_000)) + 3)


def test_an_unfinished_append_is_not_read(spark, tmp_path):
    for name in ("old.cfd", "new.cfd"):
        colfold.write(pa.table({"name": [name]}), tmp_path / name)
    (tmp_path / "_colfold").mkdir()
    marker = {"kind": "append", "add": ["new.cfd"], "remove": []}
    (tmp_path / "_colfold" / f"{1:024x}.change").write_text(json.dumps(marker))
    assert [row.name for row in load(spark, tmp_path).collect()] == ["old.cfd"]
    with pytest.raises(Exception, match="has not finished"):
        spark.sql(f"FROM colfold.`{tmp_path}`").collect()


def test_damage_is_an_exception(spark, long_file, tmp_path):
    with pytest.raises(Exception, match=r"ColfoldException.*bad\.cfd.*checksum"):
        load(spark, damage(long_file, tmp_path / "bad.cfd")).selectExpr("sum(id + digit)").first()
    (tmp_path / "cut.cfd").write_bytes(long_file.read_bytes()[:-1])
    with pytest.raises(Exception, match=r"ColfoldException.*cut\.cfd"):
        load(spark, tmp_path / "cut.cfd")
