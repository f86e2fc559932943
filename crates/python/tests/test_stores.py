"""Object stores: whose settings win, and forked processes."""

import http.server
import multiprocessing
import random
import threading

import pyarrow as pa
import pytest

import colfold

# More than the tail that is fetched on opening.
VALUES = [random.Random(row).getrandbits(62) for row in range(30_000)]


@pytest.fixture
def server(tmp_path):
    """Serves one file at any path, on connections that stay open, and notes the requests."""
    colfold.write(pa.table({"n": VALUES}), tmp_path / "a.cfd", keep_order=True)
    content, seen = (tmp_path / "a.cfd").read_bytes(), []

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            seen.append((self.path, self.headers))
            first, last = self.headers["Range"].removeprefix("bytes=").split("-")
            size = len(content)
            start, end = (int(first), int(last) + 1) if first else (size - int(last), size)
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{size}")
            self.send_header("Content-Length", str(end - start))
            self.send_header("ETag", '"1"')
            self.send_header("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT")
            self.end_headers()
            self.wfile.write(content[start:end])

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", seen
        running.shutdown()


def test_storage_options_win_over_the_environment(server, monkeypatch):
    url, seen = server
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"{url}/theirs")
    monkeypatch.setenv("AWS_SESSION_TOKEN", "theirs")
    own = {"endpoint": url, "access_key_id": "own", "secret_access_key": "own"}
    assert colfold.open("s3://bucket/a.cfd", storage_options=own).num_rows == len(VALUES)
    assert [(path, headers.get("x-amz-security-token")) for path, headers in seen] == [
        ("/bucket/a.cfd", None)
    ]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_remote_table_is_read_after_a_fork(server):
    table = colfold.open(f"{server[0]}/a.cfd")

    def read():
        assert pa.table(table.scan())["n"].to_pylist() == VALUES

    child = multiprocessing.get_context("fork").Process(target=read, daemon=True)
    child.start()
    child.join(25)
    assert child.exitcode == 0
    read()
