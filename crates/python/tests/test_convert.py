"""convert, verify, analyze and compare, against pyarrow and the command."""

import json
import os
import pty
import subprocess
import sys
import types
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from helpers import in_order

import colfold
from colfold import _progress

SALES = Path(__file__).parents[3] / "fixtures" / "sales.csv"


def command(*arguments):
    line = [sys.executable, "-m", "colfold", *map(str, arguments)]
    return subprocess.check_output(line, text=True)


@pytest.mark.parametrize("name", ["sales.cfd", "sales.parquet"])
def test_a_csv_converts_to_the_rows_that_pyarrow_reads(name, tmp_path):
    output = tmp_path / name
    summary = colfold.convert(SALES, output, columns=["city", "units"], where="units > 1")
    found = pq.read_table(output) if name.endswith("parquet") else colfold.open(output).to_arrow()
    expected = pyarrow.csv.read_csv(SALES).select(["city", "units"])
    expected = expected.filter(pa.compute.field("units") > 1)
    assert in_order(found).to_pydict() == in_order(expected).to_pydict()
    assert (summary.rows, summary.bytes) == (expected.num_rows, output.stat().st_size)


def test_keywords_override_what_is_detected(tmp_path):
    source, output = tmp_path / "in.txt", tmp_path / "out.cfd"
    source.write_text("Report\n1|n/a|03/04/2024\n2|7|05/06/2024\n")
    keywords = {
        "skip_rows": 1,
        "header": False,
        "delimiter": "|",
        "null": ["n/a"],
        "types": {"column1": "text"},
        "date_format": "dmy",
    }
    summary = colfold.convert(source, output, keep_order=True, **keywords)
    rows = colfold.open(output).to_arrow().to_pydict()
    assert (rows["column1"], rows["column2"]) == (["1", "2"], [None, 7])
    assert [day.isoformat() for day in rows["column3"]] == ["2024-04-03", "2024-06-05"]
    assert summary.input_bytes == source.stat().st_size
    assert colfold.verify(output, against=source, **keywords) == 2


def test_errors_and_notes_name_keywords_and_no_flags(tmp_path):
    source, output = tmp_path / "in.csv", tmp_path / "out.cfd"
    source.write_text("day\n03/04/2024\n05/06/2024\n")
    with pytest.raises(ValueError, match='date_format="dmy"') as raised:
        colfold.convert(source, output)
    assert "--" not in str(raised.value).replace(str(source), "")
    assert not output.exists()

    source.write_text("Sales in May\n\na,b\n1,2\n3,4\n")
    [note] = colfold.convert(source, output).notes
    assert "skip_rows=" in note or "header_row=" in note
    with pytest.raises(FileExistsError, match="force=True"):
        colfold.convert(source, output)
    with pytest.raises(TypeError, match="'skiprows'"):
        colfold.convert(source, output, force=True, skiprows=1)
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        colfold.convert(tmp_path / "absent.csv", output, force=True)


def test_every_option_of_the_library_is_a_keyword():
    named = {"columns", "where", "force", "save_plan", "limit", "abandon_after"}
    keywords = set(colfold._options.ConvertOptions.__annotations__)
    assert keywords | named == set(colfold._native.option_names())


def test_verify_tells_damage_from_another_table(tmp_path):
    output = tmp_path / "sales.cfd"
    colfold.convert(SALES, output)
    assert colfold.verify(output) == colfold.verify(output, against=SALES) == 2000
    with pytest.raises(colfold.MismatchError, match="2,000 rows"):
        colfold.verify(output, against=SALES, where="units > 1")
    data = bytearray(output.read_bytes())
    data[40] ^= 1
    output.write_bytes(data)
    with pytest.raises(colfold.DamagedFileError):
        colfold.verify(output)


def test_reports_have_the_figures_and_text_of_the_command(tmp_path):
    analysis = colfold.analyze(SALES, limit=300)
    assert analysis == json.loads(command("analyze", SALES, "--limit", 300, "--json"))
    assert f"{analysis!r}\n" == command("analyze", SALES, "--limit", 300)

    page = tmp_path / "sizes.html"
    comparison = colfold.compare(SALES, limit=300, html=page)
    written = colfold.write(pyarrow.csv.read_csv(SALES).slice(0, 300), tmp_path / "t.cfd")
    sizes = {entry["name"]: entry["bytes"] for entry in comparison["formats"]}
    assert sizes["colfold"] == pytest.approx(written.bytes, rel=0.1)
    assert "<h1>sales.csv</h1>" in page.read_text()


def test_a_report_on_less_than_the_table_warns(sales_file):
    with pytest.warns(colfold.InputWarning, match="only the first .* memory="):
        assert colfold.analyze(sales_file, columns="region", memory="1MiB")["truncated"]


# It would take many minutes if it ran to its end.
STUCK = """
import signal, sys, colfold
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    colfold.convert([sys.argv[1]] * 2000, "out.cfd", memory="64MiB", temp_dir=".")
except KeyboardInterrupt:
    print("interrupted")
"""


def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing(sales_file, tmp_path):
    ours, theirs = pty.openpty()
    line = [sys.executable, "-c", STUCK, sales_file]
    with subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=theirs) as child:
        os.close(theirs)
        shown = b""
        while b"%" not in shown:
            shown += os.read(ours, 100)
        child.send_signal(2)
        assert child.communicate(timeout=120)[0] == b"interrupted\n"
    os.close(ours)
    assert b"reading" in shown
    assert list(tmp_path.iterdir()) == []


def test_a_notebook_gets_one_line_that_is_updated_and_cleared(monkeypatch, tmp_path):
    lines = []
    handle = types.SimpleNamespace(update=lambda data, raw: lines.append(data["text/plain"]))

    def display(data, raw, display_id):
        assert not lines
        handle.update(data, raw)
        return handle

    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0)
    colfold.convert(SALES, tmp_path / "a.cfd", progress=False)
    assert lines == []
    colfold.convert(SALES, tmp_path / "b.cfd")
    assert lines[-2].startswith("finishing")
    assert lines[-1] == ""


def test_a_polars_frame_keeps_its_128_bit_integers(tmp_path):
    frame = pl.DataFrame({"n": [1, 2], "balance": pl.Series([-5, 2**100], dtype=pl.Int128)})
    colfold.write(frame, tmp_path / "t.cfd", columns="balance", keep_order=True)
    assert colfold.open(tmp_path / "t.cfd").to_arrow().to_pydict() == {"balance": [-5, 2**100]}
