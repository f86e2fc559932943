import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pytest
from helpers import in_order
from polars.testing import assert_frame_equal

import colfold

SMALL = pa.table({"a": [3, 1, 2, 1], "odd name": ["x", "y", None, "z"]})


@pytest.fixture
def path(tmp_path: Path) -> Path:
    return tmp_path / "t.cfd"


def test_types_and_metadata_come_back(awkward: pa.Table, path: Path) -> None:
    # NaN is not equal to itself, so those columns are compared as text.
    table = awkward.replace_schema_metadata({"owner": "me"})
    colfold.write(table, path, keep_order=True)
    back = colfold.open(path).to_arrow()
    assert back.schema.equals(table.schema, check_metadata=True)
    assert repr(back.to_pylist()) == repr(table.to_pylist())


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table.to_batches()[0],
        lambda table: table.to_reader(max_chunksize=1),
        lambda table: pa.concat_tables([table, table]).combine_chunks().slice(4),
        lambda table: table.to_pandas(),
        pl.DataFrame,
        lambda table: pl.DataFrame(table).lazy(),
        ds.dataset,
        duckdb.from_arrow,
    ],
)
def test_every_kind_of_input(convert: Callable[[pa.Table], object], path: Path) -> None:
    assert colfold.write(convert(SMALL), path, keep_order=True).rows == 4
    assert colfold.open(path).to_arrow().to_pydict() == SMALL.to_pydict()


def test_no_rows(path: Path) -> None:
    colfold.write(SMALL.slice(0, 0), path)
    assert colfold.open(path).to_arrow() == SMALL.slice(0, 0)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(list("wxyz"), name="letter"),
        pd.Index([10, 5, 7, 8]),
        pd.RangeIndex(10, 2, -2),
        pd.RangeIndex(4, name="id"),
        pd.date_range("2024-01-01", periods=4, tz="Asia/Tokyo"),
        pd.MultiIndex.from_product([["p", "q"], [1, 2]], names=["outer", None]),
    ],
)
def test_pandas_labels_stay_with_their_rows(index: pd.Index, path: Path) -> None:
    size = pd.Categorical(list("LSSL"), categories=["S", "M", "L"], ordered=True)
    frame = pd.DataFrame({"a": [4, 1, 3, 2], "size": size}, index=index)
    colfold.write(frame, path, sort_by="a")
    table, expected = colfold.open(path), frame.sort_values("a")
    pd.testing.assert_frame_equal(table.to_pandas(), expected)
    pd.testing.assert_frame_equal(table.to_pandas(["size"], "a > 2"), expected[["size"]][2:])

    colfold.write(frame, path, sort_by="a", columns=["a"], where="size = 'L'")
    pd.testing.assert_frame_equal(colfold.open(path).to_pandas(), expected[["a"]].iloc[[1, 3]])


def test_a_default_index_is_renumbered(path: Path) -> None:
    colfold.write(pd.DataFrame({"a": [2, 1]}), path, sort_by="a")
    pd.testing.assert_frame_equal(colfold.open(path).to_pandas(), pd.DataFrame({"a": [1, 2]}))


def test_polars_types_come_back(path: Path) -> None:
    frame = pl.DataFrame(
        {
            "text": ["a long enough string not to be inlined", None],
            "category": pl.Series(["x", "y"], dtype=pl.Categorical),
            "size": pl.Series(["L", "S"], dtype=pl.Enum(["S", "M", "L"])),
            "list": [[1, 2], []],
        }
    )
    colfold.write(frame, path, keep_order=True)
    assert_frame_equal(colfold.open(path).to_polars().collect(), frame)
    assert duckdb.from_arrow(colfold.open(path).to_dataset()).fetchall() == frame.rows()


def test_sort_by_takes_plain_names_and_key_parts(path: Path) -> None:
    summary = colfold.write(SMALL, path, sort_by=["a desc", "odd name"])
    table = colfold.open(path)
    assert table.sorted_by[:2] == [("a", "descending"), ("odd name", "ascending")]
    assert table.to_arrow() == SMALL.sort_by(table.sorted_by)
    assert (summary.rows, summary.bytes) == (4, path.stat().st_size)


def test_a_saved_plan_orders_another_file(path: Path, tmp_path: Path) -> None:
    saved = tmp_path / "plan.json"
    summary = colfold.write(SMALL, path, sort_by="a desc", save_plan=saved)
    assert json.loads(saved.read_text()) == json.loads(summary.plan)
    for plan in saved, summary.plan:
        assert colfold.write(SMALL, path, plan=plan).sort_key == summary.sort_key


@pytest.mark.parametrize("codec", ["sparse", "units=sparse", {"units": "sparse"}])
def test_a_forced_codec_is_used(codec: str | dict[str, str], sales: pa.Table, path: Path) -> None:
    colfold.write(sales.slice(0, 2000), path, codec=codec, profile="fast")
    assert "sparse" in colfold.open(path).inspect()[0]["columns"][2]["codecs"]


def test_part_of_the_input(sales: pa.Table, path: Path) -> None:
    rows = sales.slice(0, 5000)
    colfold.write(rows.to_reader(1000), path, columns=["price"], where="shop < 10", profile="fast")
    expected = rows.filter(pc.field("shop") < 10).select(["price"])
    assert in_order(colfold.open(path).to_arrow()) == in_order(expected)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"sort": "a"}, TypeError, "sort_by"),
        ({"profile": "tiny"}, ValueError, "tiny"),
        ({"row_order": "zigzag"}, ValueError, "zigzag"),
        ({"codec": "lzw"}, ValueError, "lzw"),
        ({"threads": 0}, ValueError, "threads"),
        ({"memory": "lots"}, ValueError, "lots"),
        ({"sort_by": "b"}, ValueError, '"b"'),
        ({"where": "b > 1"}, ValueError, '"b"'),
        ({"plan": "{}"}, ValueError, "plan"),
        ({"force": False}, FileExistsError, "force"),
    ],
)
def test_a_refused_write_leaves_the_old_file(
    options: dict[str, Any], error: type[Exception], message: str, path: Path
) -> None:
    path.write_text("old")
    with pytest.raises(error, match=message):
        colfold.write(SMALL, path, **options)
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "old")]


def test_bad_data_and_targets(path: Path) -> None:
    with pytest.raises(TypeError, match="cannot write a list"):
        colfold.write([1], path)
    with pytest.raises(ValueError, match=r"raw.*UTF-8"):
        colfold.write(SMALL.replace_schema_metadata({"raw": b"\xff"}), path)
    with pytest.raises(IsADirectoryError):
        colfold.write(SMALL, path.parent)
    with pytest.raises(FileNotFoundError):
        colfold.write(SMALL, path / "below" / "t.cfd")


def test_an_exception_of_the_source_comes_through(path: Path) -> None:
    def batches() -> Iterator[pa.RecordBatch]:
        yield from SMALL.to_batches()
        raise LookupError("the source broke")

    with pytest.raises(LookupError, match="the source broke"):
        colfold.write(pa.RecordBatchReader.from_batches(SMALL.schema, batches()), path)
    assert list(path.parent.iterdir()) == []


def test_a_name_of_another_format_is_refused(tmp_path):
    path = tmp_path / "kept.parquet"
    path.write_bytes(b"kept")
    with pytest.raises(ValueError, match=r"end it in \.cfd"):
        colfold.write(pa.table({"a": [1]}), path)
    assert path.read_bytes() == b"kept"


@pytest.mark.parametrize("rows", [2, 5000])
@pytest.mark.parametrize("nested", [False, True])
def test_text_that_is_not_utf8_is_refused(tmp_path, rows, nested):
    text = pa.array([b"%d" % row for row in range(rows)] + [b"caf\xe9"]).view(pa.string())
    column = pa.ListArray.from_arrays([0, len(text)], text) if nested else text
    with pytest.raises(ValueError, match=r'"name.*not UTF-8'):
        colfold.write(pa.table({"name": column}), tmp_path / "t.cfd")
    assert not list(tmp_path.iterdir())


def test_a_name_is_not_cut_short(tmp_path):
    with pytest.raises(ValueError, match="NUL"):
        colfold.write(pa.table({"x\0y": [1]}), tmp_path / "t.cfd")
