"""Spark reads back what it wrote, after a round trip through colfold."""

import shutil

import pytest
from test_round_trips import outputs, run

pyspark = pytest.importorskip("pyspark.sql")
pytestmark = pytest.mark.skipif(not shutil.which("java"), reason="Java is not installed")

ROWS = """
SELECT id, CAST(t AS DATE) AS day, CAST(t AS TIMESTAMP) AS instant,
    CAST(t AS TIMESTAMP_NTZ) AS clock, array(struct(CAST(t AS TIMESTAMP) AS at)) AS history,
    map(t, CAST(t AS DATE)) AS days, INTERVAL '1-2' YEAR TO MONTH AS term,
    INTERVAL '-3 04:05:06.000007' DAY TO SECOND AS wait, parse_json('{"a": [1, "b"]}') AS body,
    CAST(id / 8 AS DECIMAL(30, 3)) AS money, CAST(id AS TINYINT) AS small
FROM VALUES (0, '0001-01-01 00:00:00'), (1, '1000-03-01 23:59:59.999999'),
    (2, '1582-10-04 23:00:00'), (3, '1582-10-15 00:30:00'), (4, '1883-11-18 11:00:00'),
    (5, '1899-12-31 12:00:00'), (6, '2024-07-01 12:00:00'), (7, '9999-12-31 00:00:00') AS v(id, t)
"""


@pytest.fixture(scope="module")
def spark():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        builder = pyspark.SparkSession.builder.master("local[1]")
        session = builder.config("spark.ui.enabled", "false").getOrCreate()
    yield session
    session.stop()


@pytest.mark.parametrize(
    ("calendar", "timestamps", "zone"),
    [
        ("LEGACY", "INT96", "America/Los_Angeles"),
        ("LEGACY", "TIMESTAMP_MICROS", "Asia/Tokyo"),
        ("CORRECTED", "INT96", "UTC"),
    ],
)
def test_spark_types(spark, calendar, timestamps, zone, tmp_path, monkeypatch):
    def read(path):
        frame = spark.read.parquet(str(tmp_path / path))
        texts = frame.selectExpr(*(f"CAST({name} AS STRING)" for name in frame.columns))
        return frame.schema, sorted(texts.collect())

    monkeypatch.chdir(tmp_path)
    spark.conf.set("spark.sql.session.timeZone", zone)
    spark.conf.set("spark.sql.parquet.outputTimestampType", timestamps)
    spark.conf.set("spark.sql.parquet.writeLegacyFormat", calendar == "LEGACY")
    for kind in "datetime", "int96":
        spark.conf.set(f"spark.sql.parquet.{kind}RebaseModeInWrite", calendar)
    spark.sql(ROWS).write.parquet(str(tmp_path / "in"))
    schema, rows = read("in")
    for path in outputs("in"):
        assert read(path) == (schema, rows)
    run("scan", "t.cfd", "--columns", "day", "-o", "days.parquet")
    assert read("days.parquet")[1] == sorted((row.day,) for row in rows)
