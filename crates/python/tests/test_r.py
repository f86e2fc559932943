import datetime
import decimal
import os
import shutil

import pyarrow as pa
import pytest
from native import ROOT, c_library, code_blocks, program, run

import colfold


@pytest.fixture(scope="module")
def rscript(tmp_path_factory):
    """Runs R with the package installed. It is built from a copy, to leave the source clean."""
    folder, r = tmp_path_factory.mktemp("r"), program("R")
    wanted = 'c("bit64", "blob", "hms", "lintr", "nanoarrow", "vctrs")'
    absent = f"cat(setdiff({wanted}, .packages(all.available = TRUE)))"
    if missing := run(program("Rscript"), "-e", absent):
        pytest.skip(f"R lacks the packages {missing}")
    for part in ("r", "crates/c/include"):
        shutil.copytree(ROOT / part, folder / part)
    (folder / "library").mkdir()
    (folder / "Makevars").write_text("CC = cc\nCFLAGS = -Wall -Wextra -Werror -Wno-unused-function")
    environment = os.environ | {
        "COLFOLD_LIBRARY": str(c_library()),
        "R_LIBS": str(folder / "library"),
        "R_MAKEVARS_USER": str(folder / "Makevars"),
        "LC_ALL": "C.UTF-8",
        "TZ": "America/New_York",
    }
    run(r, "CMD", "INSTALL", "--no-byte-compile", folder / "r", env=environment)
    # What is installed must not need the folder that it was built in.
    shutil.rmtree(folder / "r")

    def run_script(code, cwd):
        (cwd / "script.R").write_text(code, encoding="utf-8")
        return run(program("Rscript"), "script.R", cwd=cwd, env=environment)

    return run_script


def test_the_tests_of_the_package(rscript, tmp_path):
    rscript((ROOT / "r" / "tests" / "colfold.R").read_text(encoding="utf-8"), tmp_path)


def test_the_examples_of_the_manual(rscript, tmp_path):
    printed = rscript("".join(code_blocks("r.md", "r")), tmp_path)
    assert code_blocks("r.md", "text")[0] in printed


def test_lintr_finds_nothing(rscript, tmp_path):
    lint = f"print(found <- lintr::lint_package({str(ROOT / 'r')!r})); quit(status = length(found))"
    rscript(lint, tmp_path)


def test_columns_of_other_programs_are_read_and_written_back(rscript, tmp_path):
    instant = datetime.datetime(2024, 3, 31, 1, 30, 0, 250_000, datetime.timezone.utc)
    columns = {
        "small": (pa.array([1, None], pa.int8()), "integer", pa.int32()),
        "least": (pa.array([-(2**31), None], pa.int32()), "numeric", pa.float64()),
        "long": (pa.array([2**53 - 1, None]), "numeric", pa.float64()),
        "huge": (pa.array([2**53 + 1, None]), "integer64", pa.int64()),
        "view": (pa.array(["é", None], pa.string_view()), "character", pa.string()),
        "money": (pa.array([decimal.Decimal("1.25"), None]), "numeric", pa.float64()),
        "label": (pa.array(["b", None]).dictionary_encode(), "factor", None),
        "day": (pa.array([instant.date(), None]), "Date", None),
        "nanos": (
            pa.array([instant, None], pa.timestamp("ns", "Asia/Tokyo")),
            "POSIXct",
            pa.timestamp("us", "Asia/Tokyo"),
        ),
        "words": (pa.array([["a", None], None]), "vctrs_list_of", None),
    }
    table = pa.table({name: column[0] for name, column in columns.items()})
    colfold.write(table, tmp_path / "in.cfd", keep_order=True)
    colfold.write(pa.table({"id": pa.array([2**64 - 1], pa.uint64())}), tmp_path / "big.cfd")
    script = """
        options(warn = 2)
        frame <- colfold::read_colfold("in.cfd")
        colfold::write_colfold(frame, "out.cfd", keep_order = TRUE)
        writeLines(sapply(frame, function(column) class(column)[[1]]))
        options(warn = 0)
        cat(tryCatch(colfold::read_colfold("big.cfd"), error = conditionMessage))
    """
    *classes, refusal = rscript(script, tmp_path).splitlines()
    assert classes == [column[1] for column in columns.values()]
    assert refusal.startswith('cannot read column "id"')
    back = pa.table(colfold.open(tmp_path / "out.cfd"))
    for name, (array, _, written) in columns.items():
        assert back[name].type == (written or array.type)
        assert back[name].to_pylist() == array.to_pylist()
