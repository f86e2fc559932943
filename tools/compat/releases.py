"""The two releases that are compared."""

import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FIRST_COMMIT = "39c09accfd844dc69d2776f39d9c3691ad89fde9"


@dataclass(frozen=True)
class Build:
    """A folder with the command, the crates' rustdoc JSON in api/ and the package in python/."""

    folder: Path

    def part(self, name: str) -> Path:
        if not (path := self.folder / name).exists():
            sys.exit(f"error: the build in {self.folder} has no {name}")
        return path

    def run(self, line: str, folder: Path) -> subprocess.CompletedProcess[str]:
        """Run the command in `folder`, with arguments that are quoted as for a shell."""
        return subprocess.run(
            [self.part("colfold"), *shlex.split(line)],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="backslashreplace",
            check=False,
        )

    def output(self, line: str, folder: Path) -> str:
        """What a command prints that a check can't do without."""
        if (ran := self.run(line, folder)).returncode:
            sys.exit(f"error: {self.folder}/colfold {line}\n{ran.stderr}")
        return ran.stdout

    def fault(self, line: str, folder: Path) -> str | None:
        ran = self.run(line, folder)
        return f"{self.folder}/colfold {line}\n{ran.stderr.strip()}" if ran.returncode else None


@dataclass(frozen=True)
class Releases:
    first: Build
    current: Build
    first_source: Path
    more_tables: list[Path]


# For each thing that a check tries, what is wrong with it, or None.
Results = Iterator[str | None]
# The path is an empty folder to work in.
Check = Callable[[Releases, Path], Results]


def export_first(folder: Path) -> Path:
    """Put the first release's source in a new folder, with the times of its commit."""
    archive = subprocess.run(
        ["git", "archive", FIRST_COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=False
    )
    if archive.returncode:
        sys.exit("error: git lacks the first release's commit; try `git fetch --unshallow`")
    folder.mkdir(parents=True)
    subprocess.run(["tar", "--extract"], cwd=folder, input=archive.stdout, check=True)
    return folder
