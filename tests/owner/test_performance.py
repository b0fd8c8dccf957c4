import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.core.dataset import site_of, with_site, with_values
from plr_notebook.simulation import CommunicationOutage, Outage


def test_a_real_system_by_hand(shared, real_system):
    site = plr.Site.load(shared / "data" / "eurac" / "site.toml")
    raw = pd.read_csv(shared / "data" / "eurac" / "data.csv", index_col=0, parse_dates=True).loc["2015"]
    kw, suns, temp = (raw[site.columns[name]] for name in ("power", "poa_global", "temp_module"))
    kw, suns = kw / 1000, suns.clip(lower=0) / 1000
    heated = suns * (1 - 0.0045 * (temp - 25))

    def monthly(column, also=0):
        return (column + 0 * also).resample("MS").sum().to_numpy()

    table = plr.performance_table(real_system("eurac")).loc["2015"]
    assert table["energy_kwh"].to_numpy() == pytest.approx(monthly(kw), rel=1e-4)
    assert table["final_yield"].to_numpy() == pytest.approx(monthly(kw) / site.capacity_kw, rel=1e-4)
    assert table["reference_yield"].to_numpy() == pytest.approx(monthly(suns), rel=3e-3)
    assert table["pr"].to_numpy() == pytest.approx(monthly(kw, suns) / site.capacity_kw / monthly(suns, kw), rel=1e-3)
    corrected = monthly(kw, heated) / site.capacity_kw / monthly(heated, kw)
    assert table["pr_corrected"].to_numpy() == pytest.approx(corrected, rel=1e-3)


def june(*faults, **options):
    return plr.simulate(**{"years": 30 / 365.25, "start": "2015-06-01", "step": "1h", **options}, faults=list(faults))


@pytest.mark.parametrize("step", ["15min", "1h", "1D"])
def test_one_month_is_enough(step):
    ds = june(step=step)
    table = plr.performance_table(ds)
    assert table.index.tolist() == [pd.Timestamp("2015-06-01")]
    assert table[["days", "availability", "coverage"]].iloc[0].tolist() == [30, 1, 1]
    assert table["pr"].item() == pytest.approx(
        float(ds["power"].sum() / ds["poa_global"].clip(0).sum()) / site_of(ds).capacity_kw, rel=2e-3
    )


def test_an_outage_lowers_the_ratio_and_a_gap_only_the_coverage():
    healthy, down, gap = (
        plr.performance_table(june(*faults)).iloc[0]
        for faults in ([], [Outage(start="2015-06-10", days=6)], [CommunicationOutage(start="2015-06-10", days=6)])
    )
    assert down["availability_by_time"] == pytest.approx(0.8, abs=0.01)
    assert down["pr"] == pytest.approx(healthy["pr"] * down["availability"], abs=0.005)
    assert (down["coverage"], gap["availability"]) == (1, 1)
    assert gap["pr"] == pytest.approx(healthy["pr"], abs=0.005)


def test_a_dead_sensor_a_spike_and_a_blank_inverter_do_not_move_the_ratio():
    ds = june(inverters=2).drop_vars("energy_counter")
    poa, each = ds["poa_global"].to_numpy().copy(), ds["inverter_power"].to_numpy().copy()
    ds = with_values(ds, power=each.sum(axis=1))
    poa[: 6 * 24], each[-6 * 24 :, 0] = 3.0, np.nan
    power = np.nansum(each, axis=1)
    power[300] = 2.0**32
    table = plr.performance_table(with_values(ds, power=power, poa_global=poa, inverter_power=each))
    assert table["pr"].item() == pytest.approx(plr.performance_table(ds)["pr"].item(), abs=0.01)
    assert table["coverage"].item() == pytest.approx((18 + 6 / 2) / 30, abs=0.01)


@pytest.mark.parametrize("step", ["1D", "MS"])
def test_periods_follow_the_calendar_and_add_up(step):
    ds = plr.simulate(years=1, start="2015-05-01", step=step)
    months, quarters, years = (plr.performance_table(ds, period) for period in ("month", "quarter", "year"))
    assert quarters.index.month.tolist() == [4, 7, 10, 1, 4]
    assert years["days"].iloc[0] == 245
    assert years["energy_kwh"].sum() == pytest.approx(months["energy_kwh"].sum())
    assert years["pr"].tolist() == pytest.approx((years["final_yield"] / years["reference_yield"]).tolist())


def test_what_is_lacking_is_not_guessed():
    ds = june(sensors="none")
    table = plr.performance_table(with_site(ds, site_of(ds).replace(capacity_kw=None)))
    assert table[["reference_yield", "final_yield", "pr", "pr_corrected"]].isna().all(axis=None)
    assert table["energy_kwh"].item() == pytest.approx(float(ds["power"].sum()) / 1000)
    assert "capacity_kw" in table.attrs["notes"][0]
    with pytest.raises(plr.PLRError, match="Did you mean 'quarter'"):
        plr.performance_table(ds, "quarterly")


def test_the_table_of_inverters_gives_a_capacity_only_if_it_has_them_all():
    ds = plr.simulate(years=0.2, step="1D", inverters=2)
    site = site_of(ds)
    halves = {f"inverter {number}": {"capacity_kw": site.capacity_kw / 2} for number in (1, 2)}
    whole, part = (
        plr.performance_table(with_site(ds, site.replace(capacity_kw=None, inverters=table)))["pr"]
        for table in (halves, dict(list(halves.items())[:1]))
    )
    pd.testing.assert_series_equal(whole, plr.performance_table(ds)["pr"])
    assert part.isna().all()
