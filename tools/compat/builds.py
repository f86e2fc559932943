"""Builds the first release and the working tree together, so that they share Arrow and DataFusion.

A copy of the working tree gets one more crate, which runs the first release's command. Both then
have the versions of other crates that today's lock file names.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from .releases import ROOT, export_first

RUNNER_MANIFEST = """\
[package]
name = "colfold-first"
edition = "2024"

[dependencies]
colfold-cli = { path = "../../../first-source/crates/cli", features = ["sql"] }
"""
RUNNER = """\
fn main() -> std::process::ExitCode {
    colfold_cli::run(std::env::args_os()).into()
}
"""


def build_both(target: Path) -> tuple[Path, Path]:
    """The folders of the first release's build, and of the working tree's."""
    first, current, source = target / "first", target / "current", target / "current-source"
    if not (target / "first-source").exists():
        export_first(target / "first-source")
    copy_working_tree(source)
    environment = os.environ | {
        "CARGO_INCREMENTAL": "0",
        "CARGO_TARGET_DIR": str(target),
        "PYO3_BUILD_EXTENSION_MODULE": "1",
        "PYO3_PYTHON": sys.executable,
        "RUSTC_WRAPPER": str(Path(__file__).with_name("rustc_with_api.py")),
    }
    # An example brings in the features of dev-dependencies. They are then those of tools/test,
    # whose target/debug can be copied here as a start.
    selection = ["--workspace", "--all-features", "--lib", "--example=traffic"]
    command = ["cargo", "build", *selection, "--bin=colfold", "--bin=colfold-first"]
    if subprocess.run(command, cwd=source, env=environment, check=False).returncode:
        sys.exit("error: the build failed")

    package = current / "python/colfold"
    shutil.rmtree(package, ignore_errors=True)
    shutil.copytree(source / "crates/python/python/colfold", package)
    module = "libcolfold_python.dylib" if sys.platform == "darwin" else "libcolfold_python.so"
    shutil.copy(target / "debug" / module, package / "_native.abi3.so")
    shutil.copy(target / "debug/colfold", current / "colfold")
    shutil.copy(target / "debug/colfold-first", first / "colfold")
    return first, current


def copy_working_tree(copy: Path) -> None:
    """Only what has changed is written, so that cargo builds only that again."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.run(listing, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout
    present = (name for name in names.split("\0") if (ROOT / name).is_file())
    wanted = {copy / name: (ROOT / name).read_bytes() for name in present}
    wanted[copy / "crates/first/Cargo.toml"] = RUNNER_MANIFEST.encode()
    wanted[copy / "crates/first/src/main.rs"] = RUNNER.encode()
    for path in sorted(copy.rglob("*"), reverse=True):
        if path.is_file() and path not in wanted:
            path.unlink()
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()
    for path, data in wanted.items():
        if not path.is_file() or path.read_bytes() != data:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
