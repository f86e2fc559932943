import datetime
import decimal
import operator
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any
from unittest.mock import Mock

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pytest
from helpers import duckdb_rows

import colfold
from colfold import _polars
from colfold._arrow_filter import Expression

Query = Callable[[colfold.Table], list[tuple[Any, ...]]]

COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
NOON = datetime.datetime(2024, 3, 31, 1, 30)

# The literals whose comparisons must reach colfold, and then those that needn't.
LITERALS: dict[str, tuple[list[Any], list[Any]]] = {
    "int": ([1, -(2**63)], [0.5, float(2**53)]),
    "big": ([pa.scalar(2**63, pa.uint64())], []),
    "f64": ([0.0, -0.0, 0.1], [1, float("nan"), float("inf")]),
    "f32": ([1.5], [0.1]),
    'te"xt': (["it's", "a\\", "' OR 1=1 --", ""], []),
    "view": (["c"], []),
    "label": (["b"], []),
    "money": ([decimal.Decimal("0.63")], [1, decimal.Decimal("0.635"), 0.63]),
    "day": ([NOON.date()], [NOON]),
    "clock": ([NOON], [NOON.replace(microsecond=1)]),
    "instant": ([pa.scalar(NOON, pa.timestamp("us", "Europe/Paris"))], []),
    "flag": ([True], []),
}


def bytes_read(path: Path, query: Query) -> tuple[list[tuple[Any, ...]], int]:
    table = colfold.open(path)
    return query(table), table.bytes_read


def sql(text: str) -> Query:
    return lambda table: duckdb_rows(table.to_dataset(), text)


def lazy(build: Callable[..., pl.LazyFrame]) -> Query:
    return lambda table: build(table.to_polars()).collect().rows()


@pytest.mark.parametrize(
    ("everything", "one_column", "filters"),
    [
        (
            sql("SELECT max(COLUMNS(*)) FROM t"),
            sql("SELECT max(units) FROM t"),
            [
                sql("SELECT max(units) FROM t WHERE shop = 3"),
                sql("SELECT max(units) FROM t WHERE shop IN (3, 1000, 2000)"),
                sql("SELECT max(units) FROM t WHERE shop > 2 AND shop < 4 AND units % 1 = 0"),
            ],
        ),
        (
            lazy(lambda frame: frame.max()),
            lazy(lambda frame: frame.select(pl.max("units"))),
            [
                lazy(lambda frame, keep=keep: frame.filter(keep).select(pl.max("units")))
                for keep in [
                    pl.col("shop") == 3,
                    pl.col("shop").is_in([3, 1000]),
                    pl.col("shop").is_between(2, 4, "none") & (pl.col("units") % 1 == 0),
                ]
            ],
        ),
    ],
    ids=["duckdb", "polars"],
)
@pytest.mark.parametrize("text", [pa.string(), pa.string_view()])
def test_less_is_read(
    everything: Query,
    one_column: Query,
    filters: list[Query],
    text: pa.DataType,
    sales: pa.Table,
    tmp_path: Path,
) -> None:
    path = tmp_path / "t.cfd"
    colfold.write(
        sales.set_column(1, "region", sales["region"].cast(text)),
        path,
        sort_by="shop",
        profile="fast",
    )
    _, whole = bytes_read(path, everything)
    answer, column = bytes_read(path, one_column)
    assert answer == [(pc.max(sales["units"]).as_py(),)]
    assert 0 < column < whole / 2
    for query in filters:
        answer, part = bytes_read(path, query)
        assert answer == [(pc.max(sales.filter(pc.field("shop") == 3)["units"]).as_py(),)]
        assert 0 < part < column / 2


def conditions(field: Any, value: Any, is_in: Callable[[Any, Any], Any]) -> list[Any]:
    tests = [compare(field, value) for compare in COMPARISONS]
    tests += [is_in(field, value), field.is_null(), (field < value) | field.is_null()]
    tests += [(field >= value) & (field <= value)]
    return tests + [~test for test in tests]


def ids(rows: Any) -> list[int]:
    return sorted(rows["id"].to_numpy())


@pytest.mark.parametrize("name", LITERALS)
def test_pyarrow_filters_keep_the_same_rows(
    name: str, awkward: pa.Table, awkward_file: Path
) -> None:
    table = colfold.open(awkward_file)
    dataset = table.to_dataset()
    plain = ds.dataset(awkward.cast(dataset.schema))
    pushed, others = LITERALS[name]
    for value in pushed:
        hint = Expression(pc.field(name) == value).hint(table.schema)
        assert hint is not None
        assert ids(table.to_arrow("id", hint.sql)) == ids(
            plain.to_table(filter=pc.field(name) == value)
        )
    for value in pushed + others:
        for test in conditions(pc.field(name), value, lambda field, value: field.isin([value])):
            try:
                expected = plain.to_table(["id"], test)
            except pa.ArrowException:
                assert value not in pushed
                continue
            assert ids(dataset.to_table(["id"], test)) == ids(expected), test


@pytest.mark.parametrize("name", LITERALS)
def test_polars_filters_keep_the_same_rows(
    name: str, awkward: pa.Table, awkward_file: Path
) -> None:
    table, plain = colfold.open(awkward_file), pl.DataFrame(awkward)
    pushed, others = LITERALS[name]
    for value in pushed + others:
        value = value.as_py() if isinstance(value, pa.Scalar) else value
        for test in conditions(pl.col(name), value, lambda field, value: field.is_in([value])):
            try:
                expected = plain.filter(test)
            except pl.exceptions.PolarsError:
                continue
            assert ids(table.to_polars().filter(test).select("id").collect()) == ids(expected), test


@pytest.mark.parametrize("name", LITERALS)
def test_polars_filters_reach_colfold(
    name: str, awkward_file: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    scan = Mock(return_value=[])
    monkeypatch.setattr(_polars, "scan_with_hint", scan)
    table, value = colfold.open(awkward_file), LITERALS[name][0][0]
    value = value.as_py() if isinstance(value, pa.Scalar) else value
    table.to_polars().filter(pl.col(name) == value).collect()
    assert 0 < table.to_arrow("id", scan.call_args.args[2]).num_rows < len(table)


@pytest.mark.parametrize(
    "condition",
    [
        "f64 > 1",
        "f64 <> 0",
        "NOT f32 < 1",
        "f64 = 'nan'",
        "int NOT IN (1, 2)",
        "point.x > 2",
        "point.x IS NULL",
        "view > 'c' AND label = 'a'",
        "instant > '2024-03-31 01:30:00+00'",
        "money BETWEEN 0.3 AND 0.96 OR flag",
    ],
)
def test_duckdb_filters_keep_the_same_rows(
    condition: str, awkward: pa.Table, awkward_file: Path
) -> None:
    connection = duckdb.connect()
    connection.from_arrow(awkward).create("plain")
    connection.register("ours", colfold.open(awkward_file).to_dataset())
    ours, plain = (
        connection.sql(f"SELECT id FROM {name} WHERE {condition} ORDER BY id").fetchall()
        for name in ["ours", "plain"]
    )
    assert ours == plain != []


def test_an_enum_compares_by_its_own_order(tmp_path: Path) -> None:
    frame = pl.DataFrame({"size": pl.Series(["S", "M", "L"], dtype=pl.Enum(["S", "M", "L"]))})
    colfold.write(frame, tmp_path / "t.cfd", keep_order=True)
    larger = colfold.open(tmp_path / "t.cfd").to_polars().filter(pl.col("size") > "S")
    assert larger.collect()["size"].to_list() == ["M", "L"]


def test_limits_and_counts(sales: pa.Table, sales_file: Path) -> None:
    table = colfold.open(sales_file)
    frame, dataset = table.to_polars(), table.to_dataset()
    assert frame.head(10).filter(pl.col("shop") > 0).collect().height == 0
    assert frame.filter(pl.col("shop") > 0).head(10).collect()["shop"].to_list() == [1] * 10
    assert frame.select(pl.len()).collect().item() == dataset.count_rows() == len(sales)
    assert dataset.count_rows(pc.field("shop") == 1) == len(sales.filter(pc.field("shop") == 1))
    assert dataset.filter(pc.field("shop") > 4).head(1, ["shop"]).to_pydict() == {"shop": [5]}
    assert dataset.head(2, {"next": pc.field("shop") + 1}).to_pydict() == {"next": [1, 1]}
    assert duckdb_rows(dataset, "SELECT shop FROM t LIMIT 1") == [(0,)]


def test_a_filter_too_deep_for_a_hint_still_runs(awkward_file: Path) -> None:
    step = lambda inner, _: (inner | (pc.field("id") == 1)) & (pc.field("id") < 2)  # noqa: E731
    deep = reduce(step, range(120), pc.field("id") == 0)
    assert ids(colfold.open(awkward_file).to_dataset().to_table(["id"], deep)) == [0, 1]


def test_pyarrow_refuses_the_dataset_where_it_needs_its_own(sales_file: Path) -> None:
    with pytest.raises(pa.ArrowInvalid):
        ds.Scanner.from_dataset(colfold.open(sales_file).to_dataset()).to_table()
