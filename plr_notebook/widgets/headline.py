"""The strip that is always in sight: the plant, its rate, the data kept, the rates tried, the pins, and progress."""

from functools import partial

import ipywidgets as w
from markupsafe import Markup

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.report.blocks import interval_text, signed
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.facts import is_named
from plr_notebook.widgets.form import Quiet
from plr_notebook.widgets.pins import pin_text, restore_pin
from plr_notebook.widgets.plant_menu import open_as_second_plant, remove_plant
from plr_notebook.widgets.project import Pin
from plr_notebook.widgets.state import NO_DATA, Remark, State
from plr_notebook.widgets.summary import badge
from plr_notebook.widgets.wording import on_screen

_RECIPES = "Start again from a named recipe. The site, events and excluded periods stay."
_STEERING = "Filters can steer the answer. If these rates differ by more than the interval, report their range too."


class Headline(w.VBox):
    def __init__(self, state: State) -> None:
        self._state, self._quiet = state, Quiet()
        self._verdict = m.html()
        self._figures, self._progress = m.styled(m.html(), "grow"), m.styled(m.html(), "progress")
        self._plants = m.styled(w.Dropdown(description="Plant", tooltip="Each plant has its own project"), "plants")
        self._quiet.observe(self._plants, state.switch)
        self._second = m.button("", partial(open_as_second_plant, state), "Open these data as a second plant", "clone")
        self._remove = m.button("", partial(remove_plant, state), "Remove this plant from the menu", "trash")
        plant = m.styled(
            w.HBox([self._plants, *(m.styled(one, "icon") for one in (self._second, self._remove))]), "plant"
        )
        self._recipes = m.styled(w.Dropdown(description="Recipe", tooltip=_RECIPES), "recipes")
        self._quiet.observe(self._recipes, lambda name: state.begin(Recipe.named(name)) if name else None)
        self._undo = m.button("Undo", state.undo, "Take back the last change", "undo")
        self._reset = m.button("Reset", state.reset, "Go back to the method that you started from")
        self._pin = m.button("Pin", state.pin, "Keep this result to compare others with it", "thumb-tack")
        self._remark, self._pins = m.styled(m.row(), "remark"), w.VBox()
        self._shown_remark = Remark()
        self._shown_pins: tuple[Pin, ...] = ()
        tools = m.styled(m.row(plant, self._recipes, self._undo, self._reset, self._pin), "tools")
        super().__init__([tools, m.row(self._figures, self._verdict), self._remark, self._pins, self._progress])
        m.styled(self, "headline")
        state.listeners.append(self._sync)
        state.late_listeners.append(self._sync_verdict)
        state.activity_listeners.append(self._show_activity)
        self._sync()

    def _show_activity(self) -> None:
        busy = Markup('<div class="plr-busy" role="status"><span>{}…</span></div>').format(self._state.activity)
        self._progress.value = busy if self._state.activity else ""

    def _sync(self) -> None:
        state = self._state
        refusal = m.notice(state.refusal, "info" if state.refusal == NO_DATA else "error")
        self._figures.value = _figures(state.result, list(state.current.tried.values())) if state.result else refusal
        self._undo.disabled = not state.can_undo
        self._reset.disabled = state.project.method == state.project.start and not state.is_rejected
        self._second.disabled = not state.has_data
        self._remove.disabled = state.source is None and len(state.projects.listed(state.current)) == 1
        self._pin.disabled = state.result is None
        self._sync_plants()
        self._sync_recipes()
        self._sync_remark()
        self._sync_pins()

    def _sync_verdict(self) -> None:
        """It takes a moment, so it follows the charts, and only where someone can see it."""
        result = self._state.result if self._state.is_on_screen else None
        tile = Markup('<div title="{}">{}</div>')
        self._verdict.value = tile.format(on_screen(" ".join(result.cautions)), badge(result)) if result else ""

    def _sync_plants(self) -> None:
        entries = self._state.projects.listed(self._state.current)
        names = [entry.name for entry in entries]
        apart = [f" ({entry.folder or 'not saved'})" * (names.count(entry.name) > 1) for entry in entries]
        options = [(entry.name + where, entry) for entry, where in zip(entries, apart, strict=True)]
        self._quiet.offer(self._plants, options, self._state.current)

    def _sync_remark(self) -> None:
        remark = self._state.remark
        if remark != self._shown_remark:
            self._shown_remark = remark
            text = [m.styled(m.html(m.notice(remark.text, remark.tone)), "grow")] if remark.text else []
            close = m.styled(m.button("✕", partial(self._state.tell, Remark()), "Dismiss"), "small")
            offers = [m.button(*offer) for offer in remark.offers.items()]
            m.replace_children(self._remark, [*text, *offers, close] if text else [])

    def _sync_recipes(self) -> None:
        recipe, names = self._state.project.method, Recipe.names()
        named, own = is_named(recipe), recipe.name + " (as saved)" * (recipe.name in names)
        options = (*([] if named else [(own, "")]), *zip(names, names, strict=True))
        self._quiet.offer(self._recipes, options, recipe.name if named else "")

    def _sync_pins(self) -> None:
        pins = self._state.project.pins
        if pins != self._shown_pins:
            self._shown_pins = pins
            m.replace_children(self._pins, [self._pin_row(pin) for pin in pins])
        for number, (pin, line) in enumerate(zip(pins, self._pins.children, strict=True), 1):
            line.children[0].value = pin_text(number, pin, self._state)

    def _pin_row(self, pin: Pin) -> w.Widget:
        back = m.button("Restore", partial(restore_pin, self._state, pin), "Go back to this method")
        remove = m.styled(m.button("✕", partial(self._state.unpin, pin), "Remove this pin"), "small")
        return m.styled(m.row(m.styled(m.html(), "grow"), back, remove), "item")


def _figures(result: Result, tried: list[float]) -> Markup:
    rate = m.tag("span", signed(result.plr), "rate") + " %/year"
    title = "Gradual loss rate" if result.is_audited else "Loss rate, not audited"
    kept = f"{100 * result.selection.energy_share:.0f} %"
    samples = f"The audit and the filters leave {result.selection.mask.sum():,} samples."
    spread = " to ".join(dict.fromkeys(signed(extreme(tried, default=result.plr)) for extreme in (min, max)))
    count = f"%/year, {len(tried)} setting{'s' * (len(tried) > 1)}"
    tiles = [
        (title, rate, interval_text(result.fit.estimate), f"This is {result.meaning}."),
        ("Data kept", kept, "of the energy", samples),
        ("Rates tried", spread, count, _STEERING),
    ]
    if result.is_audited:
        measured = f"%/year ({' to '.join(map(signed, result.as_measured.interval))})"
        why = "With the array's own steps and transient losses left in."
        tiles.insert(1, ("As measured", signed(result.as_measured.plr), measured, why))
    tile = Markup('<div title="{3}"><small>{0}</small><strong>{1}</strong><small>{2}</small></div>')
    return m.tag("div", m.join(tile.format(*parts) for parts in tiles), "figures")
