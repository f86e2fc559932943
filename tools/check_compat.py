#!/usr/bin/env python3
"""Check the working tree against the first release, for programs and for files.

Checks, by default all:
  crates   the public Rust crates, by cargo-semver-checks
  flags    the command's flags and defaults, and what command lines that use them all print
  json     the keys of the command's JSON
  plans    plans that the first release saved
  python   the Python package, by griffe and by the first release's own tests
  files    that each release reads the other's files of format 1, and that the first refuses
           format 2 by naming the codec or feature

It builds both without optimisation, the first release from git. It needs the packages of
tools/requirements-test.txt, and `cargo install --locked cargo-semver-checks`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from compat import builds, command, crates, files, package
from compat.releases import ROOT, Build, Check, Releases, export_first

CHECKS: dict[str, Check] = {
    "crates": crates.check,
    "flags": command.check_flags,
    "json": command.check_json,
    "plans": command.check_plans,
    "python": package.check,
    "files": files.check,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checks", nargs="*", metavar="CHECK")
    parser.add_argument(
        "--target-dir",
        type=Path,
        default=ROOT / "target/compat",
        metavar="FOLDER",
        help="where to build; by default target/compat, which is kept",
    )
    parser.add_argument(
        "--builds",
        type=Path,
        nargs=2,
        metavar=("FIRST", "CURRENT"),
        help="ready builds: folders with the command `colfold`, the crates' rustdoc JSON in api/"
        " and, in CURRENT, the package in python/. A run leaves such in first/ and current/",
    )
    parser.add_argument(
        "--table",
        type=Path,
        action="append",
        default=[],
        help="one more table for the check of files; may be repeated",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(CHECKS):
        parser.error(f"there is no check called {min(unknown)}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    folders = arguments.builds or builds.build_both(arguments.target_dir.resolve())
    first, current = (Build(folder.resolve()) for folder in folders)
    tables = [table.resolve() for table in arguments.table]
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        releases = Releases(first, current, export_first(Path(scratch, "source")), tables)
        for name in arguments.checks or CHECKS:
            folder = Path(tempfile.mkdtemp(dir=scratch))
            results = list(CHECKS[name](releases, folder))
            faults = [fault for fault in results if fault]
            print(f"{name}: {len(results) - len(faults)} of {len(results)} pass", flush=True)
            for fault in faults:
                print("  " + fault.replace("\n", "\n    "), flush=True)
            failed |= bool(faults) or not results
    sys.exit(failed)


if __name__ == "__main__":
    main()
