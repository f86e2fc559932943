import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from helpers import duckdb_rows, in_order, run_examples

import colfold
from colfold._arguments import Layout, StorageOptions


@pytest.fixture
def table(sales_file: Path) -> colfold.Table:
    return colfold.open(sales_file)


def test_scan(table: colfold.Table, sales: pa.Table) -> None:
    assert in_order(table.to_arrow()) == in_order(sales)
    reader = table.scan(columns=["units", "shop"], where="region = 'it''s' AND price > 900")
    assert isinstance(reader, pa.RecordBatchReader)
    expected = sales.filter((pc.field("region") == "it's") & (pc.field("price") > 900))
    assert in_order(reader.read_all()) == in_order(expected.select(["units", "shop"]))
    assert table.to_arrow("shop", limit=3).to_pydict() == {"shop": [0, 0, 0]}
    assert table.to_arrow([], "shop = 7").num_rows == pc.sum(pc.equal(sales["shop"], 7)).as_py()


@pytest.mark.parametrize(
    ("layout", "is_kind"),
    [
        ("dictionary", pa.types.is_dictionary),
        ("run_end", pa.types.is_run_end_encoded),
        ("view", pa.types.is_string_view),
    ],
)
def test_layouts(
    layout: Layout, is_kind: Callable[[pa.DataType], bool], table: colfold.Table
) -> None:
    column = table.scan("region", "shop = 3", layout=layout).read_all()["region"]
    column.validate(full=True)
    assert is_kind(column.type)
    assert column.to_pylist() == table.to_arrow("region", "shop = 3")["region"].to_pylist()


@pytest.mark.parametrize("convert", [list, np.array, pa.array, iter])
def test_take(convert: Callable[[list[int]], Any], table: colfold.Table) -> None:
    rows = [299_999, 5, 70_000, 5]
    assert table.take(convert(rows)) == table.to_arrow().take(rows)


def test_aggregate(table: colfold.Table, sales: pa.Table) -> None:
    aggregates = ["count(*)", "sum(units) AS total", "median(units)", "max(price)"]
    query = f"SELECT region, {', '.join(aggregates)} FROM t WHERE shop > 9 GROUP BY 1 ORDER BY 1"
    expected = duckdb_rows(sales, query)
    result = table.aggregate(aggregates, group_by="region", where="shop > 9")
    assert [tuple(row.values()) for row in result.to_pylist()] == expected
    assert result.column_names[2] == "total"


def test_explain(table: colfold.Table) -> None:
    scan = table.explain(where="shop = 3")
    assert 0 < scan.pages_decoded < scan.pages == scan.pages_decoded + scan.pages_skipped
    assert f"{scan.pages_skipped} skipped" in str(scan)
    assert table.explain("max(price)").bytes_read == 0 < scan.bytes_read == table.bytes_read


def test_a_folder_is_one_table(tmp_path: Path) -> None:
    for year in 2023, 2024:
        (tmp_path / f"year={year}").mkdir()
        colfold.write(pa.table({"a": [year % 10]}), tmp_path / f"year={year}" / "part.cfd")
    assert colfold.open(tmp_path).to_arrow().to_pydict() == {"a": [3, 4], "year": [2023, 2024]}


def test_an_object_store(s3: StorageOptions) -> None:
    rows, url = pa.table({"a": [1, 2, 3]}), "s3://data/t.cfd"
    with pytest.raises(FileNotFoundError):
        colfold.open(url, storage_options=s3)
    colfold.write(rows, url, keep_order=True, storage_options=s3)
    with pytest.raises(FileExistsError):
        colfold.write(rows.slice(1), url, force=False, storage_options=s3)
    assert colfold.open(url, storage_options=s3).to_arrow() == rows


def test_description(table: colfold.Table, sales: pa.Table, sales_file: Path) -> None:
    assert (len(table), table.schema) == (len(sales), sales.schema)
    first, second, *_, last = repr(table).splitlines()
    assert first == f"colfold.Table: 300,000 rows, 4 columns, {sales_file.stat().st_size:,} bytes"
    assert (second, last[:14]) == ("  shop: int64", "sorted by shop")
    (file,) = table.inspect()
    assert (
        sum(each["bytes"] for each in file["columns"]) + file["metadata_bytes"] == table.file_bytes
    )


def test_pickles_threads_and_the_stream_protocol(table: colfold.Table) -> None:
    assert pickle.loads(pickle.dumps(table)).take([9]) == table.take([9])
    assert pa.table(table) == table.to_arrow()
    with ThreadPoolExecutor(4) as pool:
        shops = pool.map(
            lambda shop: table.aggregate("max(shop)", where=f"shop <= {shop}"), range(8)
        )
    assert [result[0][0].as_py() for result in shops] == list(range(8))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda table: table.scan(["prize"]), ValueError, 'did you mean "price"'),
        (lambda table: table.scan(where="shop >"), ValueError, "shop >"),
        (lambda table: table.scan(layout="flat"), ValueError, "flat"),
        (lambda table: table.scan(limit=-1), ValueError, "negative"),
        (lambda table: table.aggregate("sum(region)"), ValueError, "region"),
        (lambda table: table.aggregate("count(*)", "price", memory=1000), OverflowError, "memory"),
        (lambda table: table.take([300_000]), IndexError, "300000"),
        (lambda table: table.take([-1]), IndexError, "-1"),
        (lambda table: table.take([True, False]), TypeError, "mask"),
        (lambda table: table.take([1.5]), TypeError, "float"),
    ],
)
def test_bad_queries(
    call: Callable[[colfold.Table], object],
    error: type[Exception],
    message: str,
    table: colfold.Table,
) -> None:
    with pytest.raises(error, match=message):
        call(table)


def test_bad_files(sales_file: Path, tmp_path: Path) -> None:
    path = tmp_path / "bad.cfd"
    with pytest.raises(FileNotFoundError, match=r"bad\.cfd"):
        colfold.open(path)
    path.write_text("a,b\n1,2\n" * 10)
    with pytest.raises(colfold.DamagedFileError, match=r"bad\.cfd"):
        colfold.open(path)

    contents = bytearray(sales_file.read_bytes())
    contents[len(contents) // 2] ^= 1
    path.write_bytes(contents)
    table = colfold.open(path)
    for read in table.to_arrow, table.scan().read_all, table.verify:
        with pytest.raises(colfold.DamagedFileError, match="checksum"):
            read()


def test_the_command(sales_file: Path) -> None:
    def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, "-m", "colfold", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert run("aggregate", sales_file, "-a", "count(*) AS n").stdout == "n\n300000\n"
    assert run("scan", sales_file, "--columns", "prize").returncode == 2


def test_the_examples_in_the_docs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    variables = run_examples("python.md")
    assert variables["totals"].to_pydict() == {"region": ["North", "South"], "units": [8, 4]}
    assert variables["north"]["units"].to_list() == [3, 5]
    assert variables["rows"] == [(8,)]


def test_pandas_takes_a_limit(tmp_path):
    colfold.write(pa.table({"a": [3, 1, 2]}), tmp_path / "a.cfd", keep_order=True)
    assert list(colfold.open(tmp_path / "a.cfd").to_pandas(limit=2)["a"]) == [3, 1]
