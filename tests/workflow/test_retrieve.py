import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import pytest

from dunkelflaute._errors import InputError
from dunkelflaute._sources import retrieve as module
from dunkelflaute._sources.catalogue import PinnedFile, catalogue, pinned
from dunkelflaute._sources.retrieve import retrieve
from dunkelflaute._sources.settings import Sources

BODY = b"time,load\n0,1\n" * 100
FILE = PinnedFile("PyPSA/pypsa-eur/abc/some folder/lóad.csv", hashlib.sha256(BODY).hexdigest())
NOW = 784_111_777  # Sun, 06 Nov 1994 08:49:37 GMT


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DUNKELFLAUTE_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses that were made, which take no time."""
    made = []
    monkeypatch.setattr(module, "time", SimpleNamespace(time=lambda: NOW, sleep=made.append))
    return made


@pytest.fixture
def server():
    """Gives each (status, body, *headers) in `replies` in turn, and then the right file. No status hangs up."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.asked.append(unquote(self.path))
            status, body, *headers = httpd.replies.pop(0) if httpd.replies else (200, BODY)
            if status is None:
                time.sleep(body)
                return
            self.send_response_only(status)
            for header in headers:
                self.send_header(*header.split(": ", 1))
            self.send_header("Content-Length", str(len(BODY)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.asked, httpd.replies = [], []
        httpd.url = f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def put(folder, body):
    (folder / FILE.path).parent.mkdir(parents=True)
    (folder / FILE.path).write_bytes(body)
    return str(folder)


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_file_is_downloaded_once(server, tmp_path):
    for folder in ("first", "second"):
        retrieve([FILE], folder, Sources(base_url=server.url))
        assert (tmp_path / folder / FILE.path).read_bytes() == BODY
    assert server.asked == [f"/{FILE.path}"]


@pytest.mark.parametrize("by_environment", [False, True])
def test_the_mirror_is_used_instead_of_the_server(server, tmp_path, monkeypatch, by_environment):
    mirror = put(tmp_path / "mirror", BODY)
    if by_environment:
        monkeypatch.setenv("DUNKELFLAUTE_MIRROR", mirror)
    retrieve([FILE], "out", Sources(base_url=server.url, mirror="elsewhere" if by_environment else mirror))
    assert (tmp_path / "out" / FILE.path).read_bytes() == BODY
    assert server.asked == []


def test_a_changed_file_in_the_mirror_is_refused(server, tmp_path):
    with pytest.raises(InputError, match=r"lóad\.csv: the checksum is"):
        retrieve([FILE], "out", Sources(base_url=server.url, mirror=put(tmp_path / "mirror", BODY[:-1])))
    assert server.asked == []


def test_a_mistyped_mirror_is_refused(server):
    with pytest.raises(InputError, match=r"sources\.mirror: .*miror is not a folder"):
        retrieve([FILE], "out", Sources(base_url=server.url, mirror="miror"))


def test_a_damaged_download_is_fetched_again(server, tmp_path):
    put(tmp_path / "cache/sources", b"half")
    retrieve([FILE], "out", Sources(base_url=server.url))
    assert (tmp_path / "out" / FILE.path).read_bytes() == BODY


def test_an_outage_and_a_cut_off_body_are_tried_again(server, tmp_path):
    server.replies += [(503, b""), (200, BODY[:50])]
    retrieve([FILE], "out", Sources(base_url=server.url))
    assert (tmp_path / "out" / FILE.path).read_bytes() == BODY


@pytest.mark.parametrize(
    ("replies", "expected"),
    [
        ([(429, b"", "Retry-After: 300")], [301]),
        ([(503, b"", "Retry-After: 7")], [8]),
        ([(403, b"", "Retry-After: 7")], [8]),
        ([(429, b"", "Retry-After: Sun, 06 Nov 1994 08:51:37 GMT")], [121]),
        ([(429, b"", "Retry-After: Sun Nov  6 08:51:37 1994")], [121]),
        ([(429, b"", "Retry-After: Sun, 06 Nov 1994 07:00:00 GMT")], [1]),
        (
            [(429, b"", "Retry-After: Sun, 06 Nov 1994 07:00:30 GMT", "Date: Sun, 06 Nov 1994 07:00:00 GMT")],
            [31],
        ),
        ([(429, b""), (429, b"", "Retry-After: soon")], [60, 120]),
        ([(None, 0), (429, b""), (None, 0)], [2, 60, 10]),
    ],
)
def test_throttling_and_broken_connections_are_waited_out(server, tmp_path, waits, replies, expected):
    server.replies += replies
    retrieve([FILE], "out", Sources(base_url=server.url))
    assert (tmp_path / "out" / FILE.path).read_bytes() == BODY
    assert waits == expected


def test_a_silent_server_is_asked_again(server, monkeypatch, waits):
    monkeypatch.setattr(module, "TIMEOUT_SECONDS", (5, 0.4))
    server.replies += [(None, 0.5)]
    retrieve([FILE], "out", Sources(base_url=server.url))
    assert waits[0] == 2


def test_a_server_that_vanishes_midway_is_waited_for(server, monkeypatch, waits):
    def stop(seconds):
        waits.append(seconds)
        server.shutdown()
        server.server_close()

    monkeypatch.setattr(module.time, "sleep", stop)
    server.replies += [(500, b"")]
    with pytest.raises(InputError, match="cannot be reached"):
        retrieve([FILE], "out", Sources(base_url=server.url))
    assert waits == [2, 10, 30, 60]


def test_finished_files_are_kept_and_the_message_says_so(server):
    other = PinnedFile("PyPSA/pypsa-eur/abc/other.csv", FILE.sha256)
    server.replies += [(200, BODY), (429, b"", "Retry-After: 86400")]
    with pytest.raises(InputError, match=r"1 of 2 file.* are kept in .*cache/sources"):
        retrieve([FILE, other], "out", Sources(base_url=server.url))
    retrieve([FILE, other], "out", Sources(base_url=server.url))
    assert server.asked == [f"/{file.path}" for file in (FILE, other, other)]


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([(404, b"")], "HTTP 404"),
        ([(200, BODY[::-1])], "does not match the checksum"),
        ([(200, BODY[:50])] * 5, "cut off"),
        ([(None, 0)] * 5, "broke off"),
        ([(403, b"")], "HTTP 403"),
        ([(429, b"")] * 8, "HTTP 429 .* after 3600 s"),
        ([(429, b"", "Retry-After: 0")] * 8, "HTTP 429"),
        ([(429, b"", "Retry-After: 7200")], "try again in 120 min"),
    ],
)
def test_a_failed_download_leaves_nothing(server, tmp_path, replies, cause):
    server.replies += replies
    with pytest.raises(InputError, match=cause):
        retrieve([FILE], "out", Sources(base_url=server.url))
    assert len(server.asked) == len(replies)
    assert files_in(tmp_path) == []


def test_with_no_mirror_and_no_server_the_message_says_what_to_put_where(server, tmp_path, waits):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError) as error:
        retrieve([FILE], "out", Sources(base_url=server.url.replace("//", "//me:secret@")))
    message = str(error.value)
    assert "https://raw.githubusercontent.com/PyPSA/pypsa-eur/abc/some%20folder/" in message
    assert str(tmp_path / "cache/sources" / FILE.path) in message
    assert "DUNKELFLAUTE_MIRROR" in message
    assert "secret" not in message
    assert waits == []


def test_downloads_can_be_forbidden(server):
    with pytest.raises(InputError, match=r"sources\.download is false"):
        retrieve([FILE], "out", Sources(base_url=server.url, download=False))
    assert server.asked == []


def test_every_file_is_pinned_to_a_commit_and_has_a_licence():
    for path, file in catalogue().items():
        assert len(path.split("/")[2]) == 40
        assert file.licence
    with pytest.raises(InputError, match="not among the pinned"):
        pinned("a/b/c/d.csv")


def test_the_catalogue_matches_the_real_files(shared):
    for path, file in catalogue().items():
        assert hashlib.sha256((shared / "data" / path).read_bytes()).hexdigest() == file.sha256
