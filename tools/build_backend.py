"""Builds the Python package: maturin, once the plug-ins that the wheel carries are in its folder.

Those are the DuckDB extension, and the jar for Spark if there is a JDK.
"""

import argparse
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import maturin
from maturin import (
    build_sdist,
    get_requires_for_build_sdist,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

import package_duckdb

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

Settings = Mapping[str, Any] | None

JAR = package_duckdb.IN_PACKAGE.with_name("colfold-spark.jar")
# The jar is compiled against the jars that this holds.
PYSPARK = "pyspark==4.3.*; python_version >= '3.11'"

# maturin would warn that it is not the backend, and so won't be run.
os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    requirements: list[str] = maturin.get_requires_for_build_wheel(config_settings)
    if has_jdk() and not os.environ.get("SPARK_HOME"):
        requirements.append(PYSPARK)
    return requirements


get_requires_for_build_editable = get_requires_for_build_wheel


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    build_plugins(maturin.get_maturin_pep517_args(config_settings))
    return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    build_plugins(maturin.get_maturin_pep517_args(config_settings))
    return str(maturin.build_editable(wheel_directory, config_settings, metadata_directory))


def build_plugins(maturin_arguments: list[str]) -> None:
    if not shutil.which("cargo") and not os.environ.get("MATURIN_NO_INSTALL_RUST"):
        # maturin has asked for this package, and would otherwise do the same later.
        os.environ.update(importlib.import_module("puccinialin").setup_rust())
    flags, target = cargo_flags(maturin_arguments)
    host = package_duckdb.host_target()
    platform = package_duckdb.platform_of(target or host)
    with_jar = has_jdk() and target in (None, host)
    crates = ["colfold-duckdb"] * bool(platform) + ["colfold-c"] * with_jar
    libraries = build_libraries(crates, flags)

    # What an earlier build left may be for another platform.
    for plugin in package_duckdb.IN_PACKAGE, JAR:
        plugin.unlink(missing_ok=True)
    if platform:
        package_duckdb.package(libraries["colfold_duckdb"], package_duckdb.IN_PACKAGE, platform)
    else:
        note(f"no DuckDB extension, as DuckDB is not released for {target or host}")
    if not with_jar:
        note("no jar for Spark, which needs a JDK on the platform that the wheel is for")
        return
    spark = spark_builder()
    try:
        spark.build(libraries["colfold_c"], JAR)
    except spark.BuildError as error:
        note(f"no jar for Spark: {error}")


def cargo_flags(maturin_arguments: list[str]) -> tuple[list[str], str | None]:
    """The flags that make cargo build as maturin will, and the target if they name one."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", default="release")
    parser.add_argument("--target", default=os.environ.get("CARGO_BUILD_TARGET"))
    parser.add_argument("--target-dir")
    parser.add_argument("--jobs", "-j")
    given, others = parser.parse_known_args(maturin_arguments)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in vars(given).items() if value]
    flags += [flag for flag in others if flag in ("--locked", "--offline", "--frozen")]
    return flags, given.target


def build_libraries(crates: list[str], flags: list[str]) -> dict[str, Path]:
    """Build the crates, and return the shared libraries by name."""
    # With the command, which the Python module holds, the dependencies get the features that they
    # will have for maturin. It then compiles only the command and its allocator again.
    packages = [f"--package={name}" for name in ["colfold-cli", *crates]]
    command = ["cargo", "build", "--lib", "--message-format=json-render-diagnostics"]
    built = subprocess.run(
        [*command, *packages, *flags], cwd=package_duckdb.ROOT, check=True, stdout=subprocess.PIPE
    )
    return {
        message["target"]["name"]: Path(file)
        for message in map(json.loads, built.stdout.splitlines())
        if message["reason"] == "compiler-artifact"
        for file in message["filenames"]
        if file.endswith((".so", ".dylib", ".dll"))
    }


def has_jdk() -> bool:
    spark = spark_builder()
    try:
        # macOS has a javac that only says how to install one.
        version = subprocess.run([spark.find_javac(), "-version"], check=False, capture_output=True)
    except (spark.BuildError, OSError):
        return False
    return version.returncode == 0


def spark_builder() -> ModuleType:
    """spark/build.py, whose name is also that of the package which may be running this."""
    spec = importlib.util.spec_from_file_location("jar", package_duckdb.ROOT / "spark/build.py")
    if not spec or not spec.loader:
        raise ImportError("spark/build.py is missing")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def note(text: str) -> None:
    print(f"colfold: {text}", file=sys.stderr)
