#!/usr/bin/env python3
"""Runs rustc for cargo, and then has rustdoc describe each of colfold's libraries as JSON.

`cargo doc` would check every dependency again, where this uses those that were just built.
"""

import itertools
import os
import subprocess
import sys
from pathlib import Path

SHARED_FLAGS = ("--crate-name", "--crate-type", "--cfg", "--extern", "-L")
JSON_FLAGS = [
    "-Zunstable-options",
    "--output-format=json",
    "--document-private-items",
    "--document-hidden-items",
    "--cap-lints=allow",
]


def describe(rustc: list[str]) -> int:
    pairs = [pair for pair in itertools.pairwise(rustc) if pair[0] in SHARED_FLAGS]
    package = os.environ.get("CARGO_PKG_NAME", "")
    if not package.startswith("colfold") or ("--crate-type", "lib") not in pairs:
        return 0
    target, crate = Path(os.environ["CARGO_TARGET_DIR"]), Path(os.environ["CARGO_MANIFEST_DIR"])
    release = "first" if crate.is_relative_to(target / "first-source") else "current"
    command = ["rustdoc", *JSON_FLAGS, "--out-dir", str(target / release / "api")]
    command += [word for pair in pairs for word in pair]
    command += [word for word in rustc if word.startswith("--edition") or word.endswith(".rs")]
    # The JSON is not yet a stable output of rustdoc.
    return subprocess.call(command, env=os.environ | {"RUSTC_BOOTSTRAP": "1"}, close_fds=False)


if __name__ == "__main__":
    # The open files include cargo's job server.
    sys.exit(subprocess.call(sys.argv[1:], close_fds=False) or describe(sys.argv[2:]))
