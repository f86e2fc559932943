"""The public crates' interfaces, which cargo-semver-checks compares as rustdoc's JSON."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from .releases import ROOT, Build, Releases, Results

PUBLIC = ["colfold_cli", "colfold_datafusion", "colfold_reader", "colfold_store", "colfold_writer"]
Json = dict[str, Any]


def check(releases: Releases, folder: Path) -> Results:
    if not shutil.which("cargo-semver-checks"):
        sys.exit("error: run `cargo install --locked cargo-semver-checks`")
    for crate in PUBLIC:
        old, new = api(releases.first, crate), api(releases.current, crate)
        yield compare(crate, old, new, folder)
        # cargo-semver-checks doesn't follow an item into the crate that defines it.
        kept = reexports(new)
        for name, path in reexports(old).items():
            if name not in kept:
                yield f"{crate}::{name} is gone"
            elif not path[0].startswith("colfold"):
                yield check_version(path[0], releases.first_source)
            else:
                before = alone(releases.first, path, crate, name)
                after = alone(releases.current, kept[name], crate, name)
                yield compare(f"{crate}::{name}", before, after, folder)


def api(build: Build, crate: str) -> Json:
    described: Json = json.loads(build.part(f"api/{crate}.json").read_bytes())
    return described


def compare(what: str, old: Json, new: Json, folder: Path) -> str | None:
    command = ["cargo-semver-checks", "semver-checks", "--release-type=minor", "--color=never"]
    for name, described in ("baseline", old), ("current", new):
        (folder / f"{name}.json").write_text(json.dumps(described), encoding="utf-8")
        command.append(f"--{name}-rustdoc={folder / name}.json")
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    return f"{what}{ran.stdout.rstrip()}\n{ran.stderr.strip()}" if ran.returncode else None


def root_of(described: Json) -> Json:
    root: Json = described["index"][str(described["root"])]
    return root


def reexports(described: Json) -> dict[str, list[str]]:
    """Where each item of another crate that the root offers is defined, by its name there."""
    found = {}
    for number in root_of(described)["inner"]["module"]["items"]:
        item = described["index"][str(number)]
        use = item["inner"].get("use")
        if use and item["visibility"] == "public" and str(use["id"]) not in described["index"]:
            found[use["name"]] = described["paths"][str(use["id"])]["path"]
    return found


def alone(build: Build, path: list[str], crate: str, name: str) -> Json:
    """The crate that defines `path`, as if it were `crate` and offered just that, as `name`."""
    described = api(build, path[0])
    target = next(int(id) for id, item in described["paths"].items() if item["path"] == path)
    root, number = root_of(described), max(map(int, [*described["index"], *described["paths"]])) + 1
    use = {"source": "::".join(path), "name": name, "id": target, "is_glob": False}
    described["index"][str(number)] = root | {"id": number, "name": None, "inner": {"use": use}}
    root["name"], root["inner"]["module"]["items"] = crate, [number]
    return described


def check_version(crate: str, first_source: Path) -> str | None:
    """A crate whose types are part of ours must stay at a version that cargo takes for the same."""

    def series(source: Path) -> set[str]:
        locked = (source / "Cargo.lock").read_text(encoding="utf-8")
        return set(re.findall(rf'name = "{crate}"\nversion = "((?:0\.)*\d+)', locked))

    old, new = series(first_source), series(ROOT)
    return None if old and old == new else f"{crate} was {sorted(old)}, and is {sorted(new)}"
