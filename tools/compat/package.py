"""The Python package: its signatures, and the first release's tests of it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import griffe

from .releases import Releases, Results

# Ray's tests take minutes, and its two functions' signatures are checked.
TESTS = ["test_process.py", "test_pushdown.py", "test_table.py", "test_write.py"]
# Changes that griffe reports, and that no program of the first release can tell.
HARMLESS = {
    # A file is still replaced. None differs from True only for a folder, which `write` refused.
    "colfold._write.write(force): Parameter default was changed: True -> None",
}


def check(releases: Releases, folder: Path) -> Results:
    current = releases.current.part("python")
    old, new = (
        griffe.load("colfold", search_paths=[path], allow_inspection=False, resolve_aliases=True)
        for path in [releases.first_source / "crates/python/python", current]
    )
    changes = {describe(change) for change in griffe.find_breaking_changes(old, new)}
    yield "\n".join(sorted(changes - HARMLESS)) or None

    command = [sys.executable, "-m", "pytest", "--quiet", "--tb=line", f"--basetemp={folder}"]
    command += [f"crates/python/tests/{name}" for name in TESTS]
    ran = subprocess.run(
        command,
        cwd=releases.first_source,
        env=os.environ | {"PYTHONPATH": str(current)},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    yield ran.stdout.strip() if ran.returncode else None


def describe(change: griffe.Breakage) -> str:
    """griffe's explanation, with the object's path in place of colours and a line number."""
    explained = re.sub(r"\x1b\[\d+m", "", change.explain()).split(": ", 1)[1]
    return f"{change.obj.canonical_path.rpartition('.')[0]}.{explained}"
