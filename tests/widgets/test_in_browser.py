"""The workbench in real Chromium, on a server that `plr lab` started."""

import json
import re

import nbconvert
import nbformat
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import plr_notebook as plr
from benchmarks.lab_session import PATIENCE_S, browsing, execute, run_all, serving, turn_to
from plr_notebook.cli import main

expect.set_options(timeout=1000 * PATIENCE_S)

SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(1)>"


def upload(page, *paths):
    turn_to(page, "Data", "Load")
    with page.expect_file_chooser() as chooser:
        page.get_by_title("Upload data", exact=True).click()
    chooser.value.set_files(paths)


def drag_over_trend(page):
    """From 40 to 50 % of the chart's width."""
    chart = page.locator(".plr-picks canvas")
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 80, steps=3)
    page.mouse.up()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture(scope="module")
def _watched():
    """One page for all tests, in another zone than any site, with its alerts and its requests."""
    with browsing(timezone_id="Pacific/Auckland", reduced_motion="reduce") as page:
        alerts, requests = [], []
        page.context.on("dialog", lambda dialog: (alerts.append(dialog.type), dialog.accept()))
        page.context.on("request", lambda request: requests.append(request.url))
        yield page, alerts, requests


@pytest.fixture
def page(lab, _watched):
    """It may raise no alert, and ask nothing of any other server."""
    page, alerts, requests = _watched
    yield page
    stop_kernels(page)
    for other in page.context.pages[1:]:
        other.close()
    raised, asked = set(alerts), {url for url in requests if url.startswith("http")}
    del alerts[:], requests[:]
    assert raised <= {"beforeunload"}
    assert not [url for url in asked if not url.startswith(lab.url)]


def stop_kernels(page):
    page.evaluate("() => window.jupyterapp?.serviceManager.sessions.shutdownAll()")


def figures(page):
    return page.locator(".plr-figures > div").first


def digits(text):
    return re.findall(r"[+-]\d\.\d\d", text.replace("−", "-"))


def tune(page):
    """Move a slider, drag over the chart and type a period, and wait for each."""
    turn_to(page, "Method", "Filter")
    handle = page.locator(".widget-slider", has_text="Irradiance: Low").locator(".noUi-handle")
    for tried in range(2, 7):
        handle.press("PageUp")
        expect(page.get_by_text(f"{tried} settings")).to_be_visible()
    expect(handle).to_have_attribute("aria-label", "Irradiance: Low [W/m²]")
    drag_over_trend(page)
    expect(page.get_by_text(re.compile("^Excluded"))).to_be_visible()
    page.get_by_title("Add to periods").click()
    page.get_by_label("Span: Start").fill("01.02.2017")
    page.get_by_label("Span: End").fill("10.02.2017")
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.get_by_text("1 February 2017 to 10 February 2017")).to_be_visible()
    expect(page.get_by_text("8 settings")).to_be_visible()


def read_without_a_kernel(lab, page, name, plant):
    """Save the notebook, and return its text in JupyterLab and through nbconvert once the kernel is gone."""
    expect(page.locator(".plr-still", has_text=plant).locator("img")).to_be_attached()
    expect(page.locator(".plr-still")).to_be_hidden()
    page.evaluate("() => jupyterapp.shell.currentWidget.context.save()")
    stop_kernels(page)
    lab.load(page, name)
    expect(page.locator(".plr-still img")).to_be_visible()
    expect(page.get_by_text("model not found")).to_be_hidden()
    notebook = nbformat.read(lab.folder / name, as_version=4)
    return page.locator(".plr-still").inner_text(), nbconvert.HTMLExporter().from_notebook_node(notebook)[0]


def test_two_plants_a_failed_load_a_reader_a_restart_and_a_colleague(lab, page, shared, tmp_path, capsys):
    page.goto(f"{lab.url}/?token={lab.token}")
    page.get_by_role("link", name="quick start", exact=True).click()
    page.wait_for_function("() => jupyterapp.shell.currentWidget.context.path == '01_quick_start.ipynb'")
    run_all(page)
    expect(page.get_by_text("for PV systems")).to_be_visible()
    eurac, ensdorf = (shared / "data" / name / "data.csv" for name in ("eurac", "ensdorf"))
    name = plr.Site.load(eurac.with_name("site.toml")).name
    upload(page, eurac, eurac.with_name("site.toml"))
    expect(page.get_by_text("How data.csv was read")).to_be_visible()
    tune(page)
    tuned = figures(page).inner_text()

    (tmp_path / "offer.pdf").write_bytes(b"%PDF-1.7\n" + bytes(range(256)))
    upload(page, tmp_path / "offer.pdf")
    expect(page.get_by_role("alert")).to_contain_text(f"Your work on {name} is unchanged")
    assert figures(page).inner_text() == tuned
    expect(page.get_by_role("button", name="Undo")).to_be_enabled()

    upload(page, ensdorf)
    expect(page.get_by_role("button", name="Use the last plant's method")).to_be_visible()
    assert digits(figures(page).inner_text())[0] == f"{plr.analyze(plr.read(ensdorf)).plr:+z.2f}"
    page.get_by_label("Unit of WR1_yield_Wh").select_option("kWh")
    expect(page.get_by_label("Unit of WR2_yield_Wh")).to_have_value("kWh")
    page.get_by_label("Plant", exact=True).select_option(name)
    expect(figures(page)).to_have_text(tuned, use_inner_text=True)

    in_lab, converted = read_without_a_kernel(lab, page, "01_quick_start.ipynb", name)
    assert name in in_lab
    assert digits(in_lab) == digits(tuned)
    assert digits(re.search(r'class="plr-still.*?<img', converted, re.DOTALL)[0]) == digits(tuned)

    run_all(page)
    expect(page.get_by_text("These are the settings saved in")).to_be_visible()
    assert figures(page).inner_text() == tuned
    saved = lab.folder / "saved/quick_start"
    recipe = plr.Recipe.load(saved / "recipe.toml")
    assert recipe["irradiance"].low == 450  # five keys of five steps each
    dragged = recipe["exclude"].periods[0]
    assert 250 < (dragged.end - dragged.start).days < 400  # a tenth of a chart of eight years
    assert dragged.start.year in (2013, 2014)
    with pytest.raises(SystemExit):
        main(["analyze", str(eurac), f"--site={saved / 'site.toml'}", f"--recipe={saved / 'recipe.toml'}", "--json"])
    again = json.loads(capsys.readouterr().out)
    assert digits(tuned) == [f"{x:+z.2f}" for x in (again["plr"], *again["interval"])]

    turn_to(page, "Share")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download everything").click()
    download.value.save_as(bundle := tmp_path / download.value.suggested_filename)
    stop_kernels(page)

    # The colleague has an empty folder, and Notebook 7.
    notebook = lab.write_cell("import plr_notebook as plr\nplr.Workbench()", "colleague/new.ipynb")
    page.goto(f"{lab.url}/notebooks/{notebook}?token={lab.token}")
    run_all(page)
    upload(page, bundle)
    expect(figures(page)).to_have_text(tuned, use_inner_text=True)
    turn_to(page, "Overview")
    expect(page.locator(".plr-canvas canvas").first).to_be_visible()
    expect(page.locator(".plr-still")).to_be_hidden()


def test_50_megabytes_arrive_and_a_hostile_column_name_stays_text(lab, page, tmp_path):
    lab.open_cell(page, "import plr_notebook as plr; plr.Workbench(settings='large')", "large.ipynb")
    table = plr.simulate(years=3, step="1h")[["power", "poa_global"]].to_dataframe().tz_localize("UTC")
    path = tmp_path / "large.csv"
    table.rename(columns={"power": f"power {SCRIPT} [W]"}).assign(remark="x" * 2000).to_csv(path)
    assert path.stat().st_size > 50 * 2**20
    page.locator(".plr-surface").evaluate(
        "el => new MutationObserver(() => window.progress ||= el.textContent).observe(el, {childList: true})"
    )
    upload(page, path)
    expect(page.get_by_text("How large.csv was read")).to_be_visible()
    expect(page.locator(".plr-surface")).to_be_empty()
    assert "Uploading 5" in page.evaluate("window.progress")
    expect(page.get_by_text(f"{len(table):,} time steps")).to_be_visible()
    expect(page.get_by_role("columnheader", name=SCRIPT)).to_be_visible()


def monthly(path, first, kwh):
    """Four years of a roof that loses 1 % a year."""
    months = pd.date_range(first, periods=48, freq="MS", name="month")
    energy = kwh * (1 + 0.4 * np.sin((months.month - 3) * np.pi / 6)) * (1 - 0.01 * np.arange(48) / 12)
    pd.Series(energy, months, name="energy [kWh]").round().to_csv(path)
    return path


def write_note(frame, text):
    turn_to(frame, "Data", "Findings")
    frame.get_by_title("State an event").click()
    frame.get_by_label("Event: Kind").select_option("Note")
    frame.get_by_label("Event: Note").fill(text)
    frame.get_by_role("button", name="Add", exact=True).click()
    expect(frame.get_by_text(f"“{text}”")).to_be_visible()


def test_a_log_outlasts_the_recipe_and_a_neighbours_file_is_asked_about(lab, page, tmp_path):
    monthly(lab.folder / "roof.csv", "2015-01", 900)
    lab.open_cell(page, "import plr_notebook as plr; plr.Workbench('roof.csv', settings='facts')", "facts.ipynb")
    write_note(page, "New meter")
    (tmp_path / "log.csv").write_text("Date,Work\n2018-02-01 to 2018-09-30,Plant outage\n", encoding="utf-8")
    with page.expect_file_chooser() as chooser:
        page.get_by_title("Upload maintenance log", exact=True).click()
    chooser.value.set_files(tmp_path / "log.csv")
    expect(page.get_by_text("of its 1 events are used")).to_be_visible()
    told, recipe = figures(page).inner_text(), plr.Recipe.load(lab.folder / "facts/recipe.toml")
    assert [event.kind for event in recipe["audit"].stated] == ["note", "outage"]

    page.get_by_label("Recipe", exact=True).select_option("piecewise")
    expect(page.get_by_text("They are kept for a recipe that has one")).to_be_visible()
    page.get_by_label("Recipe", exact=True).select_option("auto")
    expect(page.get_by_text("They are kept for a recipe that has one")).to_be_hidden()
    expect(figures(page)).to_have_text(told, use_inner_text=True)
    expect(page.get_by_text("“New meter”")).to_be_visible()

    upload(page, monthly(tmp_path / "barn.csv", "2019-01", 800))
    expect(page.get_by_text("Is it the same plant?")).to_be_visible()
    assert figures(page).inner_text() == told
    page.get_by_role("button", name="These are of another plant").click()
    expect(page.get_by_text("How barn.csv was read")).to_be_visible()
    stop_kernels(page)
    assert plr.Recipe.load(lab.folder / "facts/recipe.toml") == recipe
    assert plr.Recipe.load(lab.folder / "facts-2/recipe.toml") == plr.Recipe.named("auto")


def test_two_workbenches_on_one_folder(lab, page):
    monthly(lab.folder / "roof.csv", "2015-01", 900)
    code, other = "import plr_notebook as plr; plr.Workbench('roof.csv', settings='both')", page.context.new_page()
    lab.open_cell(page, code, "first.ipynb")
    write_note(page, "Known to both")
    other.goto(f"{lab.url}/notebooks/{lab.write_cell(code, 'second.ipynb')}?token={lab.token}")
    run_all(other)
    expect(other.get_by_text("These are the settings saved in both")).to_be_visible()
    write_note(page, "From the first")
    write_note(other, "From the second")
    expect(other.get_by_text("The Plant menu has both")).to_be_visible()
    other.get_by_label("Plant", exact=True).select_option("roof.csv (both)")
    expect(other.get_by_text("“From the first”")).to_be_visible()
    stop_kernels(page)
    for folder, own in (("both", "From the first"), ("both-2", "From the second")):
        stated = plr.Recipe.load(lab.folder / folder / "recipe.toml")["audit"].stated
        assert [event.note for event in stated] == ["Known to both", own]


def test_after_a_reload_the_stored_result_is_current_or_said_to_be_old(lab, page):
    code = "import plr_notebook as plr; plr.Workbench(plr.simulate(years=3, step='1h'), 'YoY2', settings='reloaded')"
    lab.open(page, name := lab.write_cell(code, "reloaded.ipynb"))
    warning = page.get_by_text("Run this cell again before you save")
    expect(figures(page)).to_be_visible()
    expect(page.locator(".plr-still")).to_be_attached()  # the picture follows the panel
    page.evaluate("() => jupyterapp.shell.currentWidget.context.save()")
    lab.load(page, name)  # a new page on the same kernel
    page.get_by_label("Recipe", exact=True).select_option("STL1")
    expect(warning).to_be_visible()
    tuned = figures(page).inner_text()
    assert digits(page.locator(".plr-still").text_content()) != digits(tuned)
    run_all(page)
    expect(page.get_by_text("These are the settings saved in")).to_be_visible()
    expect(warning).to_be_hidden()
    in_lab, _ = read_without_a_kernel(lab, page, name, "STL1")
    assert digits(in_lab) == digits(tuned)


def test_every_chart_is_drawn_on_a_throttled_processor(lab, page):
    # Each widget's two seconds are over at once, as they can be on a busy machine. So the test does not rest on luck.
    page = page.context.new_page()
    page.add_init_script(
        "const timeout = AbortSignal.timeout; AbortSignal.timeout = (ms) => timeout(ms == 2000 ? 0 : ms)"
    )
    code = "import plr_notebook as plr; plr.Workbench(plr.simulate(years=3, step='1h', faults=['strings_down']))"
    lab.load(page, lab.write_cell(code, "slow.ipynb"))
    execute(
        page, "import plr_notebook as plr; plr.Workbench, plr.simulate(step='1D')"
    )  # a throttled wait is a busy one
    page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 4})
    run_all(page)
    charts = page.locator(".plr-canvas canvas:visible")
    expect(charts).to_have_count(3)
    for group, title, count in (("Data", "Explore", 1), ("Data", "Findings", 3), ("Method", "Filter", 2)):
        turn_to(page, group, title)
        expect(charts).to_have_count(count)
    page.evaluate("() => document.addEventListener('plr-drawn', () => (window.isRedrawn = true))")
    page.locator(".widget-slider", has_text="Irradiance: Low").locator(".noUi-handle").press("PageUp")
    page.wait_for_function("window.isRedrawn")
    stop_kernels(page)


def test_a_report_fits_a_phone(page, ds, tmp_path):
    page = page.context.new_page()
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(plr.analyze(ds, "YoY2").report(tmp_path / "report.html").as_uri())
    clipped = "all => all.filter(part => part.scrollWidth > part.clientWidth).length"
    assert page.locator("html, .plr-table, picture").evaluate_all(clipped) == 0
    # Charts are drawn at twice their size, with labels of 11 px.
    labels = page.locator("figure img").evaluate_all("all => all.map(one => 22 * one.width / one.naturalWidth)")
    assert min(labels) > 9
