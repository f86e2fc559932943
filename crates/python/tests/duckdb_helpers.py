import pytest

import colfold.duckdb

OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def connect(**config):
    """A connection with the extension, which fetches no other."""
    try:
        colfold.duckdb.extension_path()
    except FileNotFoundError:
        pytest.skip("the DuckDB extension is not built; tools/test builds it")
    return colfold.duckdb.connect(config=OFFLINE | config)


def assert_same(db, left: str, right: str) -> None:
    """Two queries give the same names, types and rows, the rows in any order."""
    for view in [
        "SELECT column_name, column_type FROM (DESCRIBE {})",
        # Text tells apart what = doesn't: -0.0 from 0.0, and a month from 30 days.
        "SELECT COLUMNS(*)::VARCHAR FROM ({}) ORDER BY ALL",
    ]:
        ours, theirs = (db.sql(view.format(query)).fetchall() for query in (left, right))
        for one, other in zip(ours, theirs, strict=True):
            assert one == other, f"{left} has {one} where {right} has {other}"
