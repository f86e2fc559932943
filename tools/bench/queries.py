"""Makes up queries for a table from its schema, its statistics and its sort key."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from .files import quote

WHOLE_COLUMN = ["sum", "avg", "min", "max", "count", "median"]
SHARES = [0.001, 0.1, 0.9]
TIME_RANGE_SHARE = 0.01
# What each of two filters on one query passes.
PAIRED_SHARES = [0.5, 0.2]
# What a `LIKE` should pass, as nearly as the words of the column allow.
LIKE_SHARE = 0.1
SAMPLE_ROWS = 20_000


@dataclass(frozen=True)
class Query:
    name: str
    aggregates: list[str]
    where: str | None = None
    group_by: list[str] = field(default_factory=list)
    sort_by: str | None = None
    """Asks the question of files that were written with this column first in the key."""

    @property
    def kind(self) -> str:
        counts_distinct = any("DISTINCT" in aggregate for aggregate in self.aggregates)
        return "query" if self.where or self.group_by or counts_distinct else "whole"

    @property
    def sql(self) -> str:
        groups = [quote(name) for name in self.group_by]
        outputs = [f"{aggregate} AS a{index}" for index, aggregate in enumerate(self.aggregates)]
        text = f"SELECT {', '.join(groups + outputs)} FROM t"
        text += f" WHERE {self.where}" if self.where else ""
        return text + (f" GROUP BY {', '.join(groups)}" if groups else "")


TPCH = [
    Query(
        "TPC-H Q1",
        [
            "sum(l_quantity)",
            "sum(l_extendedprice)",
            "sum(l_extendedprice * (1 - l_discount))",
            "sum(l_extendedprice * (1 - l_discount) * (1 + l_tax))",
            "avg(l_quantity)",
            "avg(l_extendedprice)",
            "avg(l_discount)",
            "count(*)",
        ],
        "l_shipdate <= '1998-09-02'",
        ["l_returnflag", "l_linestatus"],
    ),
    Query(
        "TPC-H Q6",
        ["sum(l_extendedprice * l_discount)"],
        "l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01'"
        " AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24",
    ),
]


@dataclass(frozen=True)
class Column:
    """A column's distinct values in order, and the share of rows before each."""

    name: str
    values: pa.Array
    before: npt.NDArray[np.float64]

    @staticmethod
    def count(rows: pa.Table, name: str) -> "Column":
        counts = pc.value_counts(rows[name].drop_null()).sort(by="values")
        before = np.concatenate([[0], np.cumsum(counts.field("counts").to_numpy())])
        return Column(name, counts.field("values"), before / rows.num_rows)

    @property
    def is_number(self) -> bool:
        kinds = pa.types.is_integer, pa.types.is_decimal, pa.types.is_floating
        return any(is_kind(self.values.type) for is_kind in kinds)

    def condition(self, share: float) -> str | None:
        """A range near the middle that passes about `share` of the rows, if there is one."""
        starts = self.before[:-1]
        slack = min(share, 1 - share) / 2
        above = np.searchsorted(self.before, starts + share).clip(max=len(starts))
        short = share - (self.before[above - 1] - starts)
        ends = above - (short < self.before[above] - starts - share)
        (near,) = np.nonzero(abs(self.before[ends] - starts - share) <= slack)
        if len(near) == 0:
            return None
        start = near[np.argmin(abs(starts[near] - (1 - share) / 2))]
        low, high = (_literal(self.values[int(at)].as_py()) for at in (start, ends[start] - 1))
        return quote(self.name) + (f" = {low}" if low == high else f" BETWEEN {low} AND {high}")


def _literal(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"
    if isinstance(value, str | datetime.date):
        return "'" + str(value).replace("'", "''") + "'"
    return str(value)


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _is_queried(values: pa.ChunkedArray) -> bool:
    """Numbers, times and labels are; free text is neither summed nor grouped on."""
    kind = values.type
    if _is_text(kind):
        head = values.slice(0, 50_000)
        return bool(pc.count_distinct(head).as_py() < len(head) / 2)
    kinds = pa.types.is_integer, pa.types.is_decimal, pa.types.is_floating, pa.types.is_temporal
    return any(is_kind(kind) for is_kind in kinds)


def _arrived_in_order(values: pa.ChunkedArray) -> bool:
    if not pa.types.is_timestamp(values.type) and not pa.types.is_date(values.type):
        return False
    times = values.drop_null().to_numpy()[::100].astype(np.int64)
    return bool(np.corrcoef(times, np.arange(len(times)))[0, 1] > 0.95)


def _common_parts(values: pa.ChunkedArray, part: str) -> list[str]:
    """What the regular expression finds in the values; first what is in `LIKE_SHARE` of them."""
    sample = values.take(np.arange(0, len(values), max(1, len(values) // SAMPLE_ROWS)))
    texts = sample.drop_null().to_pylist()
    counts = Counter(found for text in texts for found in set(re.findall(part, text)))
    return sorted(counts, key=lambda found: (abs(counts[found] / len(sample) - LIKE_SHARE), found))


def _like_conditions(rows: pa.Table, labels: list[str]) -> Iterator[tuple[str, str]]:
    """Searches of the column with the most labels, and of the first column of free text."""
    for name in labels[-1:]:
        for part in _common_parts(rows[name], r"(?<=.)[^\W_]{2}")[:1]:
            yield "LIKE, labels", f"{quote(name)} LIKE '%{part}%'"
    texts = (name for name in rows.column_names if _is_text(rows[name].type))
    for name in [name for name in texts if not _is_queried(rows[name])][:1]:
        words = _common_parts(rows[name], r"[^\W_]{4,}")
        if len(words) >= 2:
            yield "LIKE, free text", f"{quote(name)} LIKE '%{words[0]}%'"
            yield "NOT LIKE, two words", f"{quote(name)} NOT LIKE '%{words[0]}%{words[1]}%'"


def generate(rows: pa.Table, sort_key: list[str]) -> Iterator[Query]:
    """Ask each question of the best and of the worst column that suits it.

    The best is the first such column of the sort key. The worst is the one with the
    most distinct values outside the key or, failing that, the key's last.
    """
    counted = (Column.count(rows, name) for name in rows.column_names if _is_queried(rows[name]))
    place = {name: index for index, name in enumerate(sort_key)}
    columns = sorted(
        (column for column in counted if len(column.values) > 1),
        key=lambda column: (place.get(column.name, len(place)), len(column.values)),
    )
    numbers = [column for column in columns if column.is_number]

    def ends(suitable: list[Column]) -> list[tuple[str, Column]]:
        chosen = {column.name: column for column in suitable[:1] + suitable[-1:]}
        return [
            (f"key {place[name] + 1}" if name in place else "outside the key", column)
            for name, column in chosen.items()
        ]

    def last(among: list[Column], *apart_from: Column) -> list[str]:
        taken = {column.name for column in apart_from}
        return [quote(column.name) for column in among if column.name not in taken][-1:]

    def totals(*apart_from: Column) -> list[str]:
        return ["count(*)", *(f"sum({name})" for name in last(numbers, *apart_from))]

    for label, column in ends(numbers):
        for function in WHOLE_COLUMN:
            yield Query(f"{function}, {label}", [f"{function}({quote(column.name)})"])

    for share in SHARES:
        conditions = {column.name: column.condition(share) for column in columns}
        for label, column in ends([each for each in columns if conditions[each.name]]):
            yield Query(
                f"filter {share * 100:g}%, {label}", totals(column), conditions[column.name]
            )

    pair: list[tuple[Column, str]] = []
    for share in PAIRED_SHARES:
        unused = (each for each in reversed(columns) if all(each is not used for used, _ in pair))
        ranges = ((column, where) for column in unused if (where := column.condition(share)))
        pair.extend(islice(ranges, 1))
    if len(pair) == len(PAIRED_SHARES):
        filtered, wheres = zip(*pair, strict=True)
        yield Query("two filters", totals(*filtered), " AND ".join(wheres))

    labels = [column for column in columns if _is_text(column.values.type)]
    labels.sort(key=lambda column: len(column.values))
    for name, like in _like_conditions(rows, [column.name for column in labels]):
        yield Query(name, totals(), like)

    for label, column in ends(columns):
        yield Query(f"count distinct, {label}", [f"count(DISTINCT {quote(column.name)})"])

    few = [column for column in columns if len(column.values) <= 300]
    many = [column for column in columns if 1000 <= len(column.values) <= rows.num_rows / 5]
    for label, column in ends(few) + ends(many):
        name = f"{len(column.values):,} groups, {label}"
        yield Query(name, totals(column), group_by=[column.name])

    for column in few[-1:] + many[-1:]:
        groups = f"{len(column.values):,} groups"
        for name in last(columns, column):
            yield Query(
                f"count distinct, {groups}", [f"count(DISTINCT {name})"], None, [column.name]
            )
        for name in last(numbers, column):
            yield Query(f"median, {groups}", [f"median({name})"], None, [column.name])

    for label, keys in ("few", few[-3:]), ("many", few[-1:] + many[:1]):
        if len(keys) > 1:
            names = [column.name for column in keys]
            yield Query(f"{len(keys)} group columns, {label} groups", totals(*keys), None, names)

    for column in columns:
        if _arrived_in_order(rows[column.name]) and (where := column.condition(TIME_RANGE_SHARE)):
            yield Query("time range", totals(column), where)
            yield Query("time range, with sort_by", totals(column), where, sort_by=column.name)
            break

    if {"l_returnflag", "l_extendedprice"} <= set(rows.column_names):
        yield from TPCH
