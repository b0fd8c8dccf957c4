import datetime as dt
import html
import re

import ipywidgets as w
import pytest

import plr_notebook as plr
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.markup import descendants
from plr_notebook.widgets.tables import ColumnTable


def plain(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


class User:
    """Finds controls by their labels, as someone at the screen does."""

    def __init__(self, frame):
        self.frame = frame

    def each(self, kind):
        """One at a time, so that the tabs after the one that is wanted need not be made."""
        return (part for part in descendants(self.frame) if isinstance(part, kind))

    def all(self, kind):
        return list(self.each(kind))

    def control(self, label, kind=w.ValueWidget):
        seen = []
        for part in self.each(kind):
            seen.append(text := plain(getattr(part, "description", "")))
            if label in (text, text.partition(" [")[0]):
                return part
        raise AssertionError(f"no control {label!r} among {[text for text in seen if text]}")

    def set(self, label, value):
        self.control(label).value = value

    def press(self, label):
        button = next(part for part in self.each(w.Button) if label in (part.description, part.tooltip))
        assert not button.disabled
        button.click()

    def upload(self, files, label="Upload data"):
        now = dt.datetime(2024, 1, 1, tzinfo=dt.UTC)
        self.control(label).value = [
            {"name": name, "type": "", "size": len(content), "content": memoryview(content), "last_modified": now}
            for name, content in files.items()
        ]

    def table_with(self, column):
        return [table for table in self.all(ColumnTable) if column in table.uses][-1]

    def give(self, column, **choice):
        """Choose a role or a unit above a column."""
        self.table_with(column)._handle_custom_msg({"column": column, **choice}, [])

    def add(self, button, owner, **fields):
        """Fill in the form that `button` opens, and press Add."""
        self.press(button)
        for label, value in fields.items():
            self.set(f"{owner}: {label.capitalize()}", value)
        self.press("Add")

    def state_event(self, **fields):
        self.add("State an event", "Event", **fields)

    def drag(self, first, last):
        """Over the Metric panel's chart, from one day's noon to another's."""
        panel = getattr(self.frame, "panels", {}).get("Metric", self.frame)
        view = next(view for view in User(panel).all(ChartView) if view.picks_period)
        view._handle_custom_msg({"period": [f"{day}T12:00:00" for day in (first, last)]}, [])

    def switch_to(self, plant):
        self.control("Plant").label = plant

    @property
    def markup(self):
        return "\n".join(part.value for part in self.all(w.HTML))

    @property
    def text(self):
        return plain(self.markup)

    @property
    def charts(self):
        return [view.spec for view in self.all(ChartView)]


@pytest.fixture
def user():
    return User


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    w.Widget.close_all()


@pytest.fixture(scope="session")
def _plant():
    return plr.simulate(years=3, step="1h")


@pytest.fixture
def ds(_plant):
    """A dataset that no panel shows yet."""
    return _plant.copy()


@pytest.fixture(scope="session")
def _daily_plant():
    return plr.simulate(years=4, step="1D")


@pytest.fixture
def daily(_daily_plant):
    """A dataset that is quick to audit."""
    return _daily_plant.copy()


@pytest.fixture(scope="session")
def table(_plant):
    return _plant[["power", "poa_global", "temp_module"]].to_dataframe().tz_localize("UTC").round(2)


@pytest.fixture(scope="session")
def export(table):
    """The same plant as a file, with a module temperature that no reader can recognise."""
    return table.rename(columns={"temp_module": "channel 7"}).to_csv().encode()


@pytest.fixture(scope="session")
def other_export():
    """Another plant, over the same years."""
    ds = plr.simulate(years=3, step="1h", seed=7)
    return (
        ds[["power", "poa_global", "temp_module"]]
        .to_dataframe()
        .tz_localize("UTC")
        .to_csv(float_format="%.2f")
        .encode()
    )


@pytest.fixture
def edited(export):
    """Makes a workbench with an upload, a corrected column, a site and a moved slider."""

    def make(**options):
        me = User(plr.Workbench(recipe="YoY2", **options))
        me.upload({"my plant.csv": export})
        me.give("channel 7", role="temp_module")
        me.set("Site: Capacity", "100")
        me.press("Apply")
        me.set("Irradiance: Low", 350)
        return me.frame, me

    return make
