"""Signals and forks, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGINT")

# The signal comes from a Python thread, so it is only sent if the call has released the GIL.
# Each call would take many minutes if it ran to its end.
INTERRUPTED = """
import itertools, os, signal, sys, threading
import pyarrow as pa, colfold

signal.signal(signal.SIGINT, signal.default_int_handler)
one = colfold.open(sys.argv[1])
many = colfold.open([sys.argv[1]] * 500)
rows = one.to_arrow()
slow = " OR ".join(f"(price = {n}.005 AND units = {n} OR price = {n}.5)" for n in range(50))
never = f"({slow}) AND price < shop AND price > shop"
endless = pa.RecordBatchReader.from_batches(rows.schema, itertools.cycle(rows.to_batches(10)))
threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    CALL
except KeyboardInterrupt:
    print("interrupted", one.aggregate("count(*)")[0][0], os.listdir())
"""


def run(program: str, *arguments: Path, cwd: Path | None = None) -> str:
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.check_output(command, text=True, timeout=180, cwd=cwd)


@pytest.mark.parametrize(
    "call",
    [
        "many.aggregate('median(price)', where=slow)",
        "many.to_arrow('shop', slow)",
        "many.scan('shop', slow).read_all()",
        "many.to_arrow('shop', never)",
        "next(many.scan('shop', never))",
        "many.verify()",
        "colfold.write(endless, 't.cfd')",
        "colfold.write(pa.concat_tables([rows] * 30), 't.cfd', row_order='multiple-lists')",
    ],
)
def test_ctrl_c(call: str, sales_file: Path, tmp_path: Path) -> None:
    output = run(INTERRUPTED.replace("CALL", call), sales_file, cwd=tmp_path)
    assert output == "interrupted 300000 []\n"


def test_an_interrupted_scan_does_not_pass_for_a_finished_one(
    sales_file: Path, tmp_path: Path
) -> None:
    program = INTERRUPTED.replace("CALL", "next(scan := many.scan('shop', never))")
    program += "try:\n    next(scan)\nexcept ValueError as error:\n    print(error)"
    assert run(program, sales_file, cwd=tmp_path).endswith("failed; start another\n")


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("table.aggregate('count(distinct price)', 'shop')", 100),
        ("table.to_arrow('shop', 'price < shop OR price >= shop')", 900_000),
    ],
)
def test_a_handler_that_raises_nothing_does_not_fail_the_query(
    query: str, rows: int, sales_file: Path
) -> None:
    program = """
import os, signal, sys, threading, colfold

calls = []
signal.signal(signal.SIGINT, lambda *_: calls.append(1))
table = colfold.open([sys.argv[1]] * 3)
threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
counts = set()
while not calls:
    counts.add(QUERY.num_rows)
print(counts, calls)
"""
    assert run(program.replace("QUERY", query), sales_file) == f"{{{rows}}} [1]\n"


def test_a_forked_child_can_work_in_parallel(sales_file: Path, tmp_path: Path) -> None:
    program = """
import multiprocessing, sys, colfold

def work():
    table = colfold.open(sys.argv[1])
    rows = table.to_arrow(where="shop < 30")
    return colfold.write(rows, "t.cfd", profile="fast").rows, table.aggregate("median(price)")

before = work()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(work) == before)
"""
    assert run(program, sales_file, cwd=tmp_path) == "True\n"


def test_the_thread_that_imported_the_package_may_end(sales_file: Path) -> None:
    program = """
import sys, threading

def work():
    import colfold
    print(colfold.open(sys.argv[1]).aggregate("count(*)")[0][0])

for _ in range(10):
    (thread := threading.Thread(target=work)).start()
    thread.join()
"""
    assert run(program, sales_file) == "300000\n" * 10
