"""Installed away from the checkout, the package has its templates, recipes and report."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import plr_notebook as plr

ROOT = Path(__file__).parents[1]


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_wheel_works_outside_the_checkout(tmp_path):
    python("-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--no-compile", "--target", site, *tmp_path.glob("*.whl"))
    elsewhere = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site), "PYTHONUTF8": "1"}}
    assert python("-c", "import plr_notebook; print(plr_notebook.__file__)", **elsewhere).startswith(str(site))

    python("-m", "plr_notebook", "lab", "--copy-only", **elsewhere)
    copied, templates = (
        sorted(path.name for path in folder.glob("*.ipynb"))
        for folder in (tmp_path / "plr-notebooks", ROOT / "notebooks")
    )
    assert copied == templates

    plant = ROOT / "data" / "healthy"
    options = ["--site", plant / "site.toml", "--report", "report.html", "--json"]
    printed = json.loads(python("-m", "plr_notebook", "analyze", plant / "data.parquet", *options, **elsewhere))
    assert printed["plr"] == pytest.approx(plr.example("healthy").true_plr, abs=0.2)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "%/year" in report and "<dt>Gradual loss</dt>" in report
