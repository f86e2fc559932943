import re
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

DOCS = Path(__file__).parents[3] / "docs"


def in_order(table: pa.Table) -> pa.Table:
    return table.sort_by([(name, "ascending") for name in table.column_names])


def duckdb_rows(source: object, query: str) -> list[tuple[Any, ...]]:
    """DuckDB's answer to a query in which `source` is the table `t`."""
    return duckdb.connect().register("t", source).execute(query).fetchall()


def run_examples(page: str) -> dict[str, Any]:
    """Run a page's Python blocks as one program, and return its variables."""
    text = (DOCS / page).read_text(encoding="utf-8")
    variables = {"__name__": "example"}
    for block in re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        exec(compile(block, page, "exec"), variables)  # noqa: S102
    return variables
