"""The command: its flags, its JSON and its saved plans."""

import json
import re
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import command_lines as lines
from .releases import Build, Releases, Results

# A flag's line in the help, and the lines of its description.
FLAG = re.compile(
    r"^ {2,6}(?:(-\w), )?(--[\w-]+)( <\S+)?(.*(?:\n {7,}.*)*)",
    re.MULTILINE,
)
EVERYWHERE = {"-h", "--help", "-q", "--quiet", "--threads"}


def prepare(releases: Releases, folder: Path) -> None:
    for sample in lines.SAMPLES:
        shutil.copy(releases.first_source / "fixtures" / sample, folder)
        releases.first.output(f"convert {sample} -o {Path(sample).stem}.cfd", folder)
    (folder / "odd.csv").write_bytes(lines.ODD_CSV)


def check_flags(releases: Releases, folder: Path) -> Results:
    first, current = releases.first, releases.current
    prepare(releases, folder)
    tried = [*lines.QUERIES, *lines.OTHERS, *lines.JSON]
    names = commands(first, folder)
    for line in lines.QUERIES + lines.FAILURES + lines.SQL * ("sql" in names):
        old, new = first.run(line, folder), current.run(line, folder)
        is_alike = (old.returncode, old.stdout) == (new.returncode, new.stdout)
        if bool(old.returncode) != (line in lines.FAILURES):
            yield f"the first release exits {old.returncode} from {line}\n{old.stderr}"
        else:
            yield None if is_alike else f"{line} prints or exits otherwise\n{new.stderr}".strip()
    for line in lines.OTHERS:
        yield first.fault(line, folder) or current.fault(line, folder)
    for number, reading in enumerate(lines.READINGS):
        convert = f"convert {reading} --keep-order -f -o read{number}.cfd"
        verify = f"verify read{number}.cfd --against {reading}"
        tried += [convert, verify]
        # What either release makes of the text must be what the other makes of it.
        yield first.fault(convert, folder) or current.fault(verify, folder)
        yield current.fault(f"{convert} --format-version 1", folder) or first.fault(verify, folder)
    for number, flags in enumerate(lines.WRITINGS):
        tried.append(f"convert sales.csv -f {flags} -o")
        yield (
            first.fault(f"{tried[-1]} old{number}", folder)
            or current.fault(f"{tried[-1]} new{number}", folder)
            or current.fault(f"verify new{number} --against sales.csv", folder)
        )

    for name in names:
        old_flags, new_flags = flags_of(first, name, folder), flags_of(current, name, folder)
        used = {word for line in tried if line.startswith(name) for word in shlex.split(line)}
        for flag, form in old_flags.items():
            if (new_form := new_flags.get(flag, "gone")) != form:
                yield f"{name} {flag} was {form}, and is {new_form}"
            elif name != "sql" and flag not in used | EVERYWHERE:
                yield f"no command line tries {name} {flag}"
            else:
                yield None


def commands(build: Build, folder: Path) -> list[str]:
    listed = build.output("--help", folder).split("Commands:\n")[1].split("\n\n")[0]
    return [name for name in re.findall(r"^  (\w+)", listed, re.MULTILINE) if name != "help"]


def flags_of(build: Build, command: str, folder: Path) -> dict[str, str]:
    """For each flag in the help, short or long: what it stands for, takes and defaults to."""
    flags = {}
    for short, long, value, text in FLAG.findall(build.run(f"{command} -h", folder).stdout):
        flags[long] = "a switch" if not value else "a list" if value.endswith("...") else "a value"
        # A default of several words is a description.
        if default := re.search(r"\[default:\s+(\S+)\]", text):
            flags[long] += f" that defaults to {default[1]}"
        if short:
            flags[short] = long
    return flags


def check_json(releases: Releases, folder: Path) -> Results:
    prepare(releases, folder)
    for line in lines.JSON:
        old, new = (
            set(keys(json.loads(build.output(line, folder))))
            for build in (releases.first, releases.current)
        )
        yield f"{line} has lost {', '.join(sorted(old - new))}" if old - new else None


def keys(value: Any, path: str = "") -> Iterator[str]:
    """Each key's path, and again with the kind of its value, unless that is null."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")
    if value is not None:
        yield f"{path} as {type(value).__name__}"


def check_plans(releases: Releases, folder: Path) -> Results:
    """A plan must put the rows in the same order in both releases."""
    first, current = releases.first, releases.current
    prepare(releases, folder)
    shutil.copytree(releases.first_source / "fixtures/v1", folder / "v1")
    plans = [("v1/plan.arrows", "v1/plan.json"), ("v1/plan-coded.arrows", "v1/plan-coded.json")]
    references = sorted(f"v1/{path.name}" for path in folder.glob("v1/reference-*.arrows"))
    orders = ["--sort-by 'units desc, week(date)'", "--value-order frequency", "--row-order gray"]
    for table in [*lines.SAMPLES, *references, *(f"sales.csv {flags}" for flags in orders)]:
        plans.append((table.split()[0], f"plan{len(plans)}.json"))
        first.output(f"convert {table} -f -o old.cfd --save-plan {plans[-1][1]}", folder)
    for table, plan in plans:
        convert = f"convert {table} --plan {plan} -f"
        first.output(f"{convert} -o old.cfd --save-plan old.json", folder)
        if fault := current.fault(f"{convert} -o new.cfd --save-plan new.json", folder):
            yield fault
            continue
        old, new = (json.loads((folder / name).read_bytes()) for name in ["old.json", "new.json"])
        if any(new.get(key) != value for key, value in old.items()):
            yield f"{plan} of {table} was applied as {old}, and is as {new}"
        elif first.output("scan old.cfd", folder) != current.output("scan new.cfd", folder):
            yield f"{plan} gives the rows of {table} another order"
        else:
            yield None
