"""Writes fixtures/v2 with a given `colfold` command. It leaves the files that exist alone.

python tests/spec/make_fixtures.py target/release/colfold
"""

import json
import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from fixture_tables import RECIPES

FOLDER = Path(__file__).parents[2] / "fixtures" / "v2"


def save(table, path):
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(path, table.schema, options=options) as stream:
        stream.write_table(table)


def make_file(colfold, path, recipe):
    table, flags, references = recipe
    save(table, path.with_suffix(".arrows"))
    if references:
        order = {"sort_key": [], "row_order": "input", "value_order": "natural"}
        plan = {"colfold_plan": 2, **order, "references": references}
        path.with_suffix(".json").write_text(json.dumps(plan, indent=1) + "\n")
        flags = (*flags, "--plan", path.with_suffix(".json"))
    colfold("convert", path.with_suffix(".arrows"), "-o", path, *flags)


def make_table(colfold, root, scratch):
    """A partitioned table whose columns have changed, as two killed processes have left it."""

    def files():
        return {path.relative_to(root).as_posix() for path in root.rglob("*.cfd")}

    def append(ids, regions, id_type, **more):
        before = files()
        times = [datetime(2024, 1 + number // 6, 5) for number in ids]
        table = pa.table({"id": pa.array(ids, id_type), "region": regions, "ts": times, **more})
        save(table, scratch / "rows.arrows")
        flags = ("--append", "--partition-by", "region,month(ts)", "--index", "id")
        colfold("convert", scratch / "rows.arrows", "-o", root, *flags)
        return table, sorted(files() - before)

    def mark(kind, add, remove, outcome=None):
        change = root / "_colfold" / Path(add[0]).name.split("-")[3][1:]
        change.parent.mkdir(exist_ok=True)
        marker = {"kind": kind, "add": add, "remove": remove}
        change.with_suffix(".change").write_text(json.dumps(marker))
        if outcome:
            change.with_suffix(".outcome").write_text(json.dumps(outcome))

    first, _ = append([1, 2, 3], ["North", "a/b", None], pa.int32())
    second, _ = append([4, 6], ["North", "North"], pa.int64(), note=["new", None])
    uncompacted = files()
    shutil.copytree(root, scratch / "before")
    colfold("compact", root)
    added, removed = sorted(files() - uncompacted), sorted(uncompacted - files())
    for name in removed:
        shutil.copy(scratch / "before" / name, root / name)
    _, pending = append([7], ["North"], pa.int64(), note=["pending"])
    _, undone = append([8], ["South"], pa.int64(), note=["undone"])
    # A later change would have cleared up after an earlier one, so the markers come last.
    mark("compact", added, removed, "done")
    mark("append", pending, [])
    mark("append", undone, [], "undone")
    rows = pa.concat_tables([first, second], promote_options="permissive")
    save(rows, root.with_suffix(".arrows"))


def main(command):
    def colfold(*arguments):
        subprocess.run([command, *arguments, "--quiet"], check=True)

    FOLDER.mkdir(exist_ok=True)
    for name, recipe in RECIPES.items():
        if not (path := FOLDER / f"{name}.cfd").exists():
            make_file(colfold, path, recipe())
    if not (FOLDER / "table").exists():
        with TemporaryDirectory() as scratch:
            make_table(colfold, FOLDER / "table", Path(scratch))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
