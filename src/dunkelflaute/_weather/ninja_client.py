"""Fetching from Renewables.ninja: its rate limits, its errors, and a cache of whole files."""

import hashlib
import json
import logging
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import requests
from filelock import FileLock

from dunkelflaute._errors import DunkelflauteError, InputError
from dunkelflaute._files import atomic_path, write_text
from dunkelflaute._sources.retry_after import retry_after
from dunkelflaute._tables.cells import MAX_BYTES

CACHE_FORMAT = "v1"
CREDITS = [
    {
        "name": f"Renewables.ninja {what}",
        "licence": "CC BY-NC 4.0",
        "url": f"https://doi.org/10.1016/j.energy.{doi}",
    }
    for what, doi in (
        ("solar (Pfenninger and Staffell 2016)", "2016.08.060"),
        ("wind (Staffell and Pfenninger 2016)", "2016.08.068"),
    )
]
_RETRY_SECONDS = (2, 10, 30, 60, 120, 300, 600, 900)
_MAX_THROTTLES = 30
_TIMEOUT_SECONDS = (30, 300)
_THROTTLED = re.compile(r"burst|sustained|throttl|rate.?limit|too many", re.IGNORECASE)

logger = logging.getLogger("dunkelflaute")


class NotFound(InputError):
    """The service has no such file."""


class _Throttled(Exception):
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class _Outage(Exception):
    pass


def cache_folder(cache: str, url: str) -> Path:
    """Each address has a folder of its own, so that a test server's files never pass for the service's."""
    return Path(cache) / CACHE_FORMAT / hashlib.sha256(url.encode()).hexdigest()[:8]


@dataclass
class Client:
    """Fetches one file at a time, among all processes that share the folder."""

    folder: Path
    limits: Mapping[float, int] = field(default_factory=dict)
    """Most requests in any span of so many seconds."""
    token: str = field(default="", repr=False)

    def fetch(
        self, url: str, params: Mapping[str, object], target: Path, check: Callable[[Path], object]
    ) -> bool:
        """Download to `target` unless it exists, and say whether this call did.

        `check` raises `InputError` for an incomplete file, which is then fetched again.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / "lock"):
            if target.exists():
                return False
            for leftover in target.parent.glob(f".{target.stem}.*.partial*"):
                leftover.unlink()
            outages = throttles = 0
            while True:
                try:
                    with atomic_path(target) as partial:
                        with self._turn():
                            self._get(url, params, partial)
                        try:
                            check(partial)
                        except InputError as error:
                            raise _Outage(str(error).replace(str(partial), "the reply")) from None
                    return True
                except _Throttled as throttle:
                    throttles, cause = throttles + 1, "it asks us to slow down"
                    self._write_ledger(self._read_ledger()[0], time.time() + throttle.seconds)
                except _Outage as outage:
                    outages, cause = outages + 1, self._scrubbed(str(outage))
                    if outages <= len(_RETRY_SECONDS):
                        logger.warning(
                            "Renewables.ninja: %s; again in %d s", cause, _RETRY_SECONDS[outages - 1]
                        )
                        time.sleep(_RETRY_SECONDS[outages - 1])
                if outages > len(_RETRY_SECONDS) or throttles > _MAX_THROTTLES:
                    raise DunkelflauteError(
                        f"{url}: gave up after {outages + throttles} attempts ({cause}). "
                        "Finished downloads are kept; run the same command again later"
                    )

    def seconds_for(self, count: int) -> float:
        """How long the limits make this many more requests take."""
        sent, not_before = self._read_ledger()
        now = last = time.time()
        for _ in range(count):
            last = max(last, self._free_at(sent, not_before))
            sent.append(last)
        return last - now

    def _free_at(self, sent: list[float], not_before: float) -> float:
        return max(
            [not_before, *(sent[-most] + span for span, most in self.limits.items() if len(sent) >= most)]
        )

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Wait for the limits. A request is booked before it is sent, and again when it has ended."""
        sent, not_before = self._read_ledger()
        if (wait := self._free_at(sent, not_before) - time.time()) > 0:
            logger.info("Renewables.ninja: waiting %s for the rate limit", duration(wait))
            time.sleep(wait)
        self._write_ledger([*sent, time.time()], 0)
        try:
            yield
        finally:
            self._write_ledger([*sent, time.time()], 0)

    def _read_ledger(self) -> tuple[list[float], float]:
        path = self.folder / "requests.json"
        try:
            ledger = json.loads(path.read_text(encoding="utf-8"))
            return [min(float(sent), time.time()) for sent in ledger["sent"]], float(ledger["not_before"])
        except FileNotFoundError:
            return [], 0
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: this record of recent requests is damaged; delete it") from None

    def _write_ledger(self, sent: list[float], not_before: float) -> None:
        recent = [moment for moment in sent if moment > time.time() - 3600]
        write_text(self.folder / "requests.json", json.dumps({"sent": recent, "not_before": not_before}))

    def _get(self, url: str, params: Mapping[str, object], target: Path) -> None:
        def sign(request: requests.PreparedRequest) -> requests.PreparedRequest:
            if self.token:
                request.headers["Authorization"] = f"Token {self.token}"
            return request

        query = {name: str(value) for name, value in params.items()}
        try:
            with requests.get(url, query, auth=sign, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
                if reply.status_code != 200:
                    raise self._refusal(url, reply)
                last = b""
                with target.open("wb") as file:
                    for last in reply.iter_content(1 << 16):
                        file.write(last)
                        if file.tell() > MAX_BYTES:
                            raise InputError(
                                f"{url}: the reply is above the limit of {MAX_BYTES / 1e6:.0f} MB"
                            )
        except requests.RequestException as error:
            raise _Outage(f"the connection failed or broke off ({type(error).__name__})") from None
        if not last.endswith(b"\n"):
            raise _Outage("the reply is cut off, or is no table")

    def _refusal(self, url: str, reply: requests.Response) -> Exception:
        status = reply.status_code
        text = self._scrubbed(" ".join(next(reply.iter_content(4096), b"").decode(errors="replace").split()))
        page = text.startswith("<")
        if status == 429 or (status == 400 and _THROTTLED.search(text)):
            return _Throttled(_seconds_to_wait(reply.headers, "" if page else text))
        if status >= 500 or status == 408:
            return _Outage(f"the service is down (status {status})")
        said = f"status {status}" + ("" if page else f": {text[:300]}")
        if status == 404:
            return NotFound(f"{url}: the service has no such file ({said})")
        if status in (401, 403) and self.token:
            return InputError(f"{url}: the token in NINJA_TOKEN was refused ({said})")
        hint = "; check weather.first_year, weather.last_year and NINJA_TOKEN" if "date" in text else ""
        return InputError(f"{url}: the request was refused ({said}){hint}")

    def _scrubbed(self, text: str) -> str:
        return text.replace(self.token, "<token>") if self.token else text


def duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds >= 7 * 86_400:
        return f"{seconds / 86_400:.0f} days"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _seconds_to_wait(headers: Mapping[str, str], text: str) -> float:
    """What the header says, or else the text, or else a minute; with a second to spare, and at most a day."""
    seconds = 60.0
    if match := re.search(r"(\d+(?:\.\d+)?) ?s(?:ec|\b)", text) or re.fullmatch(r"\D*?(\d+)\W*", text):
        seconds = float(match[1])
    if (stated := retry_after(headers, time.time())) is not None:
        seconds = stated
    return min(max(seconds, 0), 86_400) + 1
