"""What a program can read from the objects that it is given: attributes, columns, variables and keys.

Many of them exist only on a live object, so this makes one of each and looks into it. Run it on a release to record
them: python -m tests.api.attributes > tests/fixtures/attributes_RELEASE.json
"""

import inspect
import json
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path

import pandas as pd
import xarray as xr

import plr_notebook as plr
from tests.api.conftest import maker
from tests.api.surface import is_ours, members, returned_classes

EXPORTS = ("to_dict", "to_xarray")
# These must exist, but what they hold is not promised: it depends on the finding, or is the package's own machinery.
NOT_ENTERED = ("evidence", "repair", "diagnosis", "index", "systems")


def roots(made):
    """One object of each kind that a program can ask for."""
    functions = sorted(name.removeprefix("plr.") for name in returned_classes() if name.count(".") == 1)
    found = {name: made(name) for name in functions if name not in ("load", "update")}  # both give a Result
    return found | {"truth_of": plr.simulation.truth_of(made("simulate"))}


def panels(made):
    bench = plr.Workbench(made("simulate").copy(), "YoY2")
    return [bench, *bench.panels.values(), plr.widgets.FleetPanel(made("analyze_fleet"))]


def own_names(item):
    """The public attributes that this package gave an object."""
    inherited = {name for base in type(item).__mro__ if not is_ours(base) for name in dir(base)}
    on_the_object = {name for name in getattr(item, "__dict__", ()) if not name.startswith("_")}
    return sorted({*members(type(item)), *(on_the_object - inherited)})


def labels(value):
    if isinstance(value, pd.DataFrame):
        return sorted(map(str, value.columns))
    return sorted(map(str, value.variables)) if isinstance(value, xr.Dataset) else []


def first_member(value):
    values = value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple | list) else ()
    return next(iter(values), None)


def attributes(made):
    """A path, such as analyze.fit.curve → the names that can follow it. Each class is listed at its shortest path."""
    found = {type(panel).__name__: own_names(panel) for panel in panels(made)}
    queue, seen = list(roots(made).items()), set()
    for path, item in queue:
        if names := labels(item):
            found[path] = names
        elif not is_ours(type(item)):
            queue += [(f"{path}.*", member) for member in [first_member(item)] if is_ours(type(member))]
        elif type(item) not in seen and not isinstance(item, plr.Step):
            seen.add(type(item))
            found[path] = own_names(item)
            for name in (name for name in found[path] if name not in NOT_ENTERED):
                if name == "to_dict":
                    found[f"{path}.{name}"] = sorted(item.to_dict().keys() - {*NOT_ENTERED})
                elif not inspect.isroutine(value := read(item, name)):
                    queue.append((f"{path}.{name}", value))
    return found


def read(item, name):
    """One step along a path. An attribute that refuses for these data gives None."""
    try:
        return first_member(item) if name == "*" else getattr(item, name)() if name in EXPORTS else getattr(item, name)
    except plr.PLRError:
        return None


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        listed = attributes(maker(Path(scratch)))
    print("{\n" + ",\n".join(f"{json.dumps(path)}: {json.dumps(listed[path])}" for path in sorted(listed)) + "\n}")
