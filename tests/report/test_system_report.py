import base64
import io
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from playwright.sync_api import sync_playwright

import plr_notebook as plr
from plr_notebook.charts import corrections
from plr_notebook.charts.theme import milliseconds, signed
from plr_notebook.core.dataset import site_of
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.finding import Evidence, Finding
from plr_notebook.report import blocks
from plr_notebook.report.display import notebook_view, report_html
from plr_notebook.simulation import StringsDown

SCRIPT = "<script>alert(1)</script>"


class Page(HTMLParser):
    """A page's tags, its words, and the files in its download links."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.words, self.files, self.addresses = set(), [], {}, []
        self.feed(html)
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self.addresses += [attrs[key] for key in ("src", "href") if key in attrs]
        if "download" in attrs:
            self.files[attrs["download"]] = base64.b64decode(attrs["href"].split(",")[1])

    def handle_data(self, data):
        self.words += data.split()

    def table(self, name):
        return pd.read_csv(io.BytesIO(self.files[name]))


@pytest.fixture(scope="module")
def result():
    """An audited plant with a step, read from a table whose names are hostile."""
    plant = plr.simulate(years=4, step="1h", faults=[StringsDown(share=0.15, start=2, days=None)])
    table = plant[["power", "poa_global", "temp_module"]].to_dataframe().tz_localize("UTC")
    site = site_of(plant).replace(name=SCRIPT)
    columns = {"power": SCRIPT, "poa_global": "=1+1"}
    ds = plr.read(table.rename(columns=columns), site, columns=columns)
    return plr.analyze(ds.assign_attrs(credit=f"Thanks to {SCRIPT}"), level=0.9)


@pytest.fixture(scope="module")
def path(result, tmp_path_factory):
    return result.report(tmp_path_factory.mktemp("report") / "report.html")


@pytest.fixture(scope="module")
def page(path):
    return Page(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def monthly():
    return plr.analyze(plr.simulate(years=4, step="MS"), [plr.steps.Yield(), plr.steps.STL(), plr.steps.LeastSquares()])


def test_the_rate_is_told_in_a_sentence(result, page):
    low, high = map(signed, result.interval)
    assert f"gradually lost {-result.plr:.2f} % of its initial performance a year" in page.text
    assert f"with a 90 % interval from {low} to {high}." in page.text


def test_a_step_stands_beside_the_rate(result, page):
    [step] = result.lasting_steps
    cell = Page(result._repr_mimebundle_()["text/html"])
    for opening in (page.text.partition("Performance over time")[0], cell.text):
        assert step.message in opening
        assert result.meaning in opening
        assert f"As measured {signed(result.as_measured.plr)} %/year" in opening
    assert "script" not in cell.tags
    assert SCRIPT in cell.text


def test_nothing_of_the_analysis_is_left_out(result, page):
    wanted = [result.grade.letters, result.data_hash, f"pvlib {result.versions['pvlib']}", f"Thanks to {SCRIPT}"]
    wanted += [*result.notes, *result.budget[result.budget > 0].index, *(step.summary() for step in result.recipe)]
    wanted += [text for finding in result.findings for text in (finding.message, finding.action)]
    wanted += [f"low {result.recipe['irradiance'].low:g} W/m²", "How the file was read"]
    assert [text for text in wanted if text not in page.text] == []


def test_it_is_self_contained_and_names_stay_text(page):
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert not page.tags & {"script", "link", "iframe"}
    assert "'=1+1" in page.table("reading.csv")["column"].tolist()


def test_downloads_hold_the_results(result, page):
    assert page.table("rates.csv")["rate [%/year]"].tolist() == pytest.approx([result.plr, result.as_measured.plr])
    assert page.table("ledger.csv")["samples"].tolist() == result.ledger["samples"].tolist()
    assert len(page.table("findings.csv")) == len(result.findings)
    assert plr.Recipe.from_toml(page.files["recipe.toml"].decode()) == result.recipe
    for name in ("trend", "finding-1-power_step", "uncertainty", "power", "filters"):
        assert Image.open(io.BytesIO(page.files[f"{name}.png"])).width > 1200
        assert ElementTree.fromstring(page.files[f"{name}.svg"]).tag.endswith("svg")


def test_in_a_browser_on_screen_and_paper(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": 400, "height": 800})
        tab.goto(path.as_uri())
        assert tab.locator("h1").inner_text() == SCRIPT
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert tab.evaluate("document.documentElement.scrollWidth") == 400
        with tab.expect_download() as download:
            tab.get_by_title("Download ledger.csv").click()
        assert pd.read_csv(download.value.path())["filter"].iloc[-1] == "kept"
        tab.emulate_media(media="print")
        assert tab.locator(".plr-download:visible").count() == 0


def test_an_unaudited_rate_says_so_and_includes_others(monthly):
    own = blocks.section("Site visit", f"Seen: {SCRIPT}")
    page = Page(report_html(monthly, include=[own, monthly, monthly.grade], title="For the bank"))
    assert "has no audit" in page.text
    assert "As measured" not in page.text
    assert "decomposition.png" in page.files
    assert "script" not in page.tags
    order = [page.text.rindex(title) for title in ("For the bank", "Site visit", "For comparison", "Method")]
    assert order == sorted(order)


def test_a_gain_that_may_be_nothing_is_not_called_a_loss(monthly):
    unsure = replace(monthly, fit=replace(monthly.fit, estimate=Estimate(0.2, (-0.1, 0.5), 0.95)))
    assert "gained 0.20 %" in (text := Page(report_html(unsure)).text)
    assert "cannot tell this from no change" in text


def test_findings_with_the_same_evidence_share_a_chart(monthly):
    days = pd.date_range("2015-01-01", periods=60)
    evidence = Evidence(pd.DataFrame({"observed": range(60)}, index=days), SCRIPT)
    snow = [
        Finding("snow", day, day + days.freq, 1, "days", f"Snow {day:%d}.", SCRIPT, evidence=evidence)
        for day in days[:3]
    ]
    bare = Finding(SCRIPT, days[0], days[1], float("nan"), SCRIPT, SCRIPT, SCRIPT, status="overruled")
    page = Page(report_html(replace(monthly, findings=(*snow, bare))))
    assert [name for name in page.files if name.startswith("finding-")] == ["finding-1-snow.png", "finding-1-snow.svg"]
    assert "Snow 01. Snow 02. Snow 03." in page.text
    assert "overruled by the analyst" in page.text
    assert "script" not in page.tags


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"includes": []}, "Did you mean 'include'"), ({"include": ["soiling"]}, "cannot include a str")],
)
def test_a_refusal_keeps_the_old_report(monthly, path, tmp_path, options, cause):
    shutil.copy(path, tmp_path / "a.html")
    with pytest.raises(plr.PLRError, match=cause):
        monthly.report(tmp_path / "a.html", **options)
    assert (tmp_path / "a.html").read_bytes() == path.read_bytes()


def test_the_bridge_runs_from_plain_year_on_year_to_the_headline(result, page):
    assert result.uncorrected.plr + page.table("bridge.csv")["effect"].sum() == pytest.approx(result.plr)
    frames = plr.charts.bridge.drawing(result).frames
    assert list(frames["rates"]["plr"]) == [result.year_on_year.plr, result.plr]
    assert frames["bars"]["level"].iloc[-1] == pytest.approx(result.plr)
    assert frames["bars"]["name"].tolist()[:2] == ["Change of method", "Power step"]
    assert frames["bars"]["level"].iloc[0] == pytest.approx(result.uncorrected.plr)
    assert list(page.table("sources.csv")["source"]) == list(result.sources.index)
    assert f"This moves the rate by {signed(result.findings[0].effect)} %/year" in page.text


def test_many_corrections_share_bars_and_still_add_up():
    rows = [(f"kind {n % 15}", "power", (-1) ** n * n / 100) for n in range(30)]
    bridge = pd.DataFrame(rows, columns=["kind", "channel", "effect"])
    effects = corrections._effects(bridge)
    assert (len(effects), effects.sum()) == (10, pytest.approx(-0.15))


def test_health_is_drawn_as_runs(result):
    health = xr.full_like(result.health, "sound", dtype=object)
    health.loc["2016-03-01":"2016-03-31", "poa_global"] = "failed"
    marked = replace(result, diagnosis=SimpleNamespace(health=health))
    periods = plr.charts.health.drawing(marked).frames["periods"]
    assert len(periods) == health.sizes["channel"] + 2
    assert list(periods.iloc[-1][["channel", "state"]]) == ["Plane-of-array irradiance", "failed"]
    assert list(periods.iloc[-1][["start", "end"]]) == list(milliseconds(["2016-03-01", "2016-04-01"]))
    health[::2] = "missing"
    periods = plr.charts.health.drawing(marked).frames["periods"]
    assert len(periods) <= 3000
    assert "failed" in set(periods["state"])


def test_an_unreliable_result_leads_with_its_reason():
    office = plr.analyze(plr.simulate(years=3, step="1h", sensors="none", faults="office_load"))
    for html in (report_html(office), notebook_view(office)):
        text = Page(html).text
        assert text.index(office.cautions[0]) < text.index(signed(office.plr))
        assert "of its initial performance" not in text
        assert '"plr-tile"' not in html


def test_the_log_reaches_the_views_as_text(result):
    log = pd.DataFrame({"date": ["2016-05-13", "spring"], "work": ["Modules washed", SCRIPT]})
    page = Page(notebook_view(plr.analyze(result.data, plr.Recipe.named("auto").with_log(log))))
    assert "2016-05-13 cleaning Modules washed" in page.text
    assert f"{SCRIPT} (row 2, not used: 'spring' is not a date" in page.text
    assert "script" not in page.tags


def test_a_run_of_version_1_has_no_bridge_to_show():
    old = plr.load(Path(__file__).parents[1] / "fixtures" / "run_v1.nc")
    assert "uncorrected" not in Page(notebook_view(old)).text
    assert plr.charts.bridge(old).to_dict()
    assert list(plr.charts.bridge.drawing(old).frames["rates"]["name"]) == ["Result"]
