"""TPC-H's tables and queries, for any engine."""

import json
import math
import re
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import colfold

ROOT = Path(__file__).parents[2]
TABLES = ("customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier")
# The substitution parameters that the specification validates each query with.
PARAMETERS = (ROOT / "crates/datafusion/examples/tpch/parameters.txt").read_text().splitlines()
# The specification asks these queries for their first rows alone.
LIMITS = {2: 100, 3: 10, 10: 20, 18: 100, 21: 100}


def generate(folder: Path, scale: float, **write_options: Any) -> None:
    """Make `NAME.parquet` and `NAME.cfd` in the folder for each table, unless they are there."""
    folder.mkdir(parents=True, exist_ok=True)
    if missing := [name for name in TABLES if not (folder / f"{name}.parquet").exists()]:
        program = shutil.which("tpchgen-cli", path=sysconfig.get_path("scripts")) or "tpchgen-cli"
        flags = [f"--scale-factor={scale}", f"--tables={','.join(missing)}"]
        subprocess.run([program, "parquet", *flags, f"--output-dir={folder}"], check=True)
    for name in TABLES:
        if not (output := folder / f"{name}.cfd").exists():
            colfold.convert(folder / f"{name}.parquet", output, **write_options)


def queries() -> dict[int, str]:
    """The 22 queries by number, each a single `SELECT`."""
    templates = re.findall(r'pub const Q(\d+): &str = r#"(.*?)"#;', _query_source(), re.DOTALL)
    found = {int(number): _filled(int(number), text) for number, text in templates}
    if sorted(found) != list(range(1, len(PARAMETERS) + 1)):
        raise LookupError("the tpchgen crate doesn't have the 22 queries where they were")
    return found


def same_rows(left: Sequence[Sequence[Any]], right: Sequence[Sequence[Any]]) -> bool:
    """Whether two answers have the same rows in any order, but for the rounding of floats."""
    pairs = zip(sorted(left, key=_order), sorted(right, key=_order), strict=False)
    return len(left) == len(right) and all(
        len(one) == len(other) and all(map(_same_value, one, other)) for one, other in pairs
    )


def _query_source() -> str:
    """The file that holds the queries in the tpchgen crate, which the workspace depends on."""
    command = ["cargo", "metadata", "--format-version=1", "--locked"]
    listing = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    crate = next(it for it in json.loads(listing)["packages"] if it["name"] == "tpchgen")
    source = Path(crate["manifest_path"]).parent / "src" / "q_and_a" / "queries.rs"
    return source.read_text(encoding="utf-8")


def _filled(number: int, template: str) -> str:
    values = PARAMETERS[number - 1].split(",")
    text = template.replace("revenue:s", "revenue").replace("day (3)", "day")
    text = re.sub(r":(\d+)", lambda match: values[int(match[1]) - 1], text)
    first, *others = (statement.strip() for statement in text.split(";"))
    if view := re.fullmatch(r"create view (.*?) as\s(.*)", first, re.DOTALL):
        first = f"with {view[1]} as ({view[2]})\n{others[0]}"
    return f"{first}\nlimit {LIMITS[number]}" if number in LIMITS else first


def _order(row: Sequence[Any]) -> list[str]:
    return [repr(value) for value in sorted(row, key=lambda value: isinstance(value, float))]


def _same_value(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return bool(one == other)
