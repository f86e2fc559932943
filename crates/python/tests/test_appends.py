"""Rows that join a table keep their meaning, and so do the rows that it had."""

import datetime
import json
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from duckdb_helpers import connect

import colfold


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def append(*parts, **options):
    for part in parts:
        colfold.write(part, "t", append=True, keep_order=True, **options)
    return colfold.open("t")


def append_text(*texts, name="day.csv"):
    for text in texts:
        Path(name).write_text(text)
        summary = colfold.convert(name, "t", append=True, keep_order=True)
    return colfold.open("t").to_arrow(), summary.notes


def periods(frequency):
    months = pd.period_range("2024-01-01", periods=1, freq=frequency)
    return pa.Table.from_pandas(pd.DataFrame({"x": months}))


def tensors(*shape):
    return pa.table({"x": pa.FixedShapeTensorArray.from_numpy_ndarray(np.zeros((1, *shape)))})


def marked_shapes(code):
    marks = {"name": "geoarrow.wkb", "metadata": json.dumps({"crs": f"EPSG:{code}"})}
    field = pa.field("x", pa.binary(), metadata={f"ARROW:extension:{k}": marks[k] for k in marks})
    return pa.table([[b"\1"]], pa.schema([field]))


def described_shapes(code):
    column = {"encoding": "WKB", "crs": {"id": {"authority": "EPSG", "code": code}}}
    geo = {"version": "1.0.0", "primary_column": "x", "columns": {"x": column}}
    return pa.table({"x": [b"\1"]}, metadata={"geo": json.dumps(geo)})


def in_struct(table):
    inner = pa.StructArray.from_arrays([table[0].chunk(0)], fields=list(table.schema))
    return pa.table({"x": inner})


CLASHES = {
    "periods": (periods("M"), periods("D")),
    "tensors": (tensors(2, 3), tensors(3, 2)),
    "nested tensors": (in_struct(tensors(2, 3)), in_struct(tensors(3, 2))),
    "marked shapes": (marked_shapes(4326), marked_shapes(3857)),
    "described shapes": (described_shapes(4326), described_shapes(3857)),
}


@pytest.mark.parametrize(("first", "second"), CLASHES.values(), ids=CLASHES)
def test_values_with_another_meaning_are_refused(first, second):
    append(first, first)
    with pytest.raises(ValueError, match='column "x"'):
        append(second)
    assert colfold.open("t").to_arrow().num_rows == 2

    for name, table in ("a.arrow", first), ("b.arrow", second):
        with pa.ipc.new_file(name, table.schema) as file:
            file.write_table(table)
    with pytest.raises(ValueError, match=r'column "x".*a\.arrow.*b\.arrow'):
        colfold.convert(["a.arrow", "b.arrow"], "both.cfd")


def test_files_that_are_opened_together_must_mean_the_same():
    colfold.write(periods("M"), "m.cfd")
    colfold.write(periods("D"), "d.cfd")
    with pytest.raises(ValueError, match=r'"freq":"M".*m\.cfd.*"freq":"D".*d\.cfd'):
        colfold.open(["m.cfd", "d.cfd"]).to_arrow()


def test_a_table_keeps_its_coordinate_system_when_the_new_rows_name_none():
    table = append(described_shapes(3857), pa.table({"x": [b"\2"], "n": [1]}))
    assert b"3857" in table.schema.metadata[b"geo"]


@pytest.mark.parametrize("options", [{}, {"partition_by": "k"}])
@pytest.mark.parametrize("later", [pl.Enum(["a", "b", "c"]), pl.Categorical, pl.String])
def test_a_value_outside_the_first_enum_is_kept(options, later):
    def frame(value, kind):
        return pl.DataFrame({"k": [value], "e": pl.Series([value], dtype=kind)})

    first = frame("a", pl.Enum(["a", "b"]))
    assert append(first, first, **options).to_polars().collect_schema() == first.schema
    append(frame("c", later), first)
    for _ in range(2):
        values = colfold.open("t").to_polars().collect()["e"].to_list()
        assert sorted(values) == ["a", "a", "a", "c"]
        colfold.compact("t")


def test_duckdb_reads_text_that_was_appended_to_its_enum():
    with connect() as db:
        db.sql("COPY (SELECT 'a'::ENUM('a', 'b') AS e) TO 't/' (FORMAT colfold)")
        append(pa.table({"e": ["c"]}))
        assert db.sql("FROM read_colfold('t') ORDER BY e").fetchall() == [("a",), ("c",)]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [("2::INT AS a", "Int64 in it but Int32"), ("2::BIGINT AS a, 3 AS b", 'no column "b"')],
)
def test_duckdb_cannot_append_what_would_spoil_the_table(columns, cause):
    copy = "COPY (SELECT 'x' AS p, {}) TO 't' (FORMAT colfold, PARTITION_BY p, APPEND)"
    with connect() as db:
        db.sql(copy.format("1::BIGINT AS a"))
        with pytest.raises(duckdb.Error, match=cause):
            db.sql(copy.format(columns))
        assert db.sql("SELECT a FROM read_colfold('t')").fetchall() == [(1,)]


@pytest.mark.parametrize("first", ["int64", "int32", "UInt8"])
def test_pandas_gets_large_integers_beside_nulls(first):
    frames = [
        pd.DataFrame({"a": pd.array([1], first)}),
        pd.DataFrame({"a": pd.array([2**53 + 1, None], "Int64")}),
    ]
    assert append(*frames).to_pandas()["a"].tolist() == [1, 2**53 + 1, pd.NA]
    for number, frame in enumerate(frames):
        frame.to_parquet(f"{number}.parquet")
    colfold.convert(["0.parquet", "1.parquet"], "both.cfd", keep_order=True)
    assert colfold.open("both.cfd").to_pandas()["a"].tolist() == [1, 2**53 + 1, pd.NA]


def test_rows_without_labels_are_numbered_in_a_table_that_has_them():
    whole = pd.DataFrame({"a": [1, 2, 3, 4]})
    frames = [whole[whole.a != 2], whole, whole[2:]]
    pd.testing.assert_frame_equal(append(*frames).to_pandas(), pd.concat(frames))


def test_labels_are_refused_by_a_table_that_has_none():
    whole = pd.DataFrame({"a": [1, 2, 3, 4]})
    with pytest.raises(ValueError, match=r"reset_index\(drop=True\)"):
        append(whole, whole[whole.a != 2])
    frames = [whole, whole[:1]]
    pd.testing.assert_frame_equal(
        append(frames[1]).to_pandas(), pd.concat(frames, ignore_index=True)
    )


NOON = datetime.datetime(2024, 1, 5, 12)


@pytest.mark.parametrize(
    ("first", "fitting", "unfit"),
    [
        (1.5, 2, 2**53 + 1),
        (1, 2.0, 2.5),
        (Decimal("1.25"), 2.5, 0.001),
        (NOON.date(), NOON.replace(hour=0), NOON),
        ([1.5], [2], [2**53 + 1]),
        ({"n": 1.5}, {"n": 2}, {"n": 2**53 + 1}),
    ],
)
def test_values_of_another_type_are_taken_if_they_fit_exactly(first, fitting, unfit):
    first, fitting, unfit = (pa.table({"x": [value]}) for value in (first, fitting, unfit))
    expected = pa.concat_tables([first, fitting.cast(first.schema)])
    assert append(first, fitting).to_arrow() == expected
    with pytest.raises(ValueError, match=r'"x" of the new rows.*would change'):
        append(unfit)
    assert colfold.open("t").to_arrow() == expected


@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        ("1.5", "2", [1.5, 2.0]),
        ("00501", "10001", ["00501", "10001"]),
        ("soon", "2024-01-05", ["soon", "2024-01-05"]),
        ("1", "NA", [1, None]),
        ("", "3", [None, 3]),
    ],
)
def test_a_days_csv_is_read_as_the_table_has_it(first, second, values):
    table, _ = append_text(f"k,v\na,{first}\n", f"K,V\nb,{second}\n")
    assert table == pa.table({"k": ["a", "b"], "v": values})


def test_numbers_that_become_text_get_a_note():
    _, notes = append_text("k,zip\na,00501\n", "k,zip\nb,10001\n")
    assert "the table has it as text" in " ".join(notes)


def test_json_may_lack_fields_and_add_them():
    days = [
        {"t": "soon", "u": {"a": 1.5, "b": [{"c": 1, "d": 2}]}},
        {"t": "2024-01-05", "u": {"e": True, "b": [{"d": 3}], "a": 2}},
    ]
    table, _ = append_text(*map(json.dumps, days), name="day.jsonl")
    assert table.to_pylist() == pa.Table.from_pylist(days).to_pylist()


def test_a_partition_takes_only_its_own_rows():
    rows = pa.table({"k": [1, 2], "at": [NOON] * 2})
    append(rows, partition_by=["k", "day(at)"])
    for folder in "k=1/day(at)=2024-01-05", "k=01/day(at)=2024-01-05":
        colfold.write(rows[:1], f"t/{folder}", append=True)
    for folder in "k=1/day(at)=2024-01-05", "k=2/day(at)=2024-01-06":
        with pytest.raises(ValueError, match="a row belongs in"):
            colfold.write(rows[1:], f"t/{folder}", append=True)
    assert sorted(colfold.open("t").to_arrow()["k"].to_pylist()) == [1, 1, 1, 2]


def test_a_table_is_not_appended_to_itself():
    append(pa.table({"n": [1]}))
    with pytest.raises(ValueError, match="double its rows"):
        colfold.convert("./t/", "t", append=True)


@pytest.mark.parametrize("options", [{"partition_by": "k"}, {"append": True}])
def test_a_folder_that_keeps_its_order_matches_its_source(options):
    pd.DataFrame({"k": list("aba")}, pd.RangeIndex(1, 4)).to_parquet("in.parquet")
    colfold.convert("in.parquet", "t", keep_order=True, **options)
    colfold.verify("t", against="in.parquet")
    pq.write_table(pq.read_table("in.parquet").take([1, 0, 2]), "other.parquet")
    with pytest.raises(colfold.MismatchError):
        colfold.verify("t", against="other.parquet")


def test_polars_reads_appended_tensors():
    table = append(tensors(2, 2), tensors(2, 2))
    assert table.to_polars().collect().to_arrow().num_rows == 2


def test_a_decimal_gets_the_digits_that_were_written():
    append(pa.table({"p": pa.array([1], pa.decimal128(38, 18))}))
    table, _ = append_text("p\n12345.67\n1234567.89\n1e-7\n")
    assert table["p"].to_pylist() == list(map(Decimal, ["1", "12345.67", "1234567.89", "1e-7"]))


def test_rows_for_one_partition_must_fit_the_whole_table():
    append(pa.table({"r": ["a"], "zip": ["00501"]}), partition_by="r")
    Path("b.csv").write_text("r,zip\nb,10001\n")
    colfold.convert("b.csv", "t/r=b", append=True)
    with pytest.raises(ValueError, match='"zip" is Utf8 in the table but Int64'):
        colfold.write(pa.table({"r": ["c"], "zip": [1]}), "t/r=c", append=True)
    assert colfold.open("t").to_arrow()["zip"].to_pylist() == ["00501", "10001"]


@pytest.mark.parametrize(
    ("first", "later"),
    [
        (pd.array([3, None], "Int32"), pa.array([3_000_000_000])),
        (pd.array([3, None], "Int32"), pa.array([2.5])),
        (pd.array([3], "int32[pyarrow]"), pa.array([2**40])),
        (pd.array([0.5], "Float32"), pa.array([0.1])),
        (pd.array([2**60 + 3, None], "Int64"), pd.array([1.0, np.nan], "float64")),
        (pd.array([None], "object"), pd.array([2**60 + 3, None], "Int64")),
        (pa.array([1]), pd.array([2**60 + 3, None], "Int64")),
        (pd.array(["a"], "str"), pd.array([np.nan], "float64")),
    ],
)
def test_pandas_reads_a_column_whose_type_has_changed(first, later):
    def frame(values):
        return (pa.table if isinstance(values, pa.Array) else pd.DataFrame)({"a": values})

    def plain(values):
        return [None if pd.isna(value) else value for value in values.tolist()]

    table = append(frame(first), frame(later))
    assert plain(table.to_pandas()["a"]) == plain(first) + plain(later)


def test_pandas_reads_a_name_beside_numbered_columns():
    table = append(pd.DataFrame({0: [1]}), pd.DataFrame({0: [2]}))
    assert table.to_pandas().columns.tolist() == [0]
    assert append(pa.table({"0": [3], "x": [4]})).to_pandas().columns.tolist() == ["0", "x"]


def test_lists_join_a_column_of_fixed_size_if_they_have_it():
    first = pa.table({"x": pa.array([[1, 2]], pa.list_(pa.int64(), 2))})
    table = append(first, pa.table({"x": [[3, 4], None]}))
    assert table.to_arrow()["x"].to_pylist() == [[1, 2], [3, 4], None]
    with pytest.raises(ValueError, match='"x" of the new rows'):
        append(pa.table({"x": [[5]]}))


def test_a_key_of_floats_is_not_widened():
    append(pa.table({"k": pa.array([0.1], pa.float32())}), partition_by="k")
    with pytest.raises(ValueError, match="must stay Float32"):
        append(pa.table({"k": [0.1]}))


def test_colfold_and_duckdb_append_to_each_others_partitions():
    copy = "COPY (SELECT '1.10' AS r, 1::BIGINT AS v) TO '{}' (FORMAT colfold, APPEND, {})"
    with connect() as db:
        db.sql(copy.format("t", "PARTITION_BY r"))
        table, _ = append_text("R,V\n1.10,2\n")
        assert table["r"].to_pylist() == ["1.10"] * 2

        colfold.write(pa.table({"r": ["1.10"], "v": [2]}), "u", append=True, partition_by="r")
        db.sql(copy.format("u", "PARTITION_BY r"))
        assert colfold.open("u/r=1.10").to_arrow()["r"].to_pylist() == ["1.10"] * 2
        for other in "PARTITION_BY v", "PER_THREAD_OUTPUT":
            with pytest.raises(duckdb.Error, match="it is partitioned by r"):
                db.sql(copy.format("u", other))


@pytest.mark.parametrize("neighbour", ["other.cfd", "other/a.cfd", "day=1/a.cfd"])
def test_a_folder_named_like_a_partition_may_lie_beside_other_tables(neighbour):
    Path(neighbour).parent.mkdir(exist_ok=True)
    colfold.write(pa.table({"name": ["a"]}), neighbour)
    for _ in range(2):
        colfold.write(pa.table({"n": [1]}), "run=5", append=True)
    assert colfold.open("run=5").to_arrow() == pa.table({"n": [1, 1]})
