"""Files that one release writes and the other reads."""

import json
import re
import shlex
from pathlib import Path

from . import command_lines, tables
from .releases import ROOT, Releases, Results

PROFILES = ["small", "fast", "archive"]
LAYOUTS = ["--keep-order", "--max-file-size 64kB", "--memory 1MiB", "--row-order vortex"]
REFUSAL = re.compile(r"written by a newer colfold: unknown (codec|required feature) (\d+)")


def check(releases: Releases, folder: Path) -> Results:
    made = tables.write_all(folder)
    fixtures = ROOT / "fixtures"
    samples = [fixtures / name for name in command_lines.SAMPLES]
    frozen = sorted([*fixtures.glob("v1/types-*.arrows"), *fixtures.glob("v1/reference-*.arrows")])
    frozen += sorted(fixtures.glob("v[2-9]/*.arrows"))
    for table in [*samples, *frozen, *made, *releases.more_tables]:
        for profile in PROFILES:
            yield is_read_by_first(releases, table, f"--profile {profile}", folder)
    for layout in LAYOUTS:
        yield is_read_by_first(releases, made[0], layout, folder)
    for table in [*samples, *made, *releases.more_tables]:
        name = shlex.quote(str(table))
        releases.first.output(f"convert {name} -f -o old.cfd", folder)
        yield releases.current.fault(f"verify old.cfd --against {name}", folder)
    yield from refusals(releases, made, folder)


def is_read_by_first(releases: Releases, table: Path, flags: str, folder: Path) -> str | None:
    """The first release's `verify` decodes every page, and compares the rows with the table's."""
    name = shlex.quote(str(table))
    output = "parts/" if "--max-file-size" in flags else "new.cfd"
    convert = f"convert {name} -f -o {output} --format-version 1 {flags}"
    fault = releases.current.fault(convert, folder)
    fault = fault or releases.first.fault(f"verify {output} --against {name}", folder)
    return fault and f"with {flags}: {fault}"


def refusals(releases: Releases, made: list[Path], folder: Path) -> Results:
    """The first release must name what it lacks, by the number that the specification gives it."""
    spec = (ROOT / "format-spec.md").read_text(encoding="utf-8")
    codec_tables = "".join(re.findall(r"^\| id \| codec \|.*?\n\n", spec, re.MULTILINE | re.DOTALL))
    codecs = dict(re.findall(r"^\| (\d+) \| (\w+) \|", codec_tables, re.MULTILINE))
    new_codecs = set(codecs.values()) - set(command_lines.CODECS.split())

    writings = [f"{table.name} --profile {profile}" for table in made for profile in PROFILES]
    writings += [f"{made[0].name} --index id"]
    writings += [f"{made[0].name} --without splices,groups --codec {name}" for name in new_codecs]
    files = sorted(ROOT.glob("fixtures/v[2-9]/*.cfd"))
    for number, writing in enumerate(sorted(writings)):
        files.append(folder / f"newer{number}.cfd")
        releases.current.output(f"convert {writing} -o {files[-1].name}", folder)

    named = set()
    for name in (shlex.quote(str(file)) for file in files):
        described = json.loads(releases.current.output(f"inspect {name} --json", folder))
        used = {codec for column in described["columns"] for codec in column["codecs"]}
        ran = releases.first.run(f"verify {name}", folder)
        if ran.returncode == 0:
            # A file that happens to need nothing new is one of format 1.
            releases.first.output(f"scan {name} -f -o read.arrows", folder)
            is_right = not releases.current.fault(f"verify {name} --against read.arrows", folder)
            is_right &= not (used & new_codecs or described["indexes"])
        elif ran.returncode == 1 and (refusal := REFUSAL.search(ran.stderr)):
            named.add(refusal[1])
            is_right = refusal[1] != "codec" or codecs.get(refusal[2]) in used & new_codecs
        else:
            is_right = False
        yield None if is_right else f"{name}, with {sorted(used)}: {ran.stderr.strip()}"
    for cause in "codec", "required feature":
        yield None if cause in named else f"no file was refused for a {cause}"
