import csv
import json
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import plr_notebook as plr
from plr_notebook.cli import main

SCRIPT = "<script>alert(1)</script>"
EXCLUDE = plr.steps.Exclude(periods=[("2016-01-01", "2016-02-01")])


def result_of(code):
    names = {}
    exec(code, names)
    return names["result"]


def test_the_python_and_the_command_give_the_same_digits(edited, table, capsys):
    bench, me = edited()
    for name, part in {"a.csv": table.loc[:"2015"], "b.csv": table.loc["2016":]}.items():
        me.upload({name: (part.temp_module - 5).rename("temp_air").to_csv().encode()}, "Upload weather")
    bench.recipe = bench.recipe.add(EXCLUDE)
    me.set("Confidence level", 0.9)
    bench.show("Share")
    with pytest.raises(SystemExit):
        main([*shlex.split(me.control("Command line").value)[1:], "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert (tuple(printed["interval"]), printed["data_hash"]) == (bench.result.interval, bench.result.data_hash)
    assert result_of(me.control("Python").value).interval == bench.result.interval


@pytest.mark.parametrize("is_example", [True, False])
def test_the_python_runs_for_data_that_are_in_no_file(ds, user, is_example):
    me = user(plr.Workbench(ds, "YoY2"))
    if is_example:
        me.set("Or an example", "healthy")
    me.frame.show("Share")
    assert result_of(me.control("Python").value).interval == me.frame.result.interval


def test_one_download_gives_the_same_digits_in_an_empty_folder(user, table, tmp_path, monkeypatch):
    for year in ("2015", "2016", "2017"):
        Path(year).mkdir()
        table.loc[year, ["power"]].to_csv(f"{year}/data.csv")
    table[["poa_global", "temp_module"]].to_csv("weather.csv")
    me = user(plr.Workbench("20*/data.csv", plr.Recipe.named("YoY2").add(EXCLUDE), site={"name": "Roof 1"}))
    me.set("Upload weather: path", "weather.csv")
    me.press("Pin")
    me.press("Download everything")
    content = Path("saved/plant/roof-1-plr.zip").read_bytes()

    (tmp_path / "colleague").mkdir()
    monkeypatch.chdir(tmp_path / "colleague")
    other = user(plr.Workbench())
    other.upload({"roof-1-plr.zip": content})
    assert other.frame.result.interval == me.frame.result.interval
    assert other.frame.state.project.pins == me.frame.state.project.pins

    zipfile.ZipFile(tmp_path / "saved/plant/roof-1-plr.zip").extractall("unpacked")
    monkeypatch.chdir("unpacked")
    cells = json.loads(Path("reproduce.ipynb").read_text(encoding="utf-8"))["cells"]
    assert result_of("\n".join(cell["source"] for cell in cells[1:3])).interval == me.frame.result.interval
    assert "Roof 1" in Path("report.html").read_text(encoding="utf-8")


def test_a_saved_run_opens_by_upload_and_by_path(ds, user):
    result = plr.analyze(ds, plr.Recipe.named("YoY2").add(EXCLUDE))
    me = user(plr.widgets.LoadPanel())
    me.upload({"run.nc": result.save("run.nc").read_bytes()})
    assert me.frame.result.interval == plr.widgets.LoadPanel("run.nc").result.interval == result.interval


def test_files_and_studies_stay_with_their_plant(edited, other_export):
    bench, me = edited()
    outages = bench.panels["Outages"].run()
    me.press("Save run")
    first = bench.result.plr
    me.set("Irradiance: Low", 400)
    assert "Written" not in me.text
    me.press("Export tables")
    me.upload({"other.csv": other_export})
    assert "Written" not in me.text
    assert (outages.outcome, bench.state.project.studies) == (None, ())
    me.press("Save run")
    assert [plr.load(f"saved/{folder}/run.nc").plr for folder in ("plant", "plant-2")] == [first, bench.result.plr]


def test_a_faulty_price_hides_the_old_revenue(ds, user):
    me = user(plr.widgets.LifetimePanel(ds, "YoY2"))
    me.set("Lifetime: Price", "0,25")
    assert me.frame.outcome.assumptions.price == 0.25
    me.set("Lifetime: Price", "25 ct")
    assert "plr-void" in me.frame._outputs._dom_classes
    assert "Correct the marked field first. Price" in me.text


def test_every_export_is_written_with_its_studies_and_names_stay_text(user, export):
    site = {"name": SCRIPT, "columns": {"power": SCRIPT, "temp_module": "=1+1"}}
    bench = plr.Workbench(recipe=plr.Recipe.named("STL1").add(EXCLUDE), site=site, settings="saved")
    me = user(bench)
    me.upload({"../<b>.csv": export.replace(b"power", SCRIPT.encode()).replace(b"channel 7", b"=1+1")})
    for title in bench.panels:
        bench.show(title)
    bench.panels["Outages"].run()
    bench.panels["I-V"].run()  # a digital module is no part of this plant's report
    for label in ("Write report", "Save settings", "Save run", "Export tables", "Export charts"):
        me.press(label)
    assert SCRIPT in me.text
    assert not any(tag in me.markup for tag in ("<script", "<b>"))
    assert Path("saved/uploads/<b>.csv").exists()
    report = Path("saved/report.html").read_text(encoding="utf-8")
    assert (SCRIPT in report, "Availability" in report, "I-V" in report.replace("data:", "\0").split("\0")[0]) == (
        False,
        True,
        False,
    )
    assert "1 January 2016 to 31 January 2016" in report
    assert plr.load("saved/run.nc").plr == bench.result.plr
    assert {"trend.png", "trend.svg", "decomposition.png"} <= {path.name for path in Path("saved").iterdir()}
    with Path("saved/segments.csv").open(encoding="utf-8-sig") as segments:
        assert float(next(csv.DictReader(segments))["rate [%/year]"]) == pytest.approx(bench.result.plr)


def test_the_download_installs_without_an_index(daily, user):
    me = user(plr.widgets.SharePanel(daily, "YoY2", settings="saved"))
    me.press("Download everything")
    zipfile.ZipFile(next(Path("saved").glob("*.zip"))).extractall("unpacked")
    # The libraries are left out here, since they would need the network.
    wheel = next(line for line in Path("unpacked/requirements.txt").read_text("utf-8").split("\n") if ".whl" in line)
    options = ["--no-index", "--no-deps", "--no-compile", "--target=site"]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *options, wheel], cwd="unpacked", check=True)
    code = "import plr_notebook as plr; print(plr.__file__, plr.Recipe.names(), plr.__version__)"
    run = subprocess.run([sys.executable, "-c", code], cwd="unpacked/site", capture_output=True, text=True, check=True)
    assert run.stdout.startswith(str(Path("unpacked/site").resolve()))
    assert run.stdout.endswith(f"{plr.Recipe.names()} {plr.__version__}\n")
    assert Path("unpacked/site/plr_notebook/templates/01_quick_start.ipynb").exists()


def test_the_download_names_the_extra_that_its_recipe_needs(ds, user):
    lightgbm = pytest.importorskip("lightgbm")
    me = user(plr.widgets.SharePanel(ds, plr.Recipe.named("YoY2").add(plr.steps.LightGBM(trees=10)), settings="saved"))
    me.press("Download everything")
    text = zipfile.ZipFile(next(Path("saved").glob("*.zip"))).read("requirements.txt").decode()
    assert (".whl[ml" in text, f"lightgbm=={lightgbm.__version__}" in text) == (True, True)


def test_an_issued_owners_report_is_never_replaced(daily, user):
    me = user(plr.widgets.OwnerPanel(daily, settings="saved"))
    me.press("Write owner's report")
    issued = {path: path.read_bytes() for pattern in ("owners-*", "run-*") for path in Path("saved").glob(pattern)}
    me.set("Signature: Client", "Another client")
    me.press("Write owner's report")
    assert {path: path.read_bytes() for path in issued} == issued
    assert (len(issued), len([*Path("saved").glob("owners-report-*")])) == (3, 2)
    assert "was issued before" in me.text
