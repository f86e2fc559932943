"""Makes the DuckDB extension from the library that `cargo build -p colfold-duckdb` built.

DuckDB loads only a file that ends in a footer, which names the platform and the version of DuckDB
that it is for. The file's name must be colfold.duckdb_extension.
"""

import argparse
import re
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[1]
IN_PACKAGE = ROOT / "crates/python/python/colfold/colfold.duckdb_extension"
FIELD_BYTES, FIELDS, SIGNATURE_BYTES = 32, 8, 256
# DuckDB's names for the ends of Rust's target triples.
SYSTEMS = {
    "linux-gnu": "linux_{}",
    "linux-musl": "linux_{}_musl",
    "apple-darwin": "osx_{}",
    "windows-msvc": "windows_{}",
    "windows-gnu": "windows_{}_mingw",
}
PROCESSORS = {"x86_64": "amd64", "aarch64": "arm64"}


def host_target() -> str:
    output = subprocess.run(["rustc", "-vV"], check=True, stdout=subprocess.PIPE, text=True).stdout
    return _find(r"^host: (\S+)", output)


def platform_of(target: str) -> str | None:
    """DuckDB's name for a Rust target, if DuckDB is released for it."""
    processor = PROCESSORS.get(target.split("-")[0])
    system = next((name for end, name in SYSTEMS.items() if target.endswith(end)), None)
    return system.format(processor) if system and processor else None


def duckdb_version() -> str:
    """The version that the bindings are for: those of DuckDB 2.0.1 are version 1.20001."""
    manifest = (ROOT / "crates/duckdb/Cargo.toml").read_text(encoding="utf-8")
    number = int(_find(r'^libduckdb-sys = .*?"=1\.(\d+)\.', manifest))
    return f"{number // 10_000}.{number // 100 % 100}.{number % 100}"


def package(library: Path, output: Path, platform: str) -> None:
    version = _find(r'^version = "(.*?)"', (ROOT / "Cargo.toml").read_text(encoding="utf-8"))
    footer_format = "4"
    fields = [footer_format, platform, f"v{duckdb_version()}", f"v{version}", "C_STRUCT_UNSTABLE"]
    fields += [""] * (FIELDS - len(fields))
    footer = b"".join(field.encode().ljust(FIELD_BYTES, b"\0") for field in reversed(fields))
    # A process may have the old file loaded, so it is replaced and not written over.
    unfinished = output.with_name(f"{output.name}.tmp")
    try:
        shutil.copy(library, unfinished)
        with unfinished.open("ab") as file:
            file.write(footer + bytes(SIGNATURE_BYTES))
        unfinished.replace(output)
    finally:
        unfinished.unlink(missing_ok=True)


def _find(pattern: str, text: str) -> str:
    if not (match := re.search(pattern, text, re.MULTILINE)):
        raise LookupError(f"nothing matches {pattern}")
    return match[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path, help="such as target/release/libcolfold_duckdb.so")
    parser.add_argument(
        "--output", type=Path, default=IN_PACKAGE, help="by default, in the package"
    )
    parser.add_argument("--target", help="the Rust target that it was built for, if not this one")
    arguments = parser.parse_args()
    target = arguments.target or host_target()
    if not (platform := platform_of(target)):
        parser.error(f"DuckDB has no name for {target}")
    package(arguments.library, arguments.output, platform)


if __name__ == "__main__":
    main()
