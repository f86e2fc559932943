import datetime
import decimal
import http.client
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import colfold
from colfold._arguments import StorageOptions


@pytest.fixture(scope="session")
def sales() -> pa.Table:
    """Enough rows for several pages, with a key that splits them evenly."""
    random, count = np.random.default_rng(1), 300_000
    return pa.table(
        {
            "shop": random.integers(0, 100, count),
            "region": pa.array(["north", "south", "it's"]).take(random.integers(0, 3, count)),
            "units": pa.array(random.integers(0, 1000, count), mask=random.random(count) < 0.1),
            "price": random.integers(0, 100_000, count) / 100,
        }
    )


@pytest.fixture(scope="session")
def sales_file(sales: pa.Table, tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("sales") / "sales.cfd"
    colfold.write(sales, path, sort_by="shop", profile="fast")
    return path


@pytest.fixture(scope="session")
def awkward() -> pa.Table:
    """The values on which engines are most likely to disagree."""
    nan, inf, when = float("nan"), float("inf"), datetime.datetime(2024, 3, 31, 1, 30)
    moments = [when + datetime.timedelta(hours=hours) for hours in range(-3, 4)] + [None]
    floats = [nan, -0.0, 0.0, 0.1, -inf, inf, 1.5, None]
    return pa.table(
        {
            "id": range(8),
            "int": [-(2**63), -1, 0, 1, 2, 2**53 + 1, 2**63 - 1, None],
            "big": pa.array([0, 1, 2, 3, 2**63, 2**64 - 1, 5, None], pa.uint64()),
            "f64": floats,
            "f32": pa.array(floats, pa.float32()),
            'te"xt': ["", "a", "it's", "a\\", "%", "é", "' OR 1=1 --", None],
            "view": pa.array([*"abcdefg", None], pa.string_view()),
            "label": pa.array([*"bbaacca", None]).dictionary_encode(),
            "money": [*(decimal.Decimal(cents) / 100 for cents in range(-3, 200, 33)), None],
            "day": [moment and moment.date() for moment in moments],
            "clock": pa.array(moments, pa.timestamp("ms")),
            "instant": pa.array(moments, pa.timestamp("us", "Europe/Paris")),
            "flag": [True, False, True, False, None, True, False, None],
            "point": [*({"x": x} for x in [1, 2, 3, None, 5, 6, 7]), None],
        }
    )


@pytest.fixture(scope="session")
def awkward_file(awkward: pa.Table, tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("awkward") / "awkward.cfd"
    colfold.write(awkward, path)
    return path


@pytest.fixture(scope="session")
def s3() -> Iterator[StorageOptions]:
    """The storage options of an S3 server on loopback, which has the bucket `data`."""
    if not (program := shutil.which("moto_server")):
        pytest.skip("moto_server is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [program, "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while not create_bucket(port):
                assert server.poll() is None, "moto_server ended"
                time.sleep(0.1)
            yield {
                "endpoint": f"http://127.0.0.1:{port}",
                "allow_http": True,
                "region": "us-east-1",
                "access_key_id": "dummy",
                "secret_access_key": "dummy",
            }
        finally:
            server.kill()


def create_bucket(port: int) -> bool:
    connection = http.client.HTTPConnection("127.0.0.1", port)
    try:
        connection.request("PUT", "/data")
        assert connection.getresponse().status == 200
    except ConnectionRefusedError:
        return False
    finally:
        connection.close()
    return True
