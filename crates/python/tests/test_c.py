import ctypes
import re

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from native import ROOT, c_library, code_blocks, damage, program, run

import colfold

CRATE = ROOT / "crates" / "c"
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]


def build(source, output):
    folder = c_library().parent
    linking = [f"-L{folder}", f"-Wl,-rpath,{folder}", "-lcolfold_c"]
    run(program("cc"), "-std=c99", *WARNINGS, f"-I{CRATE}/include", source, "-o", output, *linking)
    return output


def test_the_example_of_the_manual(tmp_path):
    source, sales = CRATE / "examples" / "sales.c", ROOT / "fixtures" / "sales.csv"
    assert code_blocks("c.md", "c")[0] == source.read_text()
    colfold.convert(sales, tmp_path / "sales.cfd", profile="fast")
    query = "SELECT region, count(*) FROM read_csv(?) WHERE units > 1 GROUP BY 1 ORDER BY 1"
    expected = [f"{region} {n}" for region, n in duckdb.execute(query, [str(sales)]).fetchall()]
    assert run(build(source, tmp_path / "sales"), cwd=tmp_path).splitlines() == expected


def test_every_function(tmp_path):
    ids = np.arange(150_000)
    table = pa.table(
        {
            "id": ids,
            "half": ids / 2,
            "even": ids % 2 == 0,
            "name": np.char.add("n", (ids % 10).astype(str)),
            "point": pa.StructArray.from_arrays([pa.array(ids, mask=ids < 10)], ["x"]),
        }
    )
    path, copy = tmp_path / "table.cfd", tmp_path / "copy.cfd"
    colfold.write(table, path, sort_by="id", profile="fast")
    tester = build(CRATE / "tests" / "interface.c", tmp_path / "interface")
    version = run(tester, path, damage(path, tmp_path / "damaged.cfd"), copy, cwd=tmp_path)
    assert version.strip() == colfold.__version__
    assert pa.table(colfold.open(copy)) == table.slice(0, 100)


def test_the_header_declares_what_the_library_exports_and_all_of_it_is_called():
    def functions(path):
        return set(re.findall(r"\b(colfold_\w+)\(", path.read_text()))

    symbols = run(program("nm"), "--defined-only", "--extern-only", c_library())
    exported = set(re.findall(r" T _?(colfold_\w+)$", symbols, re.MULTILINE))
    assert "colfold_open" in exported
    assert functions(CRATE / "include" / "colfold.h") == exported
    assert functions(CRATE / "tests" / "interface.c") == exported


def test_the_header_is_also_c_plus_plus():
    run(program("c++"), "-fsyntax-only", *WARNINGS, "-x", "c++", CRATE / "include" / "colfold.h")


@pytest.mark.parametrize("fault", ["not valid Arrow data", "the source broke"])
def test_a_bad_stream_writes_nothing(tmp_path, fault):
    def batches():
        yield pa.record_batch({"text": ["fine"]})
        if fault == "the source broke":
            raise ValueError(fault)
        yield pa.record_batch({"text": pa.array([b"\xff"]).view(pa.string())})

    library, stream = ctypes.CDLL(c_library()), (ctypes.c_void_p * 5)()
    library.colfold_last_error.restype = ctypes.c_char_p
    reader = pa.RecordBatchReader.from_batches(pa.schema({"text": pa.string()}), batches())
    reader._export_to_c(ctypes.addressof(stream))
    assert library.colfold_write(stream, bytes(tmp_path / "out.cfd"), None) != 0
    assert fault in library.colfold_last_error().decode()
    assert not list(tmp_path.iterdir())
