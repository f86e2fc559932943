"""format-spec.md is enough to read the frozen files: the reader beside this follows it alone."""

import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import expected
import reader
import variants
from layout import Layout
from pages import Segment
from wire import FormatError

ROOT = Path(__file__).parents[2]
FROZEN = ROOT / "fixtures"
NAMES = sorted(
    {
        f"{path.parent.name}/{path.stem}"
        for path in FROZEN.glob("v*/*")
        if path.suffix in (".cfd", ".arrows") and not path.with_suffix("").is_dir()
    }
)


def example():
    listing = (ROOT / "format-spec.md").read_text("utf-8").partition("```hex")[2]
    return bytes.fromhex(" ".join(re.findall(r"^(?:[0-9a-f]{2} ?)+", listing, re.MULTILINE)))


def rounded(value, type, period):
    if value is None or not period:
        return value
    unit = re.search(r"\[(\w+)", type.name)[1].replace("day", "D")
    time = np.datetime64(value, unit)
    if period == 3:
        time += np.timedelta64(3, "D")  # numpy's weeks start on Thursday
    return time.astype(f"datetime64[{' YMWDhm'[period]}]")


def assert_categories(found, array):
    entries = expected.values(array.dictionary)
    if len(found) - 1 > np.iinfo(str(array.type.index_type)).max:
        # The keys can't count them all, so a scan gives only those in use.
        found = [value for value in found if value in entries]
    assert found == entries


def assert_sorted(table):
    parts = []
    for leaf, descending, period in table.layout.key:
        type = table.layout.leaves[leaf].type
        values = [rounded(value, type, period) for value in table.leaves[leaf]]
        order = sorted({value for value in values if value is not None}, reverse=descending)
        ranks = {value: rank for rank, value in enumerate([*order, None])}
        parts.append([ranks[value] for value in values])
    assert all(a <= b for a, b in pairwise(zip(*parts, strict=True)))


@pytest.mark.parametrize("name", NAMES)
def test_a_frozen_file_has_its_rows(name):
    table = reader.read((FROZEN / f"{name}.cfd").read_bytes())
    layout = table.layout
    schema, rows, columns = expected.read(FROZEN / f"{name}.arrows")
    assert layout.fields == [expected.field(field) for field in schema]
    assert layout.metadata == (schema.metadata or {})
    assert table.rows == rows
    for field, found, arrays in zip(schema, table.columns, columns, strict=True):
        assert found == [value for array in arrays for value in expected.values(array)], field.name

    categories = [leaf.categories for leaf in layout.leaves if leaf.in_dictionary]
    for batch in zip(*columns, strict=True):
        arrays = [inner for array in batch for inner in expected.dictionaries(array)]
        for found, array in zip(categories, arrays, strict=True):
            if found is not None:
                assert_categories(found, array)

    if (layout.row_order, layout.value_order, layout.keeps_order) == (1, 0, False):
        assert_sorted(table)


def test_the_files_of_format_2_have_every_variant_and_its_opposite():
    variants.TAKEN.clear()
    for path in FROZEN.glob("v2/*.cfd"):
        reader.read(path.read_bytes())
    sources = [path.read_text("utf-8") for path in Path(__file__).parent.glob("*.py")]
    names = {name for source in sources for name in re.findall(r'variant\(\s*"(.+?)"', source)}
    assert {(name, holds) for name in names for holds in (True, False)} == variants.TAKEN


def test_the_frozen_table_has_the_rows_that_its_markers_leave_it():
    root = FROZEN / "v2" / "table"
    files = set(root.rglob("*.cfd"))
    for path in root.glob("_colfold/*.change"):
        outcome = path.with_suffix(".outcome")
        done = outcome.exists() and json.loads(outcome.read_text()) == "done"
        files -= {root / name for name in json.loads(path.read_text())["remove" if done else "add"]}
    ids = [value for path in files for value in reader.read(path.read_bytes()).leaves[0]]
    _, _, [arrays, *_] = expected.read(root.with_suffix(".arrows"))
    assert sorted(ids) == [value for array in arrays for value in array.to_pylist()]


def test_the_example_has_its_rows():
    city, n = reader.read(example()).columns
    assert city == [b"Lima"] * 3 + [b"Oslo"] * 3
    assert [value and int.from_bytes(value, "little") for value in n] == [3, 3, 5, 4, 7, None]


def test_every_byte_is_checked():
    for at in range(len(example())):
        file = bytearray(example())
        file[at] ^= 1
        with pytest.raises(FormatError):
            reader.read(bytes(file))


@pytest.mark.parametrize(
    ("statistic", "wrong", "rule"),
    [("bounds", (3, 8), "maximum"), ("nulls", 2, "nulls"), ("sum", (23, 0), "sum")],
)
def test_wrong_statistics_are_noticed(statistic, wrong, rule):
    chunks = Layout(example()).leaves[1].chunks
    setattr(chunks[0].pages[0], statistic, wrong)
    with pytest.raises(FormatError, match=rule):
        Segment(example(), chunks).pages(0)
