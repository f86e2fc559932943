import os
import re
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pytest

DOCS = Path(__file__).parents[3] / "docs"


def in_order(table: pa.Table) -> pa.Table:
    return table.sort_by([(name, "ascending") for name in table.column_names])


def duckdb_rows(source: object, query: str) -> list[tuple[Any, ...]]:
    """DuckDB's answer to a query in which `source` is the table `t`."""
    return duckdb.connect().register("t", source).execute(query).fetchall()


def real_tables() -> list[Any]:
    """A test parameter for each Parquet file in the folder that COLFOLD_TABLES names."""
    folder = os.environ.get("COLFOLD_TABLES")
    found = sorted(Path(folder).resolve().glob("*.parquet")) if folder else []
    skip = pytest.mark.skip(reason="COLFOLD_TABLES names no folder of Parquet files")
    return [pytest.param(path, id=path.stem) for path in found] or [pytest.param(None, marks=skip)]


def run_examples(page: str) -> dict[str, Any]:
    """Run a page's Python blocks as one program, and return its variables."""
    text = (DOCS / page).read_text(encoding="utf-8")
    variables = {"__name__": "example"}
    for block in re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        exec(compile(block, page, "exec"), variables)  # noqa: S102
    return variables
