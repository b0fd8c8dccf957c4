"""The accessor gives what the runner gives, and never overlooks a change between two calls."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import plr_notebook as plr
from plr_notebook import steps
from plr_notebook.xarray.display import output_html

BRIGHT = steps.Irradiance(low=300)
RECIPE = [BRIGHT, steps.CorrectedRatio(), steps.STL(), steps.LeastSquares()]


def chained(ds, recipe):
    for step in recipe.active("audit"):
        ds = ds.plr.audit(step)
    out = ds.plr.prepare(*recipe.active("prepare")).plr.filter(*recipe.active("filter"))
    out = out.plr.metric(*recipe.active("metric"))
    for step in recipe.active("decompose"):
        out = out.plr.decompose(step)
    return out.plr.trend(*recipe.active("trend"))


def finished(out):
    out = out if isinstance(out, xr.DataArray) else out.plr.metric("pr_tcorr")
    return out.plr.decompose("stl").plr.trend("least_squares")


@pytest.fixture(scope="module")
def filtered(north):
    return north.plr.filter(BRIGHT)


@pytest.fixture(scope="module")
def series(filtered):
    return filtered.plr.metric("pr_tcorr")


@pytest.fixture(scope="module")
def expected(north):
    return plr.analyze(north, RECIPE)


@pytest.mark.parametrize("name", plr.Recipe.names())
def test_the_chain_gives_the_digits_of_the_recipe(name, north):
    result, direct = chained(north, plr.Recipe.named(name)), plr.analyze(north, name)
    assert (result.plr, result.interval, result.notes) == (direct.plr, direct.interval, direct.notes)
    assert (result.recipe, result.data_hash) == (direct.recipe, direct.data_hash)


def test_a_filter_takes_its_settings_by_name(north):
    assert north.plr.filter("irradiance", low=300).plr.recipe["irradiance"].low == 300
    with pytest.raises(plr.PLRError, match="Settings go with one step"):
        north.plr.filter("irradiance", "ratio_iqr", low=300)


def test_the_result_is_saved_and_replayed(series, tmp_path):
    assert plr.replay(finished(series).save(tmp_path / "run.nc")).matches


def test_outputs_are_ordinary_objects_with_units_and_history(filtered, series, expected, tmp_path):
    parts = series.plr.decompose("stl")
    assert [type(each) for each in (filtered, series, parts)] == [xr.Dataset, xr.DataArray, xr.Dataset]
    assert (filtered.power.units, series.units, parts["trend"].units) == ("W", "1", "1")
    assert f"removed {expected.ledger.samples[0]:,} samples" in filtered.history
    assert [line.split(": ")[1].split()[0] for line in parts.history.splitlines()] == ["irradiance", "pr_tcorr", "stl"]
    assert parts.plr.recipe == plr.Recipe(RECIPE[:3])
    assert filtered.plr.ledger.equals(expected.ledger)
    assert parts.plr.site == expected.site


@pytest.mark.parametrize("stage", ["filter", "metric", "decompose"])
def test_a_stored_output_goes_on_to_the_same_rate(stage, filtered, series, expected, tmp_path):
    out = {"filter": filtered, "metric": series, "decompose": series.plr.decompose("stl")}[stage]
    out.to_netcdf(tmp_path / "out.nc", engine="h5netcdf")
    opened = (xr.load_dataarray if stage == "metric" else xr.load_dataset)(tmp_path / "out.nc", engine="h5netcdf")
    for again in (opened, pickle.loads(pickle.dumps(out))):
        result = again.plr.trend("least_squares") if stage == "decompose" else finished(again)
        assert (result.plr, *result.interval) == pytest.approx((expected.plr, *expected.interval), abs=1e-9)
        assert "with any change since" in " ".join(result.notes)


def test_a_copy_keeps_its_chain(filtered, expected):
    assert finished(filtered.copy(deep=True).assign_attrs(author="me")).recipe == expected.recipe


def test_changed_values_are_used(filtered, series, expected, tmp_path):
    def further_loss(out):
        return 1 - 0.01 * (out.time - out.time[0]) / np.timedelta64(8766, "h")

    in_place = filtered.copy(deep=True)
    in_place["power"].values *= further_loss(filtered).values
    for changed in (in_place, in_place.where(in_place.poa_global > 0), series * further_loss(series)):
        result = finished(changed)
        assert result.plr == pytest.approx(expected.plr - 1, abs=0.04)
        assert "with any change since" in " ".join(result.notes)
        assert plr.replay(result.save(tmp_path / "run.nc")).matches
    assert finished(filtered).plr == expected.plr


def test_a_changed_mask_period_or_site_is_used(filtered, series):
    assert (
        finished(filtered.assign(kept=filtered.kept & (filtered.poa_global > 600))).selection.mask.sum()
        == ((filtered.poa_global > 600) & filtered.kept).sum()
    )
    assert finished(series.isel(time=slice(6, None))).series.size == series.size - 6
    assert finished(filtered.plr.assign_site(capacity_kw=8)).series.mean() == pytest.approx(series.mean() / 2)


def test_an_audit_of_filtered_data_keeps_the_filter(filtered):
    result = filtered.plr.analyze("auto")
    assert result.ledger["step"][0] == "earlier steps"
    assert not (result.selection.mask & ~filtered.kept).any()


def test_changed_parts_are_refused(series):
    parts = series.plr.decompose("stl")
    with pytest.raises(plr.PLRError, match="`trend` is no longer"):
        parts.assign(trend=parts["trend"] + 0.01).plr.trend("least_squares")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda ds, series: ds.plr.audit(), "'audit' cannot follow"),
        (lambda ds, series: series.plr.filter(BRIGHT), "'filter' cannot follow"),
        (lambda ds, series: series.plr.metric("pr"), "'metric' cannot follow"),
        (lambda ds, series: ds.plr.trend("year_on_year"), "no metric"),
        (lambda ds, series: ds.plr.filter(steps.STL()), r"Give it to .plr.decompose"),
        (lambda ds, series: ds.plr.filter(ds.power > 0), "takes a step"),
        (lambda ds, series: ds.plr.metric("pvwats"), "Did you mean 'pvwatts'"),
    ],
)
def test_a_wrong_call_is_refused(call, cause, filtered, series):
    with pytest.raises(plr.PLRError, match=cause):
        call(filtered, series)


def test_steps_work_on_each_system(both, north, west, tmp_path):
    filtered = both.plr.filter(BRIGHT)
    series = filtered.plr.metric("pr_tcorr")
    assert set(series.dims) == {"system", "time"}
    results = finished(series)
    for name, ds in {"north": north, "west": west}.items():
        alone = plr.analyze(ds, RECIPE)
        for result in (results[name], finished(filtered.sel(system=name))):
            assert (result.plr, result.recipe, result.data_hash) == (alone.plr, alone.recipe, alone.data_hash)
        assert finished(series * 2)[name].plr == pytest.approx(alone.plr, abs=0.005)
        assert both.plr.grade().sel(system=name).letters == plr.grade(ds).letters
    assert both.plr.analyze(RECIPE).table.equals(results.table)
    assert "<table" in results._repr_html_()
    with pytest.raises(plr.PLRError, match=r"System 'north'.*removed all"):
        both.plr.filter(steps.Irradiance(low=900), steps.Irradiance(low=100, high=800))


def test_variables_over_system_describe_the_sites(both):
    assert both.assign(gamma=("system", [-0.003, np.nan])).plr.filter().sel(system="north").plr.site.gamma == -0.003


def test_concatenated_results_keep_their_names_and_verdicts(north, west, tmp_path):
    rising = west.assign(power=west.power * np.linspace(1, 1.3, west.sizes["time"]))
    results = [plr.analyze(north), plr.analyze(rising, "YoY2")]
    xr.concat([each.to_xarray() for each in results], "system", join="outer").to_netcdf(tmp_path / "r.nc")
    joined = xr.load_dataset(tmp_path / "r.nc")
    assert joined["verdict"].values.tolist() == [results[0].verdict, "unreliable"]
    assert joined["name"].values.tolist() == [each.site.name for each in results]
    assert joined.plr.values.tolist() == [each.plr for each in results]  # the rate, and not the accessor


def test_the_dataset_holds_the_whole_result(north):
    result = plr.analyze(north.assign(power=north.power * xr.where(north.time.dt.year > 2016, 0.8, 1)))
    ds = result.to_xarray()
    assert ds["finding_kind"].values.tolist() == [item.kind for item in result.findings] != []
    assert ds["ledger_samples"].values.tolist() == result.ledger["samples"].tolist()
    assert ds["uncorrected"] + ds["bridge_effect"].sum() == pytest.approx(result.plr)
    assert ds["sources_plr"].to_series().to_dict() == result.sources["plr"].to_dict()
    assert (ds["health"].values == result.health.values).all()


def test_each_output_has_its_chart_and_view(north, both, filtered, series, expected):
    parts = series.plr.decompose("stl")
    pairs = [(north, plr.charts.heatmap), (filtered, plr.charts.filters), (series, plr.charts.metric)]
    for out, chart in [*pairs, (parts, plr.charts.decomposition)]:
        assert out.plr.plot().to_dict() == chart(expected).to_dict()
    assert (series * 2).plr.plot().to_dict() != series.plr.plot().to_dict()
    several = both.plr.filter(BRIGHT).plr.metric("pr_tcorr")
    assert several.sel(system="north").plr.plot().to_dict() == series.plr.plot().to_dict()
    with pytest.raises(plr.PLRError, match="one system"):
        several.plr.plot()
    assert "Energy [kWh]" in output_html(filtered)
    assert "<img" in output_html(parts)
    assert "<img" not in output_html(series * 2)


def test_each_output_opens_its_panel(north, filtered, series, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panels = [out.plr.panel() for out in (filtered, series, series.plr.decompose("stl"))]
    assert [panel.title for panel in panels] == ["Filter", "Metric", "Decompose"]
    assert all(panel.recipe["irradiance"] == BRIGHT and panel.result for panel in panels)
    assert panels[-1].result.plr == expected.plr


def test_the_package_stays_lazy_and_one_import_registers():
    code = (
        "import sys, plr_notebook; assert 'xarray' not in sys.modules;"
        "import plr_notebook.xarray, xarray; assert 'pvlib' not in sys.modules and hasattr(xarray.Dataset, 'plr')"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
