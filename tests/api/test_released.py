"""A program written against a release keeps working."""

import json
from functools import reduce
from pathlib import Path

import pytest

import plr_notebook as plr
from tests.api.attributes import labels, panels, read, roots
from tests.api.surface import surface

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASES = sorted(FIXTURES.glob("api_*.json"))


def positional(parameters):
    return [name for name, (by_position, _) in parameters.items() if by_position]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_parameters_and_flags_remain(release):
    released, today = json.loads(release.read_text(encoding="utf-8")), surface()
    assert [name for name in released if name not in today] == []
    for name, old in released.items():
        new = today[name]
        # A parameter keeps its place. It may get a new name there if the old one still works as a keyword.
        assert len(positional(new)) >= len(positional(old)), name
        for was, now in zip(positional(old), positional(new), strict=False):
            assert was == now or (was not in positional(new) and now not in old), name
        assert set(old) <= set(new), name
        defaults = {key: default for key, (_, default) in old.items() if default != "required"}
        defaults.pop("decided_by", None)  # it names the audit's present revision, and so rises with it
        assert {key: new[key][1] for key in defaults} == defaults, name
        assert [key for key in new if key not in old and new[key][1] == "required"] == [], name


@pytest.mark.parametrize("release", sorted(FIXTURES.glob("attributes_*.json")), ids=lambda path: path.stem)
def test_attributes_columns_and_keys_remain(release, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    objects, gone = roots(made) | {type(panel).__name__: panel for panel in panels(made)}, []
    for path, names in json.loads(release.read_text(encoding="utf-8")).items():
        root, *steps = path.split(".")
        item = reduce(read, steps, objects[root])
        held = item if isinstance(item, dict) else labels(item) or dir(item)
        gone += [f"{path}.{name}" for name in names if name not in held]
    assert gone == []


def test_budget_keeps_its_released_keys():
    result = plr.analyze(plr.simulate(years=3, step="1h"))
    released = {"scatter", "slow wander", "steps too small to see", "size of the steps", "soiling", "sensor drift"}
    assert released <= set(result.budget.index)
    assert released <= set(result.to_dict()["budget"])
