"""What the tests of C, Spark and R share."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import DOCS

ROOT = DOCS.parent


def c_library() -> Path:
    """The C library of the debug build, or the one that COLFOLD_LIBRARY names."""
    name = "libcolfold_c.dylib" if sys.platform == "darwin" else "libcolfold_c.so"
    built = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / name
    library = Path(os.environ.get("COLFOLD_LIBRARY", built)).absolute()
    if not library.is_file():
        pytest.skip(f"{library} is missing; `cargo build -p colfold-c` makes it")
    return library


def program(name: str) -> str:
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def run(*command, **options) -> str:
    """The standard output of a program that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def code_blocks(page: str, language: str) -> list[str]:
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def damage(path: Path, copy: Path) -> Path:
    """Copy a file with one byte changed near its start, where its first page is."""
    data = bytearray(path.read_bytes())
    data[20] ^= 0xFF
    copy.write_bytes(data)
    return copy
