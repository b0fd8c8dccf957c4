import json
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from plr_notebook.cli import lab, main

ROOT = Path(__file__).parents[2]


def plr_lab(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["lab", *arguments])
    return stop.value.code


def test_copies_what_is_missing_and_keeps_what_was_edited(capsys):
    assert plr_lab("--copy-only") == 0
    first, second, *_ = copies = sorted(Path("plr-notebooks").iterdir())
    assert [copy.name for copy in copies] == sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb"))
    first.write_bytes(b"mine")
    second.unlink()
    plr_lab("--copy-only")
    assert first.read_bytes() == b"mine"
    assert second.read_bytes() == (ROOT / "notebooks" / second.name).read_bytes()
    assert f"Left as they are: {first.name}." in capsys.readouterr().out


def test_a_file_in_the_folders_place_is_refused(capsys):
    Path("taken").touch()
    assert plr_lab("taken", "--copy-only") == 2
    assert "Name another folder" in capsys.readouterr().err


@pytest.mark.parametrize(("folder", "root"), [([], "plr-notebooks"), (["my work"], "my work")])
def test_further_options_reach_jupyter_and_replace_ours(folder, root, monkeypatch):
    started = []
    monkeypatch.setattr(lab, "_become", started.extend)
    plr_lab(*folder, "--port", "8890", "--no-browser", "--LabApp.default_url=/lab")
    assert started[-4:] == ["--port", "8890", "--no-browser", "--LabApp.default_url=/lab"]
    assert sum("default_url" in word for word in started) == 1
    assert f"--ServerApp.root_dir={Path(root).resolve()}" in started


def test_binder_has_the_settings_of_plr_lab():
    config = json.loads((ROOT / "binder/jupyter_server_config.json").read_text(encoding="utf-8"))
    assert config["ServerApp"]["tornado_settings"]["websocket_max_message_size"] == lab.UPLOAD_LIMIT
    assert ROOT / config["LabApp"]["default_url"].removeprefix("/lab/tree/") == ROOT / "notebooks" / lab.START_PAGE


def test_binder_pins_every_dependency_within_its_range():
    lines = (ROOT / "binder/requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = dict(line.split("==") for line in lines if "==" in line)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    installed = Requirement(extras["all"][0]).extras
    for wanted in map(Requirement, project["dependencies"] + [line for name in installed for line in extras[name]]):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
    assert pins["notebook"].split(".")[1] == pins["jupyterlab"].split(".")[1]  # Notebook 7.x is built on JupyterLab 4.x
