"""colfold.ray on a cluster of two nodes that never leaves loopback."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from helpers import in_order, run_examples

import colfold
from colfold._arguments import StorageOptions
from colfold._views import without_views

# Ray reads these as it is imported, and its processes inherit them.
os.environ |= {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_DATA_USAGE_DISABLED": "1",
    "RAY_DATA_USAGE_CLUSTER_METRICS_DISABLED": "1",
    # On every system, this makes the node's address loopback, and stops the probe for it.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_enable_metrics_collection": "false",
    "RAY_DATA_DISABLE_PROGRESS_BARS": "1",
}
ray = pytest.importorskip("ray")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Ray clusters need Linux")


@pytest.fixture(scope="module", autouse=True)
def cluster() -> Iterator[None]:
    from ray._private import accelerators
    from ray._private.node import Node
    from ray.cluster_utils import Cluster

    with pytest.MonkeyPatch.context() as patch:
        # Even with the dashboard and usage statistics off, this server asks the clouds' metadata
        # addresses which one it is on. So does the detection of accelerators.
        patch.setattr(Node, "start_api_server", lambda *_, **__: None)
        patch.setattr(accelerators, "get_all_accelerator_resource_names", set)
        nodes = Cluster(enable_token_auth=False)
        try:
            for _ in range(2):
                nodes.add_node(
                    node_ip_address="127.0.0.1",
                    include_dashboard=False,
                    no_monitor=True,
                    num_cpus=1,
                    object_store_memory=300 << 20,
                )
            ray.init(address=nodes.address, _node_ip_address="127.0.0.1")
            yield
        finally:
            ray.shutdown()
            nodes.shutdown()  # type: ignore[no-untyped-call]


@pytest.fixture(scope="module")
def rows(sales: pa.Table) -> pa.Table:
    return sales.slice(0, 8000)


@pytest.fixture
def lineitem(tmp_path_factory: pytest.TempPathFactory) -> pa.Table:
    """TPC-H's largest table, at the scale that TPCH_SCALE gives."""
    folder, scale = tmp_path_factory.mktemp("tpch"), os.environ.get("TPCH_SCALE", "0.02")
    command = ["tpchgen-cli", "parquet", "-s", scale, "--tables", "lineitem", "--output-dir", "."]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    rows = pq.read_table(folder / "lineitem.parquet")
    return rows.cast(without_views(rows.schema))


def dataset(rows: pa.Table, blocks: int = 4) -> Any:
    batches = rows.to_batches(max_chunksize=-(-len(rows) // blocks))
    return ray.data.from_arrow([pa.Table.from_batches([batch]) for batch in batches])


def collect(dataset: Any) -> pa.Table:
    return pa.concat_tables(ray.get(dataset.to_arrow_refs()))


def test_files_hold_ranges_of_one_key(rows: pa.Table, tmp_path: Path) -> None:
    folder = tmp_path / "out"
    summaries = colfold.ray.write(
        dataset(rows), folder, files=3, sort_by="shop desc", profile="fast"
    )
    assert len({tuple(summary.sort_key) for summary in summaries}) == 1
    assert all(0.25 < summary.rows / len(rows) < 0.42 for summary in summaries)
    assert in_order(colfold.open(folder).to_arrow()) == in_order(rows)
    assert colfold.open(folder).to_arrow("shop") == rows.select(["shop"]).sort_by(
        [("shop", "descending")]
    )
    assert list(tmp_path.iterdir()) == [folder]


def test_lineitem_has_the_rows_and_about_the_size_of_one_file(
    lineitem: pa.Table, tmp_path: Path
) -> None:
    single = colfold.write(lineitem, tmp_path / "single.cfd").bytes
    parts = colfold.ray.write(dataset(lineitem, blocks=8), tmp_path / "parts", files=4)
    table = colfold.open(tmp_path / "parts")
    print(f"{table.file_bytes:,} bytes in {len(parts)} files, and {single:,} in one")
    key = [("l_orderkey", "ascending"), ("l_linenumber", "ascending")]
    assert table.to_arrow().sort_by(key) == lineitem.sort_by(key)
    assert len(parts) == 4
    assert table.file_bytes < 1.1 * single


def test_keep_order(rows: pa.Table, tmp_path: Path) -> None:
    colfold.ray.write(dataset(rows), tmp_path, files=3, keep_order=True, profile="fast")
    assert colfold.open(tmp_path).to_arrow() == rows


def test_keys_that_ray_cannot_sort(awkward: pa.Table, awkward_file: Path, tmp_path: Path) -> None:
    key = ["day(instant)", "label", "f64", "point.x", 'te"xt', "view"]
    source = colfold.ray.read(awkward_file)
    colfold.ray.write(source, tmp_path, files=2, sort_by=key)
    back = colfold.open(tmp_path).to_arrow()
    assert back.schema == awkward.schema.set(6, pa.field("view", pa.large_string()))
    assert repr(sorted(back.to_pylist(), key=lambda row: row["id"])) == repr(awkward.to_pylist())


def test_blocks_of_different_types_and_no_rows(tmp_path: Path) -> None:
    blocks = [pa.table({"a": [None], "b": [1]}), pa.table({"a": ["x"], "b": [2]})]
    colfold.ray.write(ray.data.from_arrow(blocks), tmp_path, keep_order=True)
    assert colfold.open(tmp_path).to_arrow().to_pydict() == {"a": [None, "x"], "b": [1, 2]}

    colfold.ray.write(ray.data.from_arrow(blocks[1].slice(0, 0)), tmp_path, force=True)
    assert colfold.open(tmp_path).to_arrow() == blocks[1].slice(0, 0)
    assert colfold.ray.read(tmp_path).count() == 0


def test_only_a_table_is_replaced_and_only_by_force(rows: pa.Table, tmp_path: Path) -> None:
    (tmp_path / "notes.txt").touch()
    with pytest.raises(FileExistsError, match="force"):
        colfold.ray.write(dataset(rows), tmp_path)
    with pytest.raises(FileExistsError, match="notes"):
        colfold.ray.write(dataset(rows), tmp_path, force=True)


@pytest.fixture
def deaths(monkeypatch: pytest.MonkeyPatch, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Kills one worker halfway through its file, and one whose file is already there.

    Each dies on its first attempt only, and leaves a note in the folder that this returns.
    """
    notes = tmp_path_factory.mktemp("deaths")

    def write_range(location: str, schema: pa.Schema, *arguments: Any) -> Any:
        from colfold.ray._write import _write_range

        def die() -> None:
            note.touch()
            os.kill(os.getpid(), signal.SIGKILL)

        def half() -> Iterator[pa.RecordBatch]:
            yield from arguments[-1].select(schema.names).to_batches()
            die()

        note = notes / location[-5]
        if note.name == "1" and not note.exists():
            colfold.write(pa.RecordBatchReader.from_batches(schema, half()), location)
        summary = _write_range._function(location, schema, *arguments)
        if note.name == "2" and not note.exists():
            die()
        return summary

    monkeypatch.setattr(colfold.ray._write, "_write_range", ray.remote(write_range))
    return notes


def test_killed_workers_leave_no_duplicates(rows: pa.Table, deaths: Path, tmp_path: Path) -> None:
    colfold.ray.write(dataset(rows), tmp_path, files=3, sort_by="shop", profile="fast")
    assert sorted(note.name for note in deaths.iterdir()) == ["1", "2"]
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        f"part-0000{n}.cfd" for n in range(3)
    ]
    assert in_order(colfold.open(tmp_path).to_arrow()) == in_order(rows)


@pytest.mark.usefixtures("deaths")
def test_a_failed_job_leaves_nothing(rows: pa.Table, tmp_path: Path) -> None:
    options: dict[str, Any] = {
        "keep_order": True,
        "profile": "fast",
        "ray_remote_args": {"max_retries": 0},
    }
    with pytest.raises(ray.exceptions.WorkerCrashedError):
        colfold.ray.write(dataset(rows), tmp_path / "out", files=2, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_on_a_store_reads_only_once_it_is_whole(
    rows: pa.Table, s3: StorageOptions
) -> None:
    options: dict[str, Any] = {
        "files": 2,
        "keep_order": True,
        "profile": "fast",
        "storage_options": s3,
    }
    colfold.ray.write(dataset(rows), "s3://data/whole/", **options)
    back = collect(colfold.ray.read("s3://data/whole/", storage_options=s3))
    assert in_order(back) == in_order(rows)

    # The second file's task fails, as its integer doesn't fit the column's type.
    blocks = [pa.table({"a": [0.5]}), pa.table({"a": [2**53 + 1]})]
    with pytest.raises(pa.ArrowInvalid):
        colfold.ray.write(ray.data.from_arrow(blocks), "s3://data/part", **options)
    with pytest.raises(colfold.DamagedFileError, match="schema"):
        colfold.open("s3://data/part/", storage_options=s3)
    with pytest.raises(FileExistsError):
        colfold.ray.write(dataset(rows), "s3://data/part", **options)


def test_read_in_parallel_with_pushdown(sales: pa.Table, sales_file: Path) -> None:
    whole = colfold.ray.read(sales_file, override_num_blocks=3)
    assert whole.count() == len(sales)
    assert in_order(collect(whole)) == in_order(sales)
    part = colfold.ray.read(sales_file, columns=["price"], where="shop = 3")
    assert in_order(collect(part)) == in_order(
        sales.filter(pc.field("shop") == 3).select(["price"])
    )
    with pytest.raises(ValueError, match="prize"):
        colfold.ray.read(sales_file, columns=["prize"])


def test_read_partitions_and_notice_a_replaced_file(tmp_path: Path) -> None:
    for year in 2023, 2024:
        (tmp_path / f"year={year}").mkdir()
        colfold.write(pa.table({"a": [year % 10]}), tmp_path / f"year={year}" / "part.cfd")
    assert colfold.ray.read(tmp_path, where="year > 2023").take_all() == [{"a": 4, "year": 2024}]

    stale = colfold.ray.read(tmp_path)
    colfold.write(pa.table({"a": [1, 2]}), tmp_path / "year=2024" / "part.cfd")
    with pytest.raises(OSError, match="replaced"):
        stale.take_all()


def test_the_examples_in_the_docs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    assert run_examples("ray.md")["late"].count() == 10
