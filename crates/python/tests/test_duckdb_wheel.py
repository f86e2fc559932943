import importlib
from pathlib import Path

import pytest

import colfold.duckdb

TOOLS = Path(__file__).parents[3] / "tools"


@pytest.fixture
def backend(tmp_path, monkeypatch):
    """The build backend, with a stand-in for cargo and with its outputs in a temporary folder."""
    pytest.importorskip("maturin")
    monkeypatch.syspath_prepend(TOOLS)
    backend = importlib.import_module("build_backend")
    (library := tmp_path / "library.so").write_bytes(b"code")
    extension = tmp_path / "colfold.duckdb_extension"
    monkeypatch.setattr(backend, "build_libraries", lambda *_: {"colfold_duckdb": library})
    monkeypatch.setattr(backend, "JAR", tmp_path / "colfold-spark.jar")
    monkeypatch.setattr(backend.package_duckdb, "IN_PACKAGE", extension)
    monkeypatch.setattr(colfold.duckdb, "_EXTENSION", extension)
    monkeypatch.setattr(backend, "has_jdk", lambda: False)
    return backend


def test_without_a_jdk_the_wheel_gets_the_extension_alone(backend, capsys):
    backend.JAR.write_bytes(b"from an earlier build")
    backend.build_plugins(["--target", "aarch64-apple-darwin"])
    contents = colfold.duckdb.extension_path().read_bytes()
    assert (contents[:4], len(contents)) == (b"code", 4 + 512)
    assert contents[-320:-288].rstrip(b"\0") == b"osx_arm64"
    assert (
        f'"duckdb=={colfold.duckdb.duckdb_version()}"'
        in (TOOLS.parent / "pyproject.toml").read_text()
    )
    assert not backend.JAR.exists()
    assert "JDK" in capsys.readouterr().err
    assert not any("pyspark" in name for name in backend.get_requires_for_build_wheel())


def test_a_platform_without_duckdb_still_builds(backend):
    backend.build_plugins(["--target=riscv64gc-unknown-linux-gnu"])
    with pytest.raises(FileNotFoundError, match="built without its DuckDB extension"):
        colfold.duckdb.connect()


def test_cargo_is_given_the_flags_that_it_shares_with_maturin(backend):
    flags, _ = backend.cargo_flags(["--zig", "--profile", "dev", "--locked", "-i", "python3"])
    assert flags == ["--profile=dev", "--locked"]
