import datetime
import json
import random
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from duckdb_helpers import connect

import colfold

NAN, INF = float("nan"), float("inf")
FLOATS = [NAN, -NAN, -INF, -0.0, 0.0, 0.1, 1.5, INF]
SQL_FLOATS = ["'nan'", "'-inf'", "'inf'", "-0.0::DOUBLE", "0", "0.1", "0.1::FLOAT", "1.5", "1e300"]
# The clocks of Paris go forward an hour after this.
CHANGE = datetime.datetime(2024, 3, 31, 0, 0)
MOMENTS = [CHANGE + datetime.timedelta(minutes=30 * step) for step in range(-3, 5)]
SQL_MOMENTS = [
    "'2024-03-31 01:00:00'",
    "'2024-03-31 03:00:00'",
    "TIMESTAMP '2024-03-31 00:30:00.0005'",
    "TIMESTAMPTZ '2024-03-31 02:00:00+01'",
    "DATE '2024-03-31'",
    "'infinity'",
]
WORDS = ["", "a", "A", "ab", "a%", "a\\b", "é", "b" * 20]
SQL_WORDS = [f"'{word}'" for word in [*WORDS, "b" * 19, "z"]]
SQL_NUMBERS = ["-1", "0", "1", "2", "1.5", "0.33", "0.335", "9223372036854775807", "1e0", "300"]
CENTS = [Decimal(cents) / 100 for cents in (-100, 0, 33, 34, 100, 150, 200)]
# For each column: its type, its values, and the constants to compare it with.
COLUMNS = {
    "small": (pa.int8(), [-128, -1, 0, 1, 2, 127], SQL_NUMBERS),
    "big": (pa.uint64(), [0, 1, 2, 2**63 - 1, 2**63, 2**64 - 1], SQL_NUMBERS),
    "money": (pa.decimal128(15, 2), CENTS, SQL_NUMBERS),
    "wide": (pa.decimal128(30, 3), CENTS, SQL_NUMBERS),
    "single": (pa.float32(), FLOATS, SQL_FLOATS[:-1]),
    "double": (pa.float64(), FLOATS, SQL_FLOATS),
    "word": (pa.string(), WORDS, SQL_WORDS),
    "label": (pa.dictionary(pa.int8(), pa.string()), WORDS, SQL_WORDS),
    "bytes": (pa.binary(), [b"", b"a", b"\xff"], ["''", "'a'", "'\\xFF'"]),
    "id": (pa.uuid(), [bytes(16), b"\xff" * 16], [f"'{digit * 32}'" for digit in "08f"]),
    "flag": (pa.bool_(), [True, False], ["true", "false"]),
    "day": (pa.date32(), [moment.date() for moment in MOMENTS], SQL_MOMENTS),
    "long_day": (pa.date64(), [moment.date() for moment in MOMENTS], SQL_MOMENTS),
    "clock": (pa.timestamp("ms"), MOMENTS, SQL_MOMENTS),
    "instant": (pa.timestamp("s", "Asia/Tokyo"), MOMENTS, SQL_MOMENTS),
    "exact": (pa.timestamp("us", "UTC"), MOMENTS, SQL_MOMENTS),
    "hour": (pa.time32("s"), [moment.time() for moment in MOMENTS], ["'01:00'", "'00:30:00.5'"]),
    "wait": (pa.duration("s"), [0, 86_400, 5], ["INTERVAL 1 DAY", "INTERVAL 5 SECOND"]),
}
PAIRS = [("small", "money"), ("word", "label"), ("instant", "exact"), ("single", "double")]
SEARCHES = ["LIKE 'a%'", "LIKE '%b'", "LIKE '%a%'", "LIKE '_'", "LIKE 'a\\_'", "NOT LIKE 'a%'"]
SEARCHES += ["ILIKE 'a'", "LIKE 'a$%' ESCAPE '$'", "COLLATE NOCASE = 'a'", "^@ 'a'", "~ 'a.'"]
OPERATORS = ["=", "<>", "<", "<=", ">", ">=", "IS DISTINCT FROM", "IS NOT DISTINCT FROM"]


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    """`stored` is a folder of files, and `plain` has the same rows in a table of DuckDB's."""
    choose, rows = random.Random(1).choice, 900
    columns = {
        name: pa.array([choose([*values, None]) for _ in range(rows)], data_type)
        for name, (data_type, values, _) in COLUMNS.items()
    }
    point = [columns["small"], columns["word"]]
    columns["point"] = pa.StructArray.from_arrays(point, ["X", "y"], mask=columns["flag"].is_null())
    table = pa.table({"row": range(rows), **columns}).sort_by("money")
    folder = tmp_path_factory.mktemp("filters")
    for start in range(0, rows, 300):
        colfold.write(table.slice(start, 300), folder / f"{start}.cfd", profile="fast")
    with connect() as db:
        db.sql("SET TimeZone = 'Europe/Paris'")
        db.sql(f"CREATE VIEW stored AS FROM read_colfold('{folder}')")
        db.sql("CREATE TABLE plain AS FROM stored")
        assert db.sql("SELECT count(DISTINCT row) FROM plain").fetchall() == [(rows,)]
        yield db


def condition(chance: random.Random, depth: int) -> str:
    choose = chance.choice
    if depth and chance.random() < 0.7:
        left, right = condition(chance, depth - 1), condition(chance, depth - 1)
        return f"{choose(['', '', 'NOT '])}({left} {choose(['AND', 'OR'])} {right})"
    name, alike = choose([*((name, name) for name in COLUMNS), ("point.x", "small")])

    def constant() -> str:
        return "NULL" if chance.random() < 0.04 else choose(COLUMNS[alike][2])

    negation = choose(["", "NOT "])
    return choose(
        [
            *[f"{name} {choose(OPERATORS)} {constant()}"] * 3,
            f"{constant()} {choose(OPERATORS)} {name}",
            f"{name} {negation}BETWEEN {constant()} AND {constant()}",
            f"{negation}({name} > {constant()} AND {name} < {constant()})",
            f"{name} {negation}IN ({', '.join(constant() for _ in range(choose([2, 3, 8])))})",
            f"{choose([name, 'point'])} IS {negation}NULL",
            f"{choose(['word', 'label', 'point.y'])} {choose(SEARCHES)}",
            f" {choose(OPERATORS)} ".join(choose(PAIRS)),
            f"{negation}{choose(['flag', 'row % 2 = 0'])}",
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_filters_keep_the_rows_that_duckdb_keeps(db, seed):
    chance, sizes = random.Random(seed), set()
    for _ in range(120):
        where = condition(chance, depth=seed % 3)
        query = "SELECT row FROM {} WHERE " + where + " ORDER BY row"
        # OFFSET keeps the filter from DuckDB's own scan too.
        expected = db.sql(query.format("(FROM plain OFFSET 0)")).fetchall()
        assert db.sql(query.format("stored")).fetchall() == expected, where
        sizes.add(len(expected))
    assert len(sizes) > 30


@pytest.mark.parametrize(
    "query",
    [
        """FROM (SELECT sum(row) FROM {0} WHERE small = 1),
                (SELECT sum(row) FROM {0} WHERE small = 2)""",
        """WITH some_rows AS (FROM {0} WHERE word IN {1})
           SELECT count(*) FROM some_rows WHERE flag UNION ALL SELECT count(*) FROM some_rows""",
        """SELECT sum(row) FROM {0} WHERE word IN {1} AND flag UNION ALL
           SELECT sum(row) FROM {0} WHERE word IN {1} AND NOT flag""",
        """WITH ones AS (FROM {0} WHERE small = 1)
           SELECT a.row, b.row FROM ones a JOIN ones b ON a.row < b.row ORDER BY ALL LIMIT 9""",
        "SELECT row FROM {0} WHERE small = 1 QUALIFY count(*) OVER (PARTITION BY word) > 1",
        "SELECT a.row, b.row FROM {0} a LEFT JOIN {0} b ON a.row = b.row AND b.flag WHERE a.flag",
    ],
)
def test_filters_stay_with_their_scan_when_duckdb_copies_or_merges_plans(db, query):
    # DuckDB makes a join of a list this long.
    words = tuple("abcdefgh")
    answers = [db.sql(query.format(name, words)).fetchall() for name in ("stored", "plain")]
    assert sorted(answers[0], key=str) == sorted(answers[1], key=str) != []


def test_a_prepared_filter_takes_each_value(db):
    db.sql("PREPARE counted AS SELECT count(*) FROM stored WHERE small = $1")
    for value in 1, 2, 5:
        expected = db.sql(f"SELECT count(*) FROM plain WHERE small = {value}").fetchall()
        assert db.sql(f"EXECUTE counted({value})").fetchall() == expected


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("n = 7", 1),
        ("n BETWEEN 7 AND 9 AND n % 2 = 0", 3),
        ("n IN (1, 5) OR price > 9.97", 4),
        ("n IN (1, 2, 3, 5, 8, 13, 21, 34)", 8),
        ("day < DATE '1970-01-01' + INTERVAL 3 DAY", 3),
        ("moment >= TIMESTAMPTZ '1970-01-01 00:16:38Z'", 2),
        ("ratio = 0.5", 1),
        ("name LIKE 'n99%'", 11),
        ("name LIKE '%99'", 10),
        ("name LIKE '%9%9%9%'", 1),
        ("point.x = 3", 1),
        ("name IS NULL", 0),
    ],
)
def test_the_scan_gives_only_the_rows_that_pass(db, tmp_path, where, rows):
    numbers = np.arange(1000)
    columns = {
        "n": numbers,
        "price": pa.array([Decimal(int(n)) / 100 for n in numbers], pa.decimal128(15, 2)),
        "day": pa.array(numbers.astype("int32"), pa.date32()),
        "moment": pa.array(numbers, pa.timestamp("s", "UTC")),
        "ratio": numbers / 2,
        "name": [f"n{n}" for n in numbers],
        "point": [{"x": n} for n in numbers],
    }
    colfold.write(pa.table(columns), path := tmp_path / "t.cfd", profile="fast")
    assert rows_scanned(db, f"SELECT n FROM '{path}' WHERE {where}") == rows


def rows_scanned(db, query: str) -> int:
    plan = json.loads(db.sql(f"EXPLAIN (ANALYZE, FORMAT json) {query}").fetchall()[0][1])
    operator = plan["operator"][0]
    while operator.get("children"):
        operator = operator["children"][0]
    return operator["intermediate_rows"]
