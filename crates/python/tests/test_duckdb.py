import random
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest
from duckdb_helpers import OFFLINE, assert_same, connect
from helpers import run_examples

import colfold
import colfold.duckdb

ROWS = "SELECT i, i % 3 AS shop, 'n' || i % 50 AS name FROM range(1000) r(i)"


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with connect(threads=4) as connection:
        connection.sql(f"CREATE TABLE t AS {ROWS}")
        yield connection


def files() -> list[str]:
    return sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())


def test_the_example_in_the_docs(db):
    variables = run_examples("duckdb.md")
    assert variables["totals"] == [("North", 7), ("South", 1)]
    assert variables["south"] == [(1,)]


def test_every_way_to_name_a_table(db, monkeypatch):
    Path("all").mkdir()
    db.sql("COPY (FROM t WHERE i < 400) TO 'all/a.cfd'; COPY t TO 't.cfd'")
    db.sql("COPY (FROM t WHERE i >= 400) TO 'all/it''s.cfd' (FORMAT colfold)")
    monkeypatch.setenv("HOME", str(Path.cwd()))
    for source in [
        "'t.cfd'",
        "t.cfd",
        "'~/t.cfd'",
        "'all/*.cfd'",
        "'?.cfd'",
        "'a*/**/*.cfd'",
        "read_colfold('all')",
        "read_colfold('all/')",
        "read_colfold(['all/a.cfd', 'all/it''s.cfd'])",
    ]:
        assert_same(db, f"FROM {source}", "FROM t")
    assert db.execute("SELECT count(*) FROM read_colfold(?)", ["all"]).fetchall() == [(1000,)]
    assert db.sql("SELECT max(a.i) FROM 'all/a.cfd'").fetchall() == [(399,)]


def test_an_object_store(db, s3):
    options = ", ".join(f"{key}: '{str(value).lower()}'" for key, value in s3.items())
    db.sql(f"COPY t TO 's3://data/duckdb/t.cfd' (STORAGE_OPTIONS {{{options}}})")
    source = f"read_colfold('s3://data/duckdb/', storage_options := {{{options}}})"
    assert_same(db, f"FROM {source} WHERE shop = 1", "FROM t WHERE shop = 1")
    db.sql(f"COPY t TO 's3://data/duckdb/other.cfd' (STORAGE_OPTIONS {{{options}}})")
    assert_same(db, "FROM " + source.replace("duckdb/", "d*/t*.cfd"), "FROM t")


def test_threads_keep_the_order_of_the_rows(db, sales_file):
    stored = colfold.open(sales_file).to_arrow()
    assert db.sql(f"FROM '{sales_file}'").to_arrow_table() == stored
    late = db.sql(f"SELECT price FROM '{sales_file}' LIMIT 3 OFFSET 200000").fetchall()
    assert [price for (price,) in late] == stored["price"][200_000:200_003].to_pylist()
    assert db.sql(f"SELECT count(*) FROM '{sales_file}'").fetchall() == [(len(stored),)]


def test_it_outlives_the_thread_that_loaded_it(sales_file):
    script = f"""
import threading, colfold.duckdb
def total():
    with colfold.duckdb.connect(config={OFFLINE!r}) as db:
        print(db.sql("SELECT count(hash(price)) FROM '{sales_file}'").fetchall()[0][0])
for _ in range(3):
    thread = threading.Thread(target=total)
    thread.start()
    thread.join()
total()
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == [str(colfold.open(sales_file).num_rows)] * 4


def test_the_planner_knows_the_number_of_rows(db, sales_file):
    assert re.search("300,?000", db.sql(f"EXPLAIN FROM '{sales_file}'").fetchall()[0][1])


def test_a_scan_that_finds_nothing_can_be_interrupted(db, sales_file):
    never = """SELECT count(*) FROM read_colfold(?)
        WHERE shop < units AND units < next AND next < shop"""
    rows = f"SELECT shop, units, units + 1 AS next FROM '{sales_file}'"
    db.sql(f"COPY ({rows}) TO 't.cfd' (PROFILE fast)")
    db.sql("SET threads = 1")
    assert db.execute(never, [["t.cfd"] * 20]).fetchall() == [(0,)]
    # A scan that went on to the last file would report its damage.
    whole = Path("t.cfd").read_bytes()
    Path("last.cfd").write_bytes(
        whole[:16] + bytes(len(whole) // 2) + whole[16 + len(whole) // 2 :]
    )
    timer = threading.Timer(0.5, db.interrupt)
    timer.start()
    with pytest.raises(duckdb.InterruptException):
        db.execute(never, [["t.cfd"] * 800 + ["last.cfd"]]).fetchall()
    timer.join()


def test_a_table_without_rows(db):
    db.sql("COPY (FROM t LIMIT 0) TO 't.cfd'")
    assert_same(db, "FROM 't.cfd'", "FROM t LIMIT 0")


def test_a_prepared_statement_reads_the_file_as_it_is_now(db):
    db.sql("COPY t TO 't.cfd'; PREPARE total AS SELECT sum(i) FROM 't.cfd'")
    db.sql("COPY (FROM t WHERE i < 4) TO 't.cfd'")
    assert db.sql("EXECUTE total").fetchall() == [(6,)]
    db.sql("COPY (SELECT 'text' AS i) TO 't.cfd'")
    with pytest.raises(duckdb.Error, match="columns changed"):
        db.sql("EXECUTE total").fetchall()


def test_copy_takes_the_options_of_convert(db):
    db.sql("COPY t TO 't.cfd' (SORT_BY ['name desc', 'i'], PROFILE fast, SAVE_PLAN 'plan.json')")
    assert colfold.open("t.cfd").sorted_by[:2] == [("name", "descending"), ("i", "ascending")]
    db.sql("""COPY t TO 'u.cfd' (PLAN 'plan.json')""")
    assert colfold.open("u.cfd").sorted_by == colfold.open("t.cfd").sorted_by
    db.sql("""COPY t TO 'u.cfd' ("columns" (name, i), "where" 'shop = 1', CODEC {i: 'pco'})""")
    assert_same(db, "FROM 'u.cfd'", "SELECT name, i FROM t WHERE shop = 1")
    [written] = db.execute("COPY t TO 't.cfd' (RETURN_STATS)").fetchall()
    assert written[:3] == ("t.cfd", 1000, Path("t.cfd").stat().st_size)


def test_copy_keeps_the_order_of_many_batches_if_asked(db):
    numbers = "SELECT (i * 7919 % 150001)::INT AS n FROM range(150000) r(i) ORDER BY i DESC"
    db.sql(f"COPY ({numbers}) TO 't.cfd' (KEEP_ORDER, PROFILE fast)")
    assert colfold.open("t.cfd").to_arrow() == db.sql(numbers).to_arrow_table()


def test_partitions_are_written_appended_to_and_read(db):
    db.sql("CREATE TABLE u AS SELECT i, shop, ['a/b', 'c d=%', NULL][i % 3 + 1] AS kind FROM t")
    db.sql("COPY (FROM u WHERE i < 500) TO 'u' (FORMAT colfold, PARTITION_BY (shop, kind))")
    db.sql(
        "COPY (FROM u WHERE i >= 500) TO 'u' (FORMAT colfold, PARTITION_BY (shop, kind), APPEND)"
    )
    assert [name[-4:] for name in files()] == [".cfd"] * 6
    Path("u/_SUCCESS").touch()
    for source in "read_colfold('u')", "read_colfold('u/*')", "'u/*/*/*.cfd'", "'**/*.cfd'":
        assert_same(db, f"FROM {source}", "FROM u")
    assert_same(db, "FROM 'u/shop=[1]/*/*.cfd'", "FROM u WHERE shop = 1")
    assert_same(db, "FROM read_colfold('u') WHERE kind = 'a/b'", "FROM u WHERE kind = 'a/b'")


def test_a_folder_that_colfold_grew_is_read_with_its_newer_columns(db):
    first = db.sql("SELECT i::INT AS i, shop, (i / 4)::DECIMAL(9, 2) AS price FROM t")
    second = db.sql("SELECT i, shop, (i / 4)::DECIMAL(15, 2) AS price, name FROM t")
    for day in first, second:
        day.write_parquet("day.parquet")
        flags = ["-o", "days/", "--append", "--partition-by", "shop"]
        subprocess.run(
            [sys.executable, "-m", "colfold", "convert", "day.parquet", *flags], check=True
        )
    both = f"({second.sql_query()}) UNION ALL BY NAME ({first.sql_query()})"
    for source in "read_colfold('days')", "'days/*/*.cfd'":
        for where in "true", "shop = 1 AND price > 2", "name IS NULL", "shop = 7":
            assert_same(db, f"FROM {source} WHERE {where}", f"FROM ({both}) WHERE {where}")


def test_a_folder_is_replaced_only_by_force(db):
    copy = "COPY (FROM t LIMIT {}) TO 'out/' (FORMAT colfold, MAX_FILE_SIZE '1MB' {})"
    db.sql(copy.format(5, ""))
    with pytest.raises(duckdb.IOException, match="FORCE true"):
        db.sql(copy.format(6, ""))
    db.sql(copy.format(7, ", FORCE"))
    assert db.sql("SELECT count(*) FROM read_colfold('out')").fetchall() == [(7,)]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("COPY t TO 't.cfd' (PROFILE tiny)", "tiny"),
        ("COPY t TO 't.cfd' (COMPRESSION zstd)", 'no option "compression"'),
        ("COPY t TO 't.cfd' (DELIMITER ';')", "DELIMITER is not an option"),
        ("COPY t TO 't.cfd' (SORT_BY missing)", "missing"),
        ("COPY t TO 't.cfd' (FORCE false)", "already exists"),
        ("COPY (SELECT if(i < 9000, i, error('late')) FROM range(9999) r(i)) TO 't.cfd'", "late"),
        ("COPY (SELECT if(i < 9000, i, error('late')) FROM range(9999) r(i)) TO 'u.cfd'", "late"),
        ("FROM 'missing.cfd'", "missing.cfd"),
        ("FROM 'missing*.cfd'", "no file matches"),
        ("FROM read_colfold(3)", "takes a path"),
        ("FROM read_colfold(NULL)", "takes a path"),
        ("FROM read_colfold([])", "no file"),
        ("FROM read_colfold('t.cfd', storage_options := 3)", "struct or a map"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(db, statement, cause):
    db.sql("COPY (SELECT 1 AS kept) TO 't.cfd'")
    with pytest.raises(duckdb.Error, match=cause):
        db.execute(statement).fetchall()
    assert files() == ["t.cfd"]
    assert db.sql("FROM 't.cfd'").fetchall() == [(1,)]


def test_damage_is_an_error_and_the_database_goes_on(db):
    db.sql("COPY (SELECT *, [i, shop] AS pair FROM t) TO 't.cfd'")
    whole, chance = Path("t.cfd").read_bytes(), random.Random(1)
    damaged = [whole[:length] for length in (0, 3, len(whole) // 2, len(whole) - 1)]
    for place in chance.sample(range(8, len(whole)), 80):
        flipped = whole[place] ^ 1 << chance.randrange(8)
        damaged.append(whole[:place] + bytes([flipped]) + whole[place + 1 :])
    for contents in damaged:
        Path("t.cfd").write_bytes(contents)
        with pytest.raises(duckdb.IOException, match=r"t\.cfd"):
            db.sql("FROM 't.cfd'").fetchall()
    assert db.sql("SELECT count(*) FROM t").fetchall() == [(1000,)]


def test_duckdb_decides_which_files_may_be_opened(db):
    Path("open").mkdir()
    db.sql("COPY t TO 'open/t.cfd'; COPY t TO 'closed.cfd'")
    db.sql(f"SET allowed_directories = ['{Path.cwd()}/open']; SET enable_external_access = false")
    assert_same(db, "FROM 'open/t.cfd'", "FROM t")
    for statement in [
        "FROM read_colfold('closed.cfd')",
        "FROM read_colfold(['open/t.cfd', 'open/../*.cfd'])",
        "FROM read_colfold('memory://t.cfd')",
        "COPY t TO 'new.cfd' (USE_TMP_FILE false)",
        "COPY t TO 'open/u.cfd' (SAVE_PLAN 'plan.json')",
    ]:
        with pytest.raises(duckdb.PermissionException):
            db.execute(statement).fetchall()
    assert files() == ["closed.cfd", "open/t.cfd"]


def test_connect_takes_the_arguments_of_duckdb(db):
    colfold.write(pa.table({"a": [1]}), "t.cfd")
    with colfold.duckdb.connect(Path("my.db"), config=OFFLINE) as first:
        first.sql("CREATE VIEW v AS FROM 't.cfd'")
        with colfold.duckdb.connect("my.db", config=OFFLINE) as second:
            assert second.cursor().sql("FROM v").fetchall() == [(1,)]
    closed = OFFLINE | {"enable_external_access": False, "lock_configuration": True}
    with colfold.duckdb.connect("my.db", read_only=True, config=closed) as third:
        with pytest.raises(duckdb.PermissionException):
            third.sql("FROM v")
        with pytest.raises(duckdb.Error, match="read-only"):
            third.sql("DROP VIEW v")


def test_another_version_of_duckdb_is_told_what_to_install(db, monkeypatch):
    requirement = f"duckdb=={duckdb.__version__}"
    monkeypatch.setattr(duckdb, "__version__", "1.5.0")
    with pytest.raises(ImportError, match=f"DuckDB 1.5.0.*pip install {requirement}"):
        colfold.duckdb.connect()
    monkeypatch.setitem(sys.modules, "duckdb", None)
    with pytest.raises(ImportError, match=f"pip install {requirement}"):
        colfold.duckdb.connect()


def test_the_shell_loads_it(db):
    shell, wanted = shutil.which("duckdb"), colfold.duckdb.duckdb_version()
    if not shell or wanted not in subprocess.check_output([shell, "-version"], text=True):
        pytest.skip(f"the shell of DuckDB {wanted} is not installed")
    script = f"""SET autoinstall_known_extensions = false; LOAD '{colfold.duckdb.extension_path()}';
        COPY ({ROWS}) TO 't.cfd'; SELECT sum(i) FROM 't.cfd' WHERE i < 4"""
    command = [shell, "-no-init", "-unsigned", "-csv", "-noheader", "-c", script]
    assert subprocess.check_output(command, text=True).split() == ["6"]
