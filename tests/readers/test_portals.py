"""What portals, databases and loggers return, filled with a known plant's values. The shapes are the vendors'."""

import json

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.core.timeline import timeline_of

ZONE = "Europe/Berlin"


def points(truth):
    """Each row's local stamp, UTC stamp, Unix time and power."""
    utc = truth.index.tz_convert("UTC")
    stamps = (truth.index.strftime("%Y-%m-%d %H:%M:%S"), utc.strftime("%Y-%m-%dT%H:%M:%SZ"), utc.asi8 // 10**9)
    return list(zip(*(each.tolist() for each in stamps), truth.power.tolist(), strict=True))


def dated(rows, factor=1):
    return [{"date": local, "value": watts * factor} for local, _, _, watts in rows]


JSON = {
    "SolarEdge power": lambda r: {"power": {"timeUnit": "QUARTER_OF_AN_HOUR", "unit": "W", "values": dated(r)}},
    "SolarEdge energy": lambda r: {"energy": {"unit": "Wh", "measuredBy": "INVERTER", "values": dated(r, 0.25)}},
    "SolarEdge meters": lambda r: {
        "powerDetails": {"unit": "W", "meters": [{"type": kind, "values": dated(r, k)} for kind, k in METERS]}
    },
    "Enphase": lambda r: {
        "system_id": 7,
        "start_at": r[0][2],
        "intervals": [{"end_at": s + 900, "devices_reporting": 9, "enwh": w / 4} for _, _, s, w in r],
    },
    "Enphase devices": lambda r: {
        "devices": [
            {"serial_number": n, "intervals": [{"end_at": s + 900, "powr": 1, "enwh": w / 8} for _, _, s, w in r]}
            for n in ("121", "122")
        ]
    },
    "Solar.web": lambda r: {
        "data": [
            {"logDateTime": t, "channels": [{"channelName": "EnergyProductionTotal", "unit": "Wh", "value": w / 4}]}
            for _, t, _, w in r
        ]
    },
    "Fronius archive": lambda r: {
        "Body": {
            "Data": {
                "inverter/1": {
                    "Start": r[0][1],
                    "Data": {"PowerReal_PAC_Sum": {"Unit": "W", "Values": {str(s - r[0][2]): w for _, _, s, w in r}}},
                }
            }
        }
    },
    "FusionSolar": lambda r: {
        "data": [{"collectTime": s * 1000, "dataItemMap": {"active_power": w}} for _, _, s, w in r],
        "success": True,
    },
    "InfluxDB 1": lambda r: {
        "results": [
            {"series": [{"name": "kW", "columns": ["time", "mean"], "values": [[t, w / 1e3] for _, t, _, w in r]}]}
        ]
    },
    "Graphite": lambda r: [{"target": "pv power", "datapoints": [[w, s] for _, _, s, w in r]}],
    "Prometheus": lambda r: {
        "data": {"result": [{"metric": {"__name__": "pv_watts"}, "values": [[s, str(w)] for _, _, s, w in r]}]}
    },
    "Grafana frame": lambda r: [
        {
            "schema": {"fields": [{"name": "Time"}, {"name": "AC power"}]},
            "data": {"values": [[row[2] * 1000 for row in r], [row[3] for row in r]]},
        }
    ],
    "Grafana frames with labels": lambda r: {
        "frames": [
            {
                "schema": {
                    "fields": [
                        {"name": "Time", "type": "time"},
                        {"name": "Value", "labels": {"entity_id": name, "job": "home"}, "config": {"unit": "kwatt"}},
                    ]
                },
                "data": {"values": [[row[2] * 1000 for row in r], [row[3] * share / 1e3 for row in r]]},
            }
            for name, share in (("house_load", 0.4), ("solar", 1))
        ]
    },
    "pandas, split": lambda r: {
        "columns": ["load (W)", "pac (W)"],
        "index": [row[2] * 1000 for row in r],
        "data": [[300, row[3]] for row in r],
    },
    "pandas, split series": lambda r: {"name": "pac", "index": [row[1] for row in r], "data": [row[3] for row in r]},
    "pandas, split and numbered": lambda r: {
        "columns": ["time", "pac"],
        "index": list(range(len(r))),
        "data": [[row[1], row[3]] for row in r],
    },
    "parallel lists": lambda r: {"a": {"b": {"time": [row[0] for row in r], "pac": [row[3] for row in r]}}},
    "keyed by time": lambda r: {"result": {"watts": {t: w for t, _, _, w in r}}},
    "a chart": lambda r: {
        "labels": [row[0] for row in r],
        "datasets": [{"label": "PV (W)", "data": [row[3] for row in r]}],
    },
    "under a serial number": lambda r: {"result": {"0199-77": [{"t": s, "v": w} for _, _, s, w in r]}},
    "bare pairs": lambda r: [[s * 1000, w] for _, _, s, w in r],
    "x and y": lambda r: {"series": [{"data": [{"x": s * 1000, "y": w} for _, _, s, w in r]}]},
    "a reply for each day": lambda r: [
        {"date": r[at][0][:10], "power": {"unit": "W", "values": dated(r[at : at + 96])}} for at in range(0, len(r), 96)
    ],
    "series with their own times": lambda r: {
        "load_power": [[s + 7, 300] for _, _, s, _ in r[::2]],
        "pv_power": [[s, w] for _, _, s, w in r],
    },
}
METERS = (("Consumption", 0.7), ("Production", 1), ("FeedIn", 0.5))


def lines(header, form, rows, **more):
    return "\n".join([header, *(form.format(local=a, utc=b, unix=c, w=w, kw=w / 1e3, **more) for a, b, c, w in rows)])


def flux(rows, table, field, tag, value="{w}"):
    header = "#group,false,false,true,true,false,false,true,true,true\n#default,_result,,,,,,,,\n"
    header += ",result,table,_start,_stop,_time,_value,_field,_measurement,host"
    return lines(header, f",,{table},{rows[0][1]},{rows[-1][1]},{{utc}},{value},{field},solar,{tag}", rows) + "\n\n"


def halved(rows):
    return [(*row[:3], row[3] / 2) for row in rows]


TEXT = {
    "JSON lines": lambda r: "\n".join(json.dumps({"ts": s, "power": w}) for _, _, s, w in r),
    "Grafana, unit as name": lambda r: lines('"Time","kW.mean"', "{local},{kw}", r),
    "Grafana, formatted": lambda r: lines('sep=,\n"Time","Solar"', "{local},{kw:.5f} kW", r),
    "Grafana, series as rows": lambda r: lines(
        lines("Series;Time;Value", "House load;{utc};400", r), "PV power;{utc};{w}", r
    ),
    "InfluxDB 1": lambda r: lines("name,tags,time,mean", "kW,entity_id=roof,{unix}000000000,{kw}", r),
    "Flux": lambda r: flux(r, 0, "ac_power", "pi"),
    "Flux, fields by inverter": lambda r: "".join(
        flux(halved(r), n, field, tag, value)
        for n, tag in enumerate(("inv1", "inv2"))
        for field, value in (("ac_power", "{w}"), ("voltage", "230"))
    ),
    "Solar-Log minutes": lambda r: "\n".join(
        f'm[mi++]="{pd.Timestamp(t):%d.%m.%y %H:%M:%S}|{w / 2};9;9;300|{w / 2};4;5;9;300;300"' for t, _, _, w in r[::-1]
    ),
    "pasted, in kW": lambda r: lines(
        lines("Time,Pac (W)", "{local},{w}", r[:130]) + "\nTime,Pac (kW)", "{local},{kw}", r[130:]
    ),
    "pasted, another unit row": lambda r: lines(
        lines("Time,Pac\n,W", "{local},{w}", r[:130]) + "\n\nExport 2\nTime,Pac\n,kW", "{local},{kw}", r[130:]
    ),
    "remarks among the rows": lambda r: lines(
        lines("Time,Pac (kW),Note", "{local},{kw},", r[:130]) + "\n,power failure,\nTime change,DST,x\nTotal,9,kWh",
        "{local},{kw},",
        r[130:],
    ),
    "pasted, wider": lambda r: lines(
        lines("Time,Pac (W)", "{local},{w}", r[:330]) + "\nZeit,Uac (V),Leistung (kW)", "{local},230,{kw}", r[330:]
    ),
}


@pytest.mark.parametrize("shape", JSON)
def test_json(shape, plant, read_text, assert_holds):
    truth = plant()
    assert_holds(read_text(json.dumps(JSON[shape](points(truth))), timezone=ZONE), truth)


@pytest.mark.parametrize("shape", TEXT)
def test_text(shape, plant, read_text, assert_holds):
    truth = plant()
    assert_holds(read_text(TEXT[shape](points(truth)), timezone=ZONE), truth)


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"error": "Invalid token"}', "Invalid token"), ('{"a": [1,', "damaged"), ('{"a":' * 100_000, "nested")],
    ids=["no series", "cut off", "deep"],
)
def test_json_without_data_is_refused(text, cause, read_text):
    with pytest.raises(plr.PLRError, match=cause):
        read_text(text)


def test_enphase_days(read_text):
    ds = read_text(json.dumps({"system_id": 1, "start_date": "2020-02-28", "production": [2400, 4800, 1200]}))
    assert ds.power.to_series().to_dict() == dict(
        zip(pd.date_range("2020-02-28", "2020-03-01"), [100, 200, 50], strict=True)
    )


def test_pvoutput_days(read_text):
    reply = ";".join(
        f"202406{day:02},{day}000,1.2,0,9000,NaN,NaN,Not Sure,NaN,NaN,NaN,NaN,NaN,NaN" for day in (13, 12, 11)
    )
    assert (read_text(reply).power * 24).values.tolist() == pytest.approx([11_000, 12_000, 13_000])


def test_a_solar_log_folder_gives_days_and_not_its_summaries(tmp_path):
    days = pd.date_range("2021-01-01", "2023-12-31")[::-1]
    for name, key, stamps in (
        ("days_hist", "da[dx", days),
        ("months", "mo[mx", days[days.day == 1]),
        ("years", "ye[yx", days[days.day_of_year == 1]),
    ):
        (tmp_path / f"{name}.js").write_text("\n".join(f'{key}++]="{day:%d.%m.%y}|2400;9"' for day in stamps))
    (tmp_path / "base_vars.js").write_text('var Boot=99\nvar AnlagenKWP=5000\nvar Datum = "01.01.24"\n')
    assert plr.read(tmp_path).power.values.tolist() == [100] * len(days)


@pytest.mark.parametrize("settings", ["in the folder", "beside the file", "absent"])
@pytest.mark.parametrize("file", ["min230611.js", "days_hist.js"])
def test_a_solar_logs_sensor_and_meter_are_no_inverters(file, settings, plant, tmp_path):
    rng, power = np.random.default_rng(0), plant(step="5min", days=1).power
    if file.startswith("min"):
        blocks = (
            f"{w};{w + 9};{wh};400|{w / 5};35;20;0|{0.8 * w};{wh}"
            for w, wh in zip(power, power.cumsum() / 12, strict=True)
        )
        lines = [f'm[mi++]="{at:%d.%m.%y %H:%M:%S}|{each}"' for at, each in zip(power.index, blocks, strict=True)]
    else:
        power = pd.Series(rng.uniform(100, 1200, 90), pd.date_range("2023-01-01", periods=90))
        sensor = "" if settings == "absent" else "|4000;900"  # by days, its values are like an inverter's
        lines = [f'da[dx++]="{at:%d.%m.%y}|{24 * w};9{sensor}|{rng.uniform(8e3, 12e3)};9"' for at, w in power.items()]
    (tmp_path / file).write_text("\n".join(lines[::-1]))
    if settings != "absent":
        info = 'WRInfo[{0}]=new Array("X, 5","1",5000,1,"WR",1,null,null,5000,null,9,{0},1,1000,null)\n'
        (tmp_path / "base_vars.js").write_text("var AnzahlWR = 3\n" + "".join(map(info.format, range(3))))
    ds = plr.read(tmp_path if settings == "in the folder" else tmp_path / file)
    np.testing.assert_allclose(ds.power, power)
    assert ("poa_global" in ds) == (settings != "absent" or file.startswith("min"))


@pytest.mark.parametrize("step", ["h", "D", "MS"])
@pytest.mark.parametrize("time_src", ["_stop", "_start"])
@pytest.mark.parametrize("zone", ["UTC", ZONE])
def test_flux_windows(step, time_src, zone, read_text):
    edges = pd.date_range("2023-01-01", periods=15, freq=step, tz=zone)
    edges = edges[:-1].append(edges[-2:-1] + pd.Timedelta("17min 3s"))  # the query stops now
    utc, energy = edges.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ"), [500, 100, 300, 200] * 3 + [400, 50]
    stamps = utc[1:] if time_src == "_stop" else utc[:-1]
    rows = (f",,0,{utc[0]},{utc[-1]},{at},{wh},pv_energy_wh" for at, wh in zip(stamps, energy, strict=True))
    ds = read_text("\n".join([",result,table,_start,_stop,_time,_value,_field", *rows]), timezone=ZONE)
    timeline = timeline_of(ds)
    np.testing.assert_allclose(ds.power * timeline.hours, energy)
    assert timeline.local[0].date() == edges[0].date()
    assert step != "h" or timeline.utc[0].value == edges[0].value


@pytest.mark.parametrize("entity", ["sensor.pv_energy_wh", "sensor.pv_power"])
@pytest.mark.parametrize("label", [None, "start", "end"])
def test_home_assistants_hourly_statistics(entity, label, plant, read_text):
    power = plant(step="1h").power.tz_convert(None)
    logged = (5e6 + power.cumsum() if "energy" in entity else power).shift(int(label == "end"), freq="h")
    rows = (f"{entity},{value},{at:%Y-%m-%dT%H:%M:%S}.000Z" for at, value in logged.items())
    ds = read_text("\n".join(["entity_id,state,last_changed", *rows]), label=label)
    np.testing.assert_array_equal(ds.time, power.index)
    np.testing.assert_allclose(ds.power[1:], power[1:], atol=1e-3)


@pytest.mark.parametrize("form", ["Home Assistant", "its JSON", "any logger", "a counter"])
def test_change_only_rows_hold_until_the_next(form, plant, read_text):
    fine = plant(step="1min", days=3).power.rolling(15, min_periods=1).mean().round()
    kept = np.random.default_rng(0).random(len(fine)) < 0.3
    held = fine.where(kept | (fine == 0)).ffill().fillna(0).tz_convert("UTC")
    logged = (held.cumsum() / 6e4).shift(freq="1min") if form == "a counter" else held
    logged = logged[logged.diff() != 0]
    rows = [(stamp.isoformat(), value) for stamp, value in logged.items()]
    entity = "sensor.pv_energy_kwh" if form == "a counter" else "sensor.pv_power"
    if form == "its JSON":
        states = [{"state": str(value), "last_changed": stamp} for stamp, value in rows]
        text = json.dumps(
            [[states[0] | {"entity_id": entity, "attributes": {"unit_of_measurement": "W"}}, *states[1:]]]
        )
    elif form == "any logger":
        text = "\n".join(["Time,PV power (W)", *(f"{stamp},{value}" for stamp, value in rows)])
    else:
        text = "\n".join(["entity_id,state,last_changed", *(f"{entity},{value},{stamp}" for stamp, value in rows)])
    power = read_text(text).power.to_series()
    truth = held.tz_convert(None).resample(power.index[1] - power.index[0]).mean()[power.index]
    np.testing.assert_allclose(power[1:-1], truth[1:-1], atol=1)


MATRICES = {
    "hours from 0": ("1h", lambda n: f"{n}"),
    "hours ending": ("1h", lambda n: f"H{n + 1}"),
    "ranges": ("1h", lambda n: f"{n:02}-{n + 1:02}"),
    "decimal hours": ("30min", lambda n: f"{n / 2}"),
    "numbered periods": ("15min", lambda n: f"{n + 1}"),
}


@pytest.mark.parametrize("kind", [*MATRICES, "days across"])
def test_matrices(kind, plant, read_text, assert_holds):
    step, heading = MATRICES.get(kind, ("1h", lambda n: f"{n:02}:00"))
    truth = plant(step=step, days=14)
    matrix = pd.DataFrame(
        truth.power.to_numpy().reshape(14, -1), pd.Index(truth.index.unique().date, name="Date").unique()
    )
    matrix = matrix.rename(columns=heading)
    assert_holds(read_text((matrix if kind in MATRICES else matrix.T).to_csv(), timezone=ZONE), truth)


def test_numbered_inverters_are_no_matrix(read_text):
    days = pd.DataFrame(np.full((20, 24), 9.5), pd.date_range("2024-01-01", periods=20, name="Date"), range(1, 25))
    with pytest.raises(plr.PLRError, match="no values that are recognised"):
        read_text(days.to_csv())


@pytest.mark.parametrize("header", ["Jahr;Monate", "Rok;Miesiąc", "Year;Month"])
@pytest.mark.parametrize("merged", [False, True])
def test_year_and_month_in_two_columns(header, merged, read_text):
    months = pd.date_range("2020-01-01", periods=30, freq="MS")
    rows = (f"{'' if merged and m.month > 1 else m.year};{m:%B};{m.days_in_month * 24}" for m in months)
    assert read_text("\n".join([f"{header};kWh", *rows])).power.values.tolist() == pytest.approx([1000] * 30)


@pytest.mark.parametrize("order", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("cells", ["dates", "serials", "text again"])
def test_dates_that_excel_half_swapped(order, cells, plant, assert_holds):
    truth = plant("2023-04-01", days=70, step="1h")

    def cell(stamp):
        if stamp.day > 12:
            return f"{stamp:{order} %H:%M}"
        swapped = stamp.replace(month=stamp.day, day=stamp.month)
        if cells == "text again":
            return f"{swapped:{order} %H:%M}"
        return swapped if cells == "dates" else (swapped - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)

    frame = pd.DataFrame({"Time": list(map(cell, truth.index.tz_localize(None))), "Pac": truth.power.to_numpy()})
    assert_holds(plr.read(frame, timezone=ZONE), truth)


NASA = """-BEGIN HEADER-
NASA/POWER CERES/MERRA2 Native Resolution Hourly Data
Dates (month/day/year): 06/11/2023 through 06/14/2023 {standard}
Location: Latitude  50.0   Longitude 10.0
Parameter(s):
ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Downward Irradiance (Wh/m^2)
T2M                   MERRA-2 Temperature at 2 Meters (C)
-END HEADER-
YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M"""
SOLARGIS = """#File type: Solargis_TS60
#Columns:
#Date - Date of measurement, format DD.MM.YYYY
#Time - Time of measurement, time reference {standard}, time step 60 min, time format HH:MM
#GHI - Global horizontal irradiation [Wh/m2], no data value -9
#TEMP - Air temperature at 2 m [deg_C]
#PVOUT - PV output [kWh]
#Data:
Date;Time;GHI;TEMP;PVOUT"""


@pytest.mark.parametrize(
    ("header", "standard", "offset"),
    [
        (NASA, "in UTC", 0),
        (NASA, "in LST", 1),
        (NASA, "", 1),
        (SOLARGIS, "UTC+0", 0),
        (SOLARGIS, "UTC+1", 1),
        (SOLARGIS, "UTC-7", -7),
    ],
    ids=lambda value: str(value)[:12],
)
def test_weather_stamps_are_as_the_header_says(header, standard, offset, plant, read_text, assert_holds):
    truth = plant(step="1h").rename(columns={"poa_global": "ghi"})
    stamps = truth.index.tz_convert(None) + pd.Timedelta(hours=offset)
    form = "{0:%Y,%m,%d,%H},{1},{2}" if header is NASA else "{0:%d.%m.%Y;%H}:30;{1};{2};0.5"
    rows = map(form.format, stamps, truth.ghi, truth.temp_air)
    ds = read_text("\n".join([header.format(standard=standard), *rows]), {"timezone": ZONE})
    assert_holds(ds, truth, "ghi", "temp_air")
    assert "power" not in ds


def test_dates_of_a_change_of_source_travel_with_the_weather(plant):
    truth = plant()
    weather = plr.read(truth[["poa_global"]])
    weather.poa_global.attrs["source_changes"] = "2023-06-13"
    ds = plr.read(truth.power, weather=weather)
    assert ds.poa_global.source_changes == plr.read(ds, units={"power": "W"}).poa_global.source_changes == "2023-06-13"


def test_the_time_column_of_the_weather_can_be_named(plant, assert_holds):
    truth = plant()
    weather = truth[["temp_air"]].reset_index().assign(**{"sent (UTC)": truth.index + pd.Timedelta(hours=3)})
    assert_holds(plr.read(truth.power, weather=weather, reading={"weather_time": "time"}), truth, "temp_air")


def test_a_burst_of_changes_does_not_set_the_step_of_years(read_text):
    stamps = pd.date_range("2020-06-01 12:00:00.1", periods=99, freq="s")
    stamps = stamps.append(pd.date_range("2020-06-02 00:07", "2022-06-01", freq="50min")).append(stamps.shift(731, "D"))
    rows = (f"sensor.pv_power,500,{at.isoformat()}" for at in stamps)
    assert float(read_text("\n".join(["entity_id,state,last_changed", *rows])).power.mean()) == pytest.approx(500)
