import logging
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from pydantic import ValidationError
from weather.helpers import build, notes, without_leap_day, write_nodes
from weather.ninja_mock import TOKEN, Ninja, country_series, point_series

from dunkelflaute._errors import DunkelflauteError, InputError
from dunkelflaute._weather import ninja_client, steps
from dunkelflaute._weather.settings import Weather


class Clock:
    """Time that passes only by sleeping."""

    now = 1e9

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NINJA_TOKEN", TOKEN)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(ninja_client, "time", clock := Clock())
    with Ninja() as ninja:
        ninja.clock = clock.time
        yield ninja


def point(server, folder, first=2019, last=2019, **options):
    options |= {"url": server.url, "cache": str(folder / "cache")}
    return {"source": "ninja_point", "first_year": first, "last_year": last, "ninja_point": options}


def country(server, folder, **options):
    return {
        "source": "ninja_country",
        "ninja_country": options | {"url": server.url, "cache": str(folder / "cache")},
    }


def test_points_give_the_served_values_and_are_fetched_once(server, tmp_path, caplog):
    caplog.set_level(logging.INFO, "dunkelflaute")
    sites, settings = ["DE0 solar", "DE0 onwind", "DE0 offwind"], point(server, tmp_path, 2015, 2016)
    weather = build(tmp_path, sites, **settings)
    assert "6 requests to make (0 are cached)" in caplog.messages[0]
    assert "6 of 6" in caplog.text
    for path in server.served:
        query = dict(parse_qsl(urlsplit(path).query))
        carrier = {None: "solar", "Enercon E112 4500": "onwind", "Vestas V164 8000": "offwind"}[
            query.get("turbine")
        ]
        expected = without_leap_day(point_series("pv" if carrier == "solar" else "wind", query))
        got = weather.capacity_factor.sel(site=f"DE0 {carrier}", year=int(query["date_from"][:4]))
        np.testing.assert_allclose(got, expected, atol=1e-6)
    assert "CC BY-NC" in weather.attrs["sources"]
    build(tmp_path, sites, **settings)
    assert len(server.arrivals) == 6
    build(tmp_path, sites, **point(server, tmp_path, 2015, 2016, tilt=20))
    assert len(server.arrivals) == 8
    assert TOKEN not in caplog.text
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and TOKEN.encode() in path.read_bytes()
    ]


def test_both_limits_hold_across_restarts(server, tmp_path):
    for last in (2002, 2005, 2011):
        build(
            tmp_path,
            ["DE0 onwind"],
            **point(server, tmp_path, 2000, last, requests_per_minute=2, requests_per_hour=5),
        )
    expected = [0, 0, 60, 60, 120, 3600, 3600, 3660, 3660, 3720, 7200, 7200]
    assert [moment - 1e9 for moment in server.arrivals] == expected


def test_the_papers_download_is_announced_as_109_hours(server, tmp_path):
    client = ninja_client.Client(tmp_path, {60: 6, 3600: 50})
    assert client.seconds_for(137 * 40) == 109 * 3600 + 4 * 60


def test_parallel_jobs_share_the_limits_and_the_work(server, tmp_path):
    nodes = write_nodes(tmp_path, "DE0 onwind")
    history = Weather(**point(server, tmp_path, 2010, 2015, requests_per_minute=2)).history()
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda job: steps.download_weather(nodes, history, tmp_path / f"{job}.json"), range(3)))
    assert [moment - 1e9 for moment in server.arrivals] == [0, 0, 60, 60, 120, 120]


@pytest.mark.parametrize(
    ("fault", "wait"),
    [("burst", 61), ("retry_after", 1235), ("seconds", 778)]
    + [(fault, 2) for fault in ("outage", "page", "cut", "cut_silently", "cut_in_number")],
)
def test_a_fault_is_waited_out(server, tmp_path, fault, wait):
    server.faults = [fault]
    weather = build(tmp_path, ["DE0 onwind"], **point(server, tmp_path))
    assert np.diff(server.arrivals).tolist() == [wait]
    expected = point_series("wind", dict(parse_qsl(urlsplit(server.served[0]).query)))
    np.testing.assert_allclose(weather.capacity_factor[0, :, 0], expected, atol=1e-6)


@pytest.mark.parametrize("fault", ["outage", "burst"])
def test_a_lasting_fault_ends_with_a_message_and_no_file(server, tmp_path, fault):
    server.faults = [fault] * 50
    with pytest.raises(DunkelflauteError, match="gave up after"):
        build(tmp_path, ["DE0 onwind"], **point(server, tmp_path))
    assert not list(tmp_path.rglob("*.csv"))


@pytest.mark.parametrize(
    ("token", "last", "message", "requests"),
    [
        ("wrong-secret", 2019, "NINJA_TOKEN was refused", 1),
        ("wrong-secret\nline", 2019, "token alone", 0),
        ("", 2019, "2000-2018 only with a token", 0),
        (TOKEN, 2021, "date_to must be 2019-12-31 or earlier", 2),
        (TOKEN, 2150, "only finished years", 0),
    ],
)
def test_a_bad_token_or_year_stops_at_once(server, tmp_path, monkeypatch, token, last, message, requests):
    monkeypatch.setenv("NINJA_TOKEN", token)
    with pytest.raises(InputError, match=message) as error:
        build(tmp_path, ["DE0 onwind", "DE1 onwind"], **point(server, tmp_path, 2000, last))
    assert "secret" not in str(error.value)
    assert len(server.arrivals) == requests


def test_2019_needs_no_token(server, tmp_path, monkeypatch):
    monkeypatch.delenv("NINJA_TOKEN")
    assert build(tmp_path, ["DE0 solar"], **point(server, tmp_path)).year.values.tolist() == [2019]


@pytest.mark.parametrize("token", ["", TOKEN])
def test_the_estimate_without_a_token_is_five_a_day(server, tmp_path, monkeypatch, caplog, token):
    caplog.set_level(logging.INFO, "dunkelflaute")
    monkeypatch.setenv("NINJA_TOKEN", token)
    build(tmp_path, [f"DE{node} onwind" for node in range(6)], **point(server, tmp_path))
    assert ("5 requests a day, which makes that 24.0 h" in caplog.text) == (not token)
    assert ("5 of 6 (DE3 onwind, 2019); 24.0 h left" in caplog.text) == (not token)
    assert "6 of 6 (DE4 onwind, 2019); 0 s left" in caplog.text


def test_the_token_never_travels_unencrypted():
    with pytest.raises(ValidationError, match="https"):
        Weather(ninja_point={"url": "http://ninja.invalid"})


def test_a_kill_in_mid_download_loses_only_that_file(server, tmp_path, monkeypatch):
    monkeypatch.setattr(ninja_client, "time", time)
    settings, server.faults = point(server, tmp_path, 2017, 2019), [None, "stall"]
    nodes = str(write_nodes(tmp_path, "DE0 onwind"))
    code = (
        "from dunkelflaute._weather import steps, settings\n"
        f"steps.download_weather({nodes!r}, settings.History(**{settings}), 'x')"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as job:
        stalled = server.stalled.wait(100)
        job.kill()
    assert stalled
    assert [path.name for path in tmp_path.rglob("20*.csv")] == ["2017.csv"]
    assert build(tmp_path, ["DE0 onwind"], **settings).sizes["year"] == 3
    assert len(server.served) == len(set(server.served)) == 3
    assert not list(tmp_path.rglob("*partial*"))


@pytest.mark.parametrize("layout", ["new", "old"])
def test_country_files(server, tmp_path, layout):
    server.faults = ["page", "cut", "cut_silently", "burst", "seconds"]
    sites = ["DE0 solar", "DE0 onwind", "DE1 onwind", "DE0 offwind", "FR0 onwind", "FR0 offwind"]
    with pytest.raises(InputError, match="no offshore wind for FR; state a mean"):
        build(tmp_path, sites, **country(server, tmp_path, layout=layout))
    asked = len(server.arrivals)
    weather = build(
        tmp_path, sites, **country(server, tmp_path, layout=layout, offshore_proxy_means={"FR": 0.5})
    )
    assert len(server.arrivals) == asked
    for site, kind in zip(sites, ["pv", "onshore", "onshore", "offshore", "onshore"], strict=False):
        expected = without_leap_day(country_series(kind, site[:2], [2015, 2016]))
        np.testing.assert_allclose(weather.capacity_factor.sel(site=site).values.ravel(), expected, atol=1e-6)
    assert float(weather.capacity_factor.sel(site="FR0 offwind").mean()) == pytest.approx(0.5, abs=1e-4)
    assert "FR 0.50" in notes(weather) and weather.attrs["proxies"] == '["offshore wind"]'


def test_country_files_stop_at_the_first_one_that_lacks_a_year(server, tmp_path):
    with pytest.raises(InputError, match="2014 are missing; it has 2015-2016"):
        build(tmp_path, ["DE0 solar", "FR0 solar"], first_year=2014, **country(server, tmp_path))
    assert len(server.arrivals) == 1
