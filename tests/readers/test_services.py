"""Each service is played by a server on the loopback interface."""

import io
import json
import logging
import os
import re
import threading
import time
import traceback
import zipfile
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pvlib
import pytest

import plr_notebook as plr
from plr_notebook.core.finding import findings_of
from plr_notebook.readers.services import cache, client, pacing, providers
from plr_notebook.weather.clear_sky import clear_sky_at

SITE = plr.Site(latitude=40.0, longitude=-105.0, timezone="America/Denver", altitude=0)
KEY = "s3cret+key/1"
HOUR = pd.Timedelta(hours=1)


def ghi_at(utc):
    return clear_sky_at(utc, SITE).ghi.round(1)


def csv(columns):
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


def open_meteo(query):
    ends = pd.date_range(query["start_date"], query["end_date"] + " 23:00", freq="h")
    columns = {
        "time": ends.strftime("%Y-%m-%dT%H:%M"),
        "shortwave_radiation (W/m²)": ghi_at(ends - HOUR / 2),
        "temperature_2m (°C)": 12.0,
        "wind_speed_10m (km/h)": 18.0,
    }
    return (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n40.0,-105.0,0.0,0,GMT,GMT\n\n"
        + csv(columns)
    )


YEAR_2019 = open_meteo({"start_date": "2018-12-31", "end_date": "2020-01-01"})
AFTER_2023 = {"message": "startyear: Incorrect value. Please, enter an integer between 2005 and 2023.", "status": 400}


def nsrdb(query):
    local = pd.date_range(query["names"], f"{query['names']}-12-31 23:30", freq="30min")
    stamp = {part.title(): getattr(local, part) for part in ("year", "month", "day", "hour", "minute")}
    head = "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    values = {"GHI": ghi_at(local + 7 * HOUR), "Temperature": 12.0, "Wind Speed": 5.0}
    return head + "NSRDB,1,-,-,-,40.0,-105.0,-7,0,-7\n" + csv(stamp | values)


def pvgis(query):
    utc = pd.date_range(f"{query['startyear']}-01-01 00:10", f"{query['endyear']}-12-31 23:10", freq="h")
    head = "Latitude (decimal degrees):\t40.000\nLongitude (decimal degrees):\t-105.000\nElevation (m):\t0\n"
    head += "Radiation database:\tPVGIS-SARAH3\n\n\nSlope: 0 deg. \nAzimuth: 0 deg. \n"
    columns = {
        "time": utc.strftime("%Y%m%d:%H%M"),
        "G(i)": ghi_at(utc),
        "H_sun": 0.0,
        "T2m": 12.0,
        "WS10m": 5.0,
        "Int": 0.0,
    }
    return head + csv(columns) + "\nG(i): irradiance on the plane (W/m2)\n"


def era5(inputs):
    first, last = inputs["date"][0].split("/")
    ends = pd.date_range(first, last + " 23:00", freq="h")
    columns = {"valid_time": ends, "u10": 3.0, "v10": -4.0, "t2m": 285.15, "ssrd": 3600 * ghi_at(ends - HOUR / 2)}
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as zipped:
        zipped.writestr("era5.csv", csv(columns | {"latitude": 40.0, "longitude": -105.0}))
    return archive.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, parts = self.server, urlsplit(self.path)
        query = dict(parse_qsl(parts.query))
        server.seen.append(SimpleNamespace(path=parts.path, query=query, token=self.headers["PRIVATE-TOKEN"]))
        if self.command == "POST":
            server.job = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
        status, headers, body = server.script.pop(0) if server.script else (200, {}, self.answer(parts.path, query))
        if int(query.get("startyear", 0)) > 2023:
            status, body = 400, AFTER_2023
        if status is None:
            server.released.wait(5)
            return
        content = body if isinstance(body, bytes) else (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def answer(self, path, query):
        server = self.server
        return {
            "archive": lambda: open_meteo(query),
            "nsrdb-GOES-aggregated-v4-0-0-download.csv": lambda: nsrdb(query),
            "seriescalc": lambda: pvgis(query),
            "execution": lambda: {"jobID": "j1"},
            "j1": lambda: {"status": server.states.pop(0) if server.states else "successful"},
            "results": lambda: {"asset": {"value": {"href": f"{server.url}/file.zip"}}},
            "file.zip": lambda: era5(server.job),
        }[path.rsplit("/")[-1]]()

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """`script` lists replies to give before the right ones, and `sleeps` the pauses that a fake clock skipped."""
    for service in providers.SERVICES:
        monkeypatch.delenv(f"PLR_{service.upper()}_KEY", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pacing, "_spent", {})
    local = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    local.url, local.folder, local.released = (
        f"http://127.0.0.1:{local.server_port}",
        tmp_path / "cache",
        threading.Event(),
    )
    local.seen, local.script, local.states, local.sleeps = [], [], [], []
    for module in (client, pacing, providers):
        monkeypatch.setattr(
            module, "time", SimpleNamespace(sleep=local.sleeps.append, monotonic=lambda: sum(local.sleeps))
        )

    def fetch(service="open_meteo", start="2019-06-01", end="2019-06-30", site=SITE, **options):
        return plr.fetch_weather(site, start, end, service, **{"url": local.url, "cache": local.folder, **options})

    local.fetch = fetch
    threading.Thread(target=local.serve_forever, args=(0.01,), daemon=True).start()
    yield local
    local.released.set()
    local.shutdown()
    local.server_close()


@pytest.mark.parametrize("service", providers.SERVICES)
def test_each_service_gives_weather_on_the_plants_intervals(server, service, caplog):
    caplog.set_level(logging.DEBUG)
    weather = server.fetch(service, "2019-12-20", "2020-03-01", api_key=KEY, email="pv@example.org")
    starts = pd.date_range("2019-12-20", "2020-03-01 23:00", freq="h", tz=SITE.timezone)
    true_ghi = ghi_at(starts.tz_convert(None) + HOUR / 2)
    ds = plr.read(pd.DataFrame({"power": 4 * true_ghi}, starts), SITE, label="start", weather=weather)
    assert np.abs(ds.ghi.values - true_ghi)[true_ghi > 100].max() < 25  # half an hour off would be 80 W/m²
    assert (float(ds.temp_air.mean()), float(ds.wind_speed.mean())) == pytest.approx((12, 5))
    assert ds.ghi.attrs["origin"] == "modelled"
    assert "poa_global" not in ds
    assert weather.temp_air.attrs.get("sampled") == ("end" if service in ("open_meteo", "era5") else None)
    stored = b"".join(file.name.encode() + file.read_bytes() for file in server.folder.iterdir())
    assert "s3cret" not in caplog.text + repr(weather.attrs) + stored.decode("latin-1")

    asked = len(server.seen)
    assert server.fetch(service, "2019-12-20", "2020-03-01").identical(weather)  # offline, and with no key
    assert len(server.seen) == asked


def test_open_meteo_is_asked_for_one_model(server):
    server.fetch()
    assert [(request.query["models"], "apikey" in request.query) for request in server.seen] == [("era5", False)]


def test_nsrdb_gets_one_year_a_second(server, monkeypatch):
    monkeypatch.setenv("PLR_NSRDB_KEY", KEY + "\n")
    server.fetch("nsrdb", "2019-12-01", "2020-01-31", email="pv@example.org")
    assert [(request.query["names"], request.query["api_key"]) for request in server.seen] == [
        ("2019", KEY),
        ("2020", KEY),
    ]
    assert server.seen[0].query["wkt"] == "POINT(-105.0000 40.0000)"
    assert server.sleeps == [1]


def test_open_meteos_limits_are_kept(server):
    limits = providers.SERVICES["open_meteo"].limits
    for _ in range(192):  # at 26 calls each, 23 requests fit in a minute and 192 in an hour
        pacing.wait_for_turn("Open-Meteo", server.url, limits, 26)
    assert server.sleeps == [60] * 8
    with pytest.raises(plr.PLRError, match=r"5,000 calls in 1 h.*52 min"):
        server.fetch()
    assert not server.seen


def test_open_meteos_calls_are_counted_as_it_counts_them(server):
    server.fetch()
    ((_, calls),) = pacing._spent[server.url]
    assert len(server.seen[0].query["hourly"].split(",")) == 6
    assert calls == pytest.approx(15.73, abs=0.005)  # by its formula: 6 variables / 10 × 367 days / 14


def over(limit):
    return 429, {}, {"error": True, "reason": f"{limit} API request limit exceeded."}


def test_open_meteos_minute_is_waited_out(server):
    server.script = [over("Minutely"), (429, {}, {"error": True, "reason": "Too many concurrent requests"})]
    assert server.fetch().ghi.max() > 800
    assert server.sleeps == [61, 2]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (over("Hourly"), "after the full hour"),
        (over("Daily"), "after midnight UTC"),
        ((400, {}, {"error": True, "reason": "The supplied API key is invalid."}), "Check api_key"),
        ((403, {}, {"error": True, "reason": "Forbidden"}), "403.*Professional plan"),
    ],
)
def test_what_no_retry_can_mend_is_refused_at_once_even_after_a_good_year(server, reply, words):
    server.script = [(200, {}, YEAR_2019), reply]
    with pytest.raises(plr.PLRError, match=words):
        server.fetch(end="2020-06-01", api_key=KEY)
    assert (len(server.seen), server.sleeps) == (2, [])


def test_a_failure_while_streaming_is_retried_though_its_status_is_200(server):
    failure, half = "Unexpected error while streaming data: timeoutReached", YEAR_2019[:150_000]
    chunked = f"{len(half.encode()):x}\r\n{half}\r\n"
    server.script = [(200, {}, failure), (200, {}, half + failure), (200, {"Transfer-Encoding": "chunked"}, chunked)]
    with pytest.raises(plr.PLRError, match="broke off its reply after 3 tries"):
        server.fetch(retries=2)
    assert not list(server.folder.iterdir())


@pytest.mark.parametrize(
    ("flawed", "days"),
    [
        (re.sub(r"(2019-06-1\dT.....),[^,]*", r"\1,NaN", YEAR_2019), 10),
        (re.sub(r"(2019-06-10T.....,[^,]*),[^,]*", r"\1,nan", YEAR_2019), 0),
        (YEAR_2019[: YEAR_2019.index("2019-06-21")], 10),
    ],
    ids=["irradiance", "temperature", "cut short"],
)
def test_a_year_with_gaps_is_used_but_not_cached(server, recwarn, flawed, days):
    server.script = [(200, {}, flawed)]
    assert sum(finding.size for finding in findings_of(server.fetch())) == days
    assert sum("no irradiance for 10 of the days" in str(each.message) for each in recwarn) == bool(days)
    assert not server.fetch().to_dataframe().isna().any(axis=None)
    server.fetch()
    assert len(server.seen) == 2


def test_a_year_without_any_value_costs_only_itself(server):
    server.script = [(200, {}, re.sub(r"(T\d\d:00),.*", r"\1,NaN,NaN,NaN", YEAR_2019))]
    with pytest.warns(UserWarning, match="between 2019-06-01 and 2019-12-30"):
        assert server.fetch(end="2020-06-01").ghi.sel(time="2020-05").notnull().all()


@pytest.mark.parametrize("end", ["T00:00,NaN,12.0,18.0\n", "T0Unexpected error while streaming data: timeoutReached"])
def test_a_flawed_year_that_was_cached_earlier_is_fetched_again(server, end):
    server.fetch()
    (file,) = server.folder.iterdir()
    file.write_text(YEAR_2019[: YEAR_2019.index("2019-06-21") + 10] + end, encoding="utf-8")
    assert server.fetch().ghi.sel(time="2019-06-25").notnull().all()


@pytest.mark.parametrize("is_told", [True, False], ids=["a mirror refuses", "the release is known to end"])
def test_pvgis_gives_the_years_that_it_has(server, monkeypatch, is_told):
    monkeypatch.setitem(providers.SERVICES, "pvgis", replace(providers.SERVICES["pvgis"], url=server.url))
    url = server.url if is_told else None
    with pytest.warns(UserWarning, match=r"between 2024-01-01 and 2025-03-01.*2023"):
        weather = server.fetch("pvgis", "2023-06-01", "2025-03-01", url=url)
    assert weather.indexes["time"][-1].date().isoformat() == "2023-12-31"
    assert [request.query["startyear"] for request in server.seen] == ["2023", "2024"][: 1 + is_told]
    with pytest.raises(plr.PLRError, match="2023"):
        server.fetch("pvgis", "2024-06-01", "2025-03-01", url=url)


def test_a_cell_has_no_horizon_and_keeps_its_change_of_source(server, tmp_path):
    systems = pd.DataFrame([{"name": "a", "path": "a.csv", "latitude": 40.01, "longitude": -105.02}])
    days, options = ("2020-12-01", "2021-01-31"), {"url": server.url, "cache": server.folder}
    with pytest.warns(UserWarning, match="changes source on 2021-01-01"):
        server.fetch("pvgis", *days)
        for _ in range(2):
            (file,) = plr.fetch_fleet_weather(systems, *days, tmp_path / "cells", service="pvgis", **options).iterdir()
    assert [request.query["usehorizon"] for request in server.seen] == ["1", "1", "0", "0"]
    assert plr.read(file).ghi.attrs["source_changes"] == "2021-01-01"


def test_era5_alone_has_no_change_of_source(server):
    weather = server.fetch(start="2016-12-01", end="2017-01-31")
    assert "source_changes" not in weather.ghi.attrs and not findings_of(weather)


def test_era5_is_polled_and_its_download_gets_no_key(server):
    server.states = ["accepted", "running"]
    server.fetch("era5", api_key=KEY)
    assert [request.token for request in server.seen] == [KEY] * 5 + [None]


@pytest.mark.parametrize("states", [["failed"], ["running"] * 99])
def test_an_era5_job_that_fails_or_never_ends(server, states):
    server.states = list(states)
    with pytest.raises(plr.PLRError, match=f"status '{states[0]}'"):
        server.fetch("era5", api_key=KEY)


def test_passing_faults_are_retried(server):
    server.script = [(529, {}, ""), (200, {"Content-Length": 99}, "cut"), (429, {"Retry-After": "7"}, "")]
    assert server.fetch().ghi.max() > 800
    assert server.sleeps == [1, 2, 7]


def test_a_long_retry_after_is_reported_not_slept(server):
    server.script = [(429, {"Retry-After": formatdate(time.time() + 3600, usegmt=True)}, "")]
    with pytest.raises(plr.PLRError, match="Try again in 60 min"):
        server.fetch()
    assert not server.sleeps


def test_a_silent_server_times_out(server):
    server.script = [(None, {}, "")] * 2
    with pytest.raises(plr.PLRError, match=r"within 0\.05 s after 2 tries"):
        server.fetch(timeout=0.05, retries=1)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((403, {}, {"error": {"message": f"{KEY} is unknown"}}), "is unknown.*Check api_key"),
        ((400, {}, {"errors": ["No data for api_key=s3cret%2Bkey%2F1"]}), "No data.*covers this place"),
        ((200, {}, f"<html>Sign in, {KEY}</html>"), "not a weather file"),
    ],
)
def test_refusals_are_explained_without_the_key_and_not_cached(server, reply, words):
    server.script = [reply]
    with pytest.raises(plr.PLRError, match=words) as caught:
        server.fetch("nsrdb", api_key=KEY, email="pv@example.org")
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None
    assert (len(server.seen), list(server.folder.iterdir())) == (1, [])


def test_damaged_and_provisional_years_are_fetched_again(server):
    server.fetch()
    (file,) = server.folder.iterdir()
    file.write_bytes(b"")
    server.fetch()
    for fetched in ("2021-01-01", "2020-01-15"):  # only the second is too early to be final
        os.utime(file, (pd.Timestamp(fetched).timestamp(),) * 2)
        server.fetch()
    assert len(server.seen) == 3


def test_a_stored_cache_is_still_read(server, request):
    stored = request.config.rootpath / "tests" / "fixtures" / "weather_cache_v1"
    name = cache.cache_name("open_meteo", providers.SERVICES["open_meteo"].url, 40, -105, 2019)
    assert [file.name for file in stored.iterdir()] == [name]
    server.folder.mkdir()
    (server.folder / cache.cache_name("open_meteo", server.url, 40, -105, 2019)).write_bytes(
        (stored / name).read_bytes()
    )
    assert server.fetch(end="2019-06-02").temp_air.mean() == 12
    assert not server.seen


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"service": "openmeteo"}, "Did you mean 'open_meteo'"),
        ({"site": {}}, "latitude and longitude"),
        ({"start": "01/06/2019"}, "start must be a date"),
        ({"end": 2019}, "end must be a date"),
        ({"start": "2020-01-01"}, "is after end"),
        ({"service": "pvgis", "start": "1999-01-01"}, "from 2005"),
        ({"service": "nsrdb"}, "needs api_key and email"),
        ({"api_key": "a\nb"}, "line break"),
        ({"url": "archive/v1"}, "must look like"),
        ({"timeout": 0}, "timeout"),
    ],
)
def test_bad_arguments_are_refused_before_any_request(server, options, words):
    with pytest.raises(plr.PLRError, match=words):
        server.fetch(**options)
    assert not server.seen


def test_a_real_nsrdb_file_gives_what_pvlib_reads(server, shared):
    file = shared / "data" / "weather" / "nsrdb_psm3_2017.csv"
    server.script = [(200, {}, file.read_bytes())]
    site = {"latitude": 40.53, "longitude": -108.54}
    weather = server.fetch("nsrdb", "2017-01-01", "2017-12-31", site, api_key=KEY, email="pv@example.org")
    expected = pvlib.iotools.read_nsrdb_psm4(file)[0]
    for name in ("ghi", "dni", "dhi", "temp_air"):
        assert float(weather[name].mean()) == pytest.approx(expected[name].mean(), rel=0.002)
