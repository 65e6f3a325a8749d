"""Downloads from a server that each test starts on the loopback address."""

import hashlib
import io
import tarfile
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from helpers import speech, write

from ctfexp.datasets.fetch import DOWNLOADS, Download, fetch
from ctfexp.errors import InputError


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    reply = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(reply["code"])
            self.send_header("Content-Length", str(reply["length"]))
            self.end_headers()
            self.wfile.write(reply["body"])

        def log_message(self, *_):
            pass

    def offer(body, *, code=200, length=None):
        reply.update(body=body, code=code, length=length or len(body))
        return f"http://127.0.0.1:{server.server_port}/archive"

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield offer
        server.shutdown()


def zipped(name="set/a.txt"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, b"content")
    return buffer.getvalue()


def tarred(name="set/a.txt"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        file = tarfile.TarInfo(name)
        file.size = 7
        archive.addfile(file, io.BytesIO(b"content"))
    return buffer.getvalue()


@pytest.mark.parametrize("body", [zipped(), tarred()], ids=["zip", "tar"])
def test_the_command_verifies_and_unpacks_once(serve, cli, tmp_path, monkeypatch, body):
    monkeypatch.setenv("CTFEXP_DATA", str(tmp_path))
    download = Download(serve(body), f"sha256:{hashlib.sha256(body).hexdigest()}", "Terms")
    download = replace(download, is_zip=body.startswith(b"PK"))
    monkeypatch.setitem(DOWNLOADS, "timit", download)
    assert cli("fetch", "timit").err == ""  # No progress bar in a log.
    assert sorted(p.name for p in tmp_path.rglob("*")) == ["a.txt", "set", "timit"]
    assert (tmp_path / "timit" / "set" / "a.txt").read_text() == "content"
    serve(b"", code=500)
    assert "already" in cli("fetch", "timit").out


@pytest.mark.parametrize(
    ("reply", "checksum", "message"),
    [
        ({"body": zipped()}, "md5:" + "0" * 32, "checksum"),
        ({"body": zipped()[:40], "length": len(zipped())}, "md5:" + "0" * 32, "cannot download"),
        ({"body": b"gone", "code": 404}, "md5:" + "0" * 32, "404"),
    ],
)
def test_a_bad_download_leaves_nothing(serve, tmp_path, reply, checksum, message):
    with pytest.raises(InputError, match=message) as raised:
        fetch(Download(serve(**reply), checksum, ""), tmp_path / "set")
    assert "yourself and name it with speech.root" in str(raised.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "key"), [("timit", "speech.root"), ("mird", "rir.root"), ("gtcrn", "--guide FILE")]
)
def test_a_page_in_place_of_the_data_names_the_way_by_hand(
    serve, refused, tmp_path, monkeypatch, name, key
):
    monkeypatch.setenv("CTFEXP_DATA", str(tmp_path))
    assert f"name it with {key}" in refused("fetch", name, "--url", serve(b"<html>Log in</html>"))


def test_an_unknown_name_lists_the_choices(refused):
    assert "timit, librispeech, mird" in refused("fetch", "timmit")


def test_an_address_without_a_scheme_is_named(refused):
    assert "'mirror/mird.zip' is not a web address" in refused(
        "fetch", "mird", "--url", "mirror/mird.zip"
    )


def test_gtcrn_is_fetched_checked_and_then_found(
    serve, cli, refused, weights, tmp_path, monkeypatch
):
    monkeypatch.setenv("CTFEXP_DATA", str(tmp_path))
    words = ["enhance", write(tmp_path / "x.wav", speech()), "-o", "y.wav", "--guide", "gtcrn"]
    assert "ctfexp fetch gtcrn" in refused(*words)
    assert "checksum" in refused("fetch", "gtcrn", "--url", serve(weights.read_bytes()[1:]))
    assert "--guide gtcrn" in cli("fetch", "gtcrn", "--url", serve(weights.read_bytes())).out
    assert "and a guide" in cli(*words).out
