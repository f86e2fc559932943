"""format-spec.md is enough to read the indexes that the writer makes."""

import random

import pyarrow as pa
import pytest

import colfold
import reader
from indexes import check_index
from wire import FormatError

ROWS = 10_000


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    draw = random.Random(0)
    makers = {
        "number": lambda: draw.randrange(-300, 300),
        "word": lambda: f"word {draw.randrange(3)}",
        "price": lambda: draw.randrange(500) / 100,
        "serial": lambda: draw.getrandbits(63) - 2**62,
        "hash": lambda: draw.randbytes(12).hex(),
    }
    columns = {
        name: [None if draw.random() < 0.1 else make() for _ in range(ROWS)]
        for name, make in makers.items()
    }
    path = tmp_path_factory.mktemp("indexes") / "table.cfd"
    colfold.write(pa.table(columns), path, index=list(columns))
    return path.read_bytes()


def test_each_index_lists_what_its_chunk_has(file):
    table = reader.read(file)
    assert (table.rows, table.layout.indexed) == (ROWS, [0, 1, 2, 3, 4])
    filters = [leaf.chunks[0].index.kind > 0 for leaf in table.layout.leaves]
    assert filters == [False, False, False, True, True]


def test_a_wrong_index_is_noticed(file):
    table = reader.read(file)
    with pytest.raises(FormatError, match="an index lists"):
        check_index(file, table.layout.leaves[0].chunks[0], [table.leaves[0][::-1]])
