"""The slow tests of the Spark source. They run if COLFOLD_SLOW_TESTS is set."""

import datetime
import os
import random
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import real_tables
from spark_support import load, plan, rows, save, session, setting

import colfold

pytestmark = pytest.mark.skipif(
    not os.environ.get("COLFOLD_SLOW_TESTS"), reason="COLFOLD_SLOW_TESTS is not set"
)

NAN, INF = float("nan"), float("inf")
FLOATS = [NAN, -0.0, 0.0, 0.1, -INF, INF, 1.5]
FLOATS_SQL = ["'NaN'", "'-0.0'", "0", "0.1", "'-inf'", "'inf'", "1.5", "1.4"]
# Clocks in the session's zone go back at 09:00 UTC on this day.
MOMENTS = [datetime.datetime(2024, 11, 3, hour, 30) for hour in (1, 2, 8, 9, 10)]
MOMENTS_SQL = [f"2024-11-03 {time}" for time in ("01:30", "02:30", "08:30:00.000001", "09:30")]
INSTANTS_SQL = [f"timestamp'{moment}'" for moment in [*MOMENTS_SQL, "2024-11-03 09:30:00Z"]]
TEXTS = ["", "a", "A", "ab", "a%", "a_b", "é", "\U0001f600", "\uffff", "a\\"]
TEXTS_SQL = ["''", "'a'", "'a%'", "'é'", "'\uffff'", "'b'", "'a\\\\'"]
# Each column's type, its values, and the literals to compare it with.
COLUMNS = {
    "tiny": (pa.int8(), [-128, -1, 0, 127], ["-128", "0", "127", "128", "0.5"]),
    "long": (pa.int64(), [-(2**63), 0, 2**53, 2**53 + 1], ["0", "9007199254740993", "1e0"]),
    "unsigned": (pa.uint32(), [0, 2**31, 2**32 - 1], ["-1", "2147483648", "4294967296"]),
    "f32": (pa.float32(), FLOATS, [f"float({value})" for value in FLOATS_SQL]),
    "f64": (pa.float64(), FLOATS, [f"double({value})" for value in FLOATS_SQL]),
    "cents": (pa.decimal128(9, 2), [Decimal("-0.01"), 0, 1], ["-0.01", "0", "1.00", "0.995"]),
    "wide": (pa.decimal128(38, 6), [-(10**31), Decimal("1e-6")], ["0.000001", "-1e31BD", "0"]),
    "text": (pa.string(), TEXTS, TEXTS_SQL),
    "label": (pa.dictionary(pa.int32(), pa.string()), TEXTS, TEXTS_SQL),
    "flag": (pa.bool_(), [True, False], ["true", "false"]),
    "day": (pa.date32(), [-200_000, 0, 20_030], ["date'1970-01-01'", "date'1582-10-10'"]),
    "paris": (pa.timestamp("us", "Europe/Paris"), MOMENTS, INSTANTS_SQL),
    "millis": (pa.timestamp("ms", "UTC"), MOMENTS, INSTANTS_SQL),
    "clock": (pa.timestamp("us"), MOMENTS, [f"timestamp_ntz'{moment}'" for moment in MOMENTS_SQL]),
}


def random_condition(chance, depth):
    if depth and chance.random() < 0.6:
        left, right = random_condition(chance, depth - 1), random_condition(chance, depth - 1)
        return chance.choice(["({} AND {})", "({} OR {})", "NOT ({})"]).format(left, right)
    name = chance.choice(list(COLUMNS))
    one, other = chance.choices(COLUMNS[name][2], k=2)
    tests = [f"{operator} {one}" for operator in ("=", "!=", "<", "<=", ">", ">=", "<=>")]
    tests += ["IS NULL", f"IN ({one}, {other})", f"NOT IN ({one}, NULL)"]
    if COLUMNS[name][1] is TEXTS:
        tests += ["LIKE 'a%'", "LIKE '%b'", r"LIKE '%\%%'", r"LIKE 'a\_%'"]
    return f"{name} {chance.choice(tests)}"


class TestInOneProcess:
    @pytest.fixture(scope="class")
    @classmethod
    def spark(cls, tmp_path_factory):
        with session("local[2]", tmp_path_factory.mktemp("spark")) as spark:
            yield spark

    @pytest.fixture(scope="class")
    @classmethod
    def mixed(cls, tmp_path_factory):
        chance, folder = random.Random(1), tmp_path_factory.mktemp("mixed")
        columns = {
            name: pa.array(chance.choices([*values, None], k=500), kind)
            for name, (kind, values, _) in COLUMNS.items()
        }
        table = pa.table({"id": range(500)} | columns)
        pq.write_table(table, folder / "t.parquet")
        colfold.write(table, folder / "t.cfd")
        return folder

    def test_random_filters_give_the_rows_that_spark_does(self, spark, mixed):
        chance = random.Random(2)
        conditions = [random_condition(chance, 2) for _ in range(150)]
        expected = spark.read.parquet(str(mixed / "t.parquet")).selectExpr("id", *conditions)
        expected, pushed = expected.collect(), 0
        # The second is listed by Spark, which filters its rows again.
        frames = [load(spark, mixed / "t.cfd"), spark.sql(f"FROM colfold.`{mixed}/t.cfd`")]
        for at, condition in enumerate(conditions, 1):
            found = frames[at % 5 == 0].where(condition).select("id")
            pushed += "Filter " not in plan(found)
            ids = sorted(row.id for row in found.collect())
            assert ids == [row.id for row in expected if row[at]], condition
        assert pushed > len(conditions) // 3

    def test_pushed_aggregates_agree_with_spark(self, spark, mixed):
        parquet, frame = spark.read.parquet(str(mixed / "t.parquet")), load(spark, mixed / "t.cfd")
        each = ", ".join(f"{f}({name})" for name in COLUMNS for f in ("count", "min", "max"))
        for query in [f"SELECT {each} FROM {{t}}"] + [
            f"SELECT {key}, count(*), max(id) FROM {{t}} WHERE tiny < 5 GROUP BY ALL"
            for key in ("f32, f64", "label, paris", "wide, flag, day")
        ]:
            found = spark.sql(query, t=frame)
            assert "aggregate=" in plan(found)
            assert rows(found) == rows(spark.sql(query, t=parquet))

    def test_other_ways_to_read_and_write(self, spark, tmp_path):
        table = tmp_path / "t"
        save(spark.range(0, 4, 1, 1).selectExpr("id", "id % 2 AS odd"), table, partitionBy="odd")
        spark.sql(f"CREATE TEMP VIEW v USING colfold OPTIONS (path '{table}')")
        spark.sql("INSERT INTO v VALUES (5, 1)")
        assert spark.table("v").count() == 5
        assert load(spark, table / "odd=[1-9]", basePath=str(table)).columns == ["id", "odd"]
        assert load(spark, table / "*" / "*.cfd").limit(4).count() == 4
        with setting(spark, "spark.sql.codegen.wholeStage", False):
            assert rows(spark.sql(f"FROM colfold.`{table}`")) == rows(load(spark, table))

        stream = spark.readStream.format("colfold").schema("id long, odd int").load(str(table))
        sink = stream.writeStream.format("colfold").trigger(availableNow=True)
        sink.start(
            str(tmp_path / "copy"), checkpointLocation=str(tmp_path / "c")
        ).awaitTermination()
        assert rows(load(spark, tmp_path / "copy")) == rows(load(spark, table))

        save(spark.range(0), tmp_path / "empty")
        assert load(spark, tmp_path / "empty").count() == 0
        with setting(spark, "spark.sql.geospatial.enabled", True):
            point = spark.sql(f"SELECT st_geomfromwkb(x'0101{'00' * 19}') AS place")
            with pytest.raises(Exception, match=r"place.*GEOMETRY"):
                save(point, table, mode="overwrite")
        assert load(spark, table).count() == 5

    def test_a_table_that_colfold_grew(self, spark, tmp_path):
        options = {"append": True, "partition_by": ["key"]}
        colfold.write(
            pa.table({"key": ["01"], "n": pa.array([1], pa.int32())}), tmp_path, **options
        )
        colfold.write(pa.table({"key": ["2"], "n": [2**40], "more": ["x"]}), tmp_path, **options)
        frame = load(spark, tmp_path)
        assert sorted(map(tuple, frame.collect())) == [("01", 1, None), ("2", 2**40, "x")]
        assert frame.where("more IS NULL AND n < 4294967296").count() == 1

    def test_an_object_store_without_hadoop(self, spark, s3):
        colfold.write(pa.table({"n": [1, 2]}), "s3://data/spark/t.cfd", storage_options=s3)
        frame = load(spark, "s3://data/spark", **{f"storage.{key}": s3[key] for key in s3})
        assert rows(frame) == ["Row(n=1)", "Row(n=2)"]
        assert "dummy" not in plan(frame)

    @pytest.mark.parametrize("source", real_tables())
    def test_a_real_table_equals_its_parquet_and_survives_a_write(self, spark, source, tmp_path):
        colfold.convert(source, tmp_path / "t.cfd")

        def as_json(frame):
            return rows(frame.selectExpr("to_json(struct(*))", "xxhash64(*)").toDF("json", "hash"))

        with setting(spark, "spark.sql.legacy.parquet.nanosAsLong", True):
            parquet = spark.read.parquet(str(source))
            save(parquet, tmp_path / "written")
            expected = as_json(parquet)
            for frame in (load(spark, tmp_path / "t.cfd"), load(spark, tmp_path / "written")):
                assert frame.dtypes == parquet.dtypes
                assert as_json(frame) == expected


class TestOnTwoExecutors:
    @pytest.fixture(scope="class")
    @classmethod
    def spark(cls, tmp_path_factory):
        with session("local-cluster[2,1,1024]", tmp_path_factory.mktemp("spark")) as spark:
            yield spark

    def test_a_task_that_fails_and_is_repeated_leaves_no_extra_rows(self, spark, tmp_path):
        def numbers(batches):
            from pyspark import TaskContext

            yield from batches
            if TaskContext.get().attemptNumber() == 0:
                (tmp_path / f"failed-{TaskContext.get().partitionId()}").touch()
                raise OSError("the first attempt fails")

        # Each attempt has finished some files, and has another open, when it fails.
        frame = spark.range(0, 50_000, 1, 2).mapInArrow(numbers, "id long")
        save(frame, tmp_path / "t", maxRecordsPerFile=7000)
        assert len(list(tmp_path.glob("failed-*"))) == 2
        found = load(spark, tmp_path / "t")
        assert found.rdd.getNumPartitions() > 1
        assert sorted(row.id for row in found.collect()) == list(range(50_000))
        assert found.where("id >= 100").count() == 49_900

    def test_a_job_that_fails_adds_nothing(self, spark, tmp_path):
        save(spark.range(0, 10, 1, 1), tmp_path / "t")
        failing = spark.range(0, 100, 1, 2).selectExpr("if(id < 99, id, raise_error('no')) AS id")
        with pytest.raises(Exception, match="USER_RAISED_EXCEPTION"):
            save(failing, tmp_path / "t", mode="append")
        assert load(spark, tmp_path / "t").count() == 10
