from functools import cache

import pytest

import plr_notebook as plr
from plr_notebook.report.losses import view_of
from plr_notebook.simulation import Outage, Soiling
from plr_notebook.simulation.iv_module import aged_module

HOSTILE = "<script>alert(1)</script>"


@cache
def plant(*, troubled):
    faults = [Soiling(), Outage(inverter=2)] if troubled else []
    ds = plr.simulate(years=2.2, step="1D", inverters=2, faults=faults)
    return ds.assign_coords(inverter=["roof", HOSTILE])


@cache
def analysed(*, troubled):
    return plr.analyze(plant(troubled=troubled))


def outcomes(result, years):
    life = plr.lifetime(result, price=0.1, currency=HOSTILE, warranty={25: 80}) if years > 1 else plr.lifetime(result)
    curves = plr.iv_analysis(aged_module(years=years, current=-2))
    return [plr.soiling(result), plr.availability(result), plr.breakdown(result), curves, life]


def test_the_report_has_a_section_for_each_and_escapes_names(tmp_path):
    result = analysed(troubled=True)
    page = result.report(tmp_path / "report.html", include=outcomes(result, 1.2)).read_text(encoding="utf-8")
    for title in ("Soiling", "Availability", "Where the energy went", "I-V curves", "Lifetime"):
        assert f"{title}</h2>" in page
    assert HOSTILE not in page
    assert "&lt;script&gt;" in page


def test_a_plant_with_nothing_to_show_still_displays():
    for outcome in outcomes(analysed(troubled=False), 0.2):
        shown = outcome._repr_mimebundle_()
        assert "<img" in shown["text/html"]
        assert "nan" not in (shown["text/plain"] + view_of(outcome).lead + view_of(outcome).details).lower().split()


def test_a_chart_says_what_it_needs():
    with pytest.raises(plr.PLRError, match=r"plr\.breakdown"):
        plr.charts.waterfall(plant(troubled=False))


def test_panels_give_what_the_functions_give(tmp_path):
    ds, result, options = plant(troubled=True), analysed(troubled=True), {"settings": tmp_path}
    assert plr.widgets.SoilingPanel(ds, **options).run().outcome.ratio == pytest.approx(plr.soiling(result).ratio)
    assert plr.widgets.AvailabilityPanel(ds, **options).run().outcome.lost_kwh == plr.availability(result).lost_kwh
    assert plr.widgets.BreakdownPanel(ds, **options).run().outcome.percent["soiling"] > 1
    assert plr.widgets.IVPanel(**options).run().outcome.modes["share"].idxmax() == "series_resistance"


def test_the_lifetime_panel_follows_its_controls(tmp_path):
    panel = plr.widgets.LifetimePanel(plant(troubled=False), settings=tmp_path)
    panel.form.controls["years"].widget.value = 20
    assert panel.outcome.energy == plr.lifetime(panel.result, years=20).energy
