"""Random edits, uploads, switches, undos and restarts: no fact is lost, and none moves to another plant.

The test keeps its own account of what each plant has been told, and holds the workbench against it after every action.
"""

import itertools
import random
from dataclasses import dataclass, field, replace

import ipywidgets as w
import pandas as pd
import pytest

import plr_notebook as plr

ACTIONS = 60
# Each plant's first month. The dates of "next" follow on from those of "roof", and its columns are the same.
STARTS = {"roof": "2010-01", "barn": "2010-01", "next": "2014-01"}
MONTHS = 48


@dataclass(frozen=True)
class Told:
    months: int = MONTHS
    notes: tuple = ()
    days: tuple = ()  # excluded
    log: str = ""
    technology: str | None = None


@dataclass
class Account:
    told: Told = field(default_factory=Told)
    before: list = field(default_factory=list)
    typed: str = ""  # a faulty latitude, which is never applied


def energies(plant, months):
    months = pd.date_range(STARTS[plant], periods=months, freq="MS", name="month")
    scatter = random.Random(plant)
    return pd.Series([900 + 400 * (6 - abs(month - 6)) // 6 + scatter.randrange(80) for month in months.month], months)


class Use:
    def __init__(self, user, seed):
        self.user, self.random, self.numbers = user, random.Random(seed), itertools.count(1)
        self.accounts, self.plant = {}, None
        self.restart()
        self.upload_another_plant()

    @property
    def account(self):
        return self.accounts[self.plant]

    def label(self):
        return f"{self.plant}{next(self.numbers)}"

    def changed(self, **changes):
        self.account.before.append(self.account.told)
        self.account.told = replace(self.account.told, **changes)

    def upload(self, plant, months):
        self.me.upload({f"{plant}.csv": energies(plant, months).rename("energy [kWh]").to_csv().encode()})

    def upload_another_plant(self):
        plant = self.random.choice([name for name in STARTS if name != self.plant])
        self.upload(plant, self.accounts.setdefault(plant, Account()).told.months)
        if "Is it the same plant?" in self.me.text:
            self.me.press("These are of another plant")
        if self.plant is None:
            self.accounts[plant].before.append(None)  # Undo would go back to no data at all
        self.plant = plant

    def upload_a_longer_export(self):
        self.changed(months=self.account.told.months + 1)
        self.upload(self.plant, self.account.told.months)

    def upload_a_strangers_site(self):
        self.me.upload({"site.toml": b'technology = "a stranger"'})

    def upload_rubbish(self):
        self.me.upload({"offer.pdf": b"%PDF-1.7\n" + bytes(range(256))})

    def upload_a_log(self):
        self.changed(log=self.label())
        name = self.account.told.log
        self.me.upload(
            {f"{name}.csv": f"Date,Work\n2014-05-13,Modules washed {name}\n".encode()}, "Upload maintenance log"
        )

    def write_a_note(self):
        self.changed(notes=(*self.account.told.notes, self.label()))
        self.me.state_event(kind="note", note=self.account.told.notes[-1])

    def exclude_a_day(self):
        day = pd.Timestamp("2014-01-01") + pd.Timedelta(days=next(self.numbers))
        self.changed(days=(*self.account.told.days, day))
        self.me.drag(day.date(), day.date())

    def describe_the_site(self):
        self.changed(technology=self.label())
        self.me.set("Site: Technology", self.account.told.technology)
        self.me.press("Apply")

    def mistype(self):
        self.account.typed = self.label()
        self.me.set("Site: Latitude", self.account.typed)

    def choose_a_recipe(self):
        self.changed()
        others = [name for name in ("auto", "piecewise", "YoY2", "STL1") if name != self.me.control("Recipe").value]
        self.me.set("Recipe", self.random.choice(others))

    def move_a_slider(self):
        self.changed()
        self.me.set("Irradiance: Low", 300 + 10 * (self.me.control("Irradiance: Low").value == 300))

    def reset(self):
        if self.me.control("Recipe").value == "":
            self.changed()
            self.me.press("Reset")

    def undo(self):
        if self.account.before and self.account.before[-1]:
            self.account.told = self.account.before.pop()
            self.me.press("Undo")

    def switch(self, plant=None):
        self.plant = plant or self.random.choice(list(self.accounts))
        self.me.switch_to(f"{self.plant}.csv")

    def restart(self):
        w.Widget.close_all()
        self.me = self.user(plr.Workbench(settings="saved"))
        for account in self.accounts.values():
            account.before.clear()

    def check(self):
        bench, told = self.me.frame, self.account.told
        facts, steps = bench.state.facts, {step.name: step for step in bench.recipe}
        assert {label for label, _ in self.me.control("Plant").options} == {f"{name}.csv" for name in self.accounts}
        kwh = bench.data.power.to_numpy() * 24 * energies(self.plant, told.months).index.days_in_month / 1000
        assert [*kwh] == pytest.approx([*energies(self.plant, told.months)])
        assert tuple(event.note for event in facts.stated if not event.logged) == told.notes
        assert [event.note.split()[-1] for event in facts.stated if event.logged] == [told.log] * bool(told.log)
        assert (facts.log.name if facts.log else ".csv") == f"{told.log}.csv"
        assert (bench.site, self.me.control("Site: Latitude").value) == (
            plr.Site(technology=told.technology),
            self.account.typed,
        )
        assert tuple(period.start for period in getattr(steps.get("exclude"), "periods", ())) == told.days
        assert getattr(steps.get("audit"), "stated", facts.stated) == facts.stated


DOINGS = [
    *(Use.upload_another_plant, Use.upload_a_longer_export, Use.upload_a_strangers_site, Use.upload_rubbish),
    *(Use.upload_a_log, Use.write_a_note, Use.exclude_a_day, Use.describe_the_site, Use.mistype),
    *(Use.choose_a_recipe, Use.move_a_slider, Use.reset, Use.undo, Use.undo, Use.switch, Use.restart),
]


@pytest.mark.parametrize("seed", range(3))
def test_no_fact_is_lost_or_moves_to_another_plant(user, seed):
    use = Use(user, seed)
    for act in use.random.choices(DOINGS, k=ACTIONS):
        print(use.plant, act.__name__)  # shown if the test fails
        act(use)
        use.check()
    use.restart()
    for plant in use.accounts:
        use.switch(plant)
        use.check()
