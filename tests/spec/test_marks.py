"""The metadata in fixtures/v2/marks.cfd keeps the meaning that it was written with."""

from pathlib import Path

import pyarrow.parquet as pq
import pytest

import colfold
import colfold.duckdb

MARKS = Path(__file__).parents[2] / "fixtures" / "v2" / "marks.cfd"


def test_parquet_output_has_the_marked_types(tmp_path):
    polars = pytest.importorskip("polars")
    marked, wide = tmp_path / "marked.parquet", tmp_path / "wide.parquet"
    colfold.convert(MARKS, marked, columns=["enum", "bson", "int96", "utc"])
    enum, bson, int96, utc = pq.ParquetFile(marked).schema
    assert [enum.logical_type.type, bson.logical_type.type] == ["ENUM", "BSON"]
    assert int96.physical_type == "INT96"
    assert "isAdjustedToUTC=true" in str(utc.logical_type)

    colfold.convert(MARKS, wide, columns=["int128", "uint128"])
    frame = polars.read_parquet(wide)
    assert frame.dtypes == [polars.Int128, polars.UInt128]
    assert frame.rows() == [(-(10**30), 2**128 - 1)]


def test_duckdb_gets_its_types_back():
    try:
        colfold.duckdb.extension_path()
    except FileNotFoundError:
        pytest.skip("the DuckDB extension is not built; tools/test builds it")
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with colfold.duckdb.connect(config=offline) as db:
        rows = db.sql(f"SELECT hugeint, bit FROM read_colfold('{MARKS}')")
        assert list(map(str, rows.types)) == ["HUGEINT", "BIT"]
        assert rows.fetchall() == [(10**30, "101")]
