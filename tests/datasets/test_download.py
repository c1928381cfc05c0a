"""Downloads, against a server on loopback."""

import io
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from benchmarks import layouts
from emgbio.datasets import NinaproDB5, download
from emgbio.errors import EmgbioError


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.delenv("EMGBIO_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
    layouts.ninapro_db5(tmp_path / "origin", range(1, 11), [1], hold_s=0.05, rest_s=0.05)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            subject = re.search(r"\d+", self.path)[0]
            site.requests.append((subject, self.headers["Range"]))
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w") as archive:
                archive.write(tmp_path / f"origin/s{subject}/S{subject}_E1_A1.mat", f"any/S{subject}_E1_A1.mat")
            body, faults = packed.getvalue(), site.faults.get(subject)
            fault = faults.pop() if faults else None
            start = int(re.search(r"\d+", self.headers["Range"] or "0")[0])
            body = (body[:5000] + b"junk" + body[5004:] if fault == "corrupt" else body)[start:]
            self.send_response(503 if fault == "down" else 206 if start else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:70000] if fault == "cut" else b"" if fault == "down" else body)

        def log_message(self, *args):
            pass

    site = HTTPServer(("127.0.0.1", 0), Handler)
    site.requests, site.faults = [], {}
    (tmp_path / "data").mkdir()
    site.dataset = NinaproDB5(tmp_path / "data", url=f"http://127.0.0.1:{site.server_port}/s{{subject}}.zip")
    threading.Thread(target=site.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
    yield site
    site.shutdown()
    site.server_close()


def test_only_what_is_missing_is_fetched(server):
    server.dataset.load(subjects=[2])
    assert len(server.dataset.load(subjects=[2, 3])) == 2 * 144
    assert [subject for subject, _ in server.requests] == ["2", "3"]


@pytest.mark.parametrize("fault", ["cut", "corrupt", "down"])
def test_a_fault_is_retried(server, fault):
    server.faults["1"] = [fault]
    assert len(server.dataset.load(subjects=[1])) == 144
    assert len(server.requests) == 2
    assert bool(server.requests[1][1]) == (fault == "cut")


def test_a_broken_download_heals_and_is_not_taken_for_a_partial_copy(server):
    server.faults["4"] = ["down"] * download.ATTEMPTS
    with pytest.raises(EmgbioError, match="Run again to resume"):
        server.dataset.load()
    server.requests.clear()
    assert server.dataset.load().table["subject"].nunique() == 10
    assert [subject for subject, _ in server.requests] == [str(number) for number in range(4, 11)]


def test_offline_the_message_says_what_to_put_where(server, tmp_path, monkeypatch):
    monkeypatch.setenv("EMGBIO_OFFLINE", "1")
    with pytest.raises(EmgbioError, match=r"Unpack the data from .* like .*data/s1/S1_E1_A1\.mat"):
        server.dataset.load()
    layouts.ninapro_db5(tmp_path / "data", [1], [1], hold_s=0.05, rest_s=0.05)
    assert len(server.dataset.load()) == 144
    assert not server.requests
