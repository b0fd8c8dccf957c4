"""The controls of one stage of the recipe. They know no step in particular."""

from collections.abc import Callable, Sequence

import ipywidgets as w

from plr_notebook.analysis.catalogue import available_steps
from plr_notebook.analysis.recipe import SINGLE_STAGES, Recipe
from plr_notebook.core.errors import PLRError
from plr_notebook.core.step import Stage, Step
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.facts import BOOKKEEPING, undecided, without_facts
from plr_notebook.widgets.form import Form, Quiet
from plr_notebook.widgets.state import State
from plr_notebook.widgets.wording import title_of

_NO_STEP = ""
_HARMONICS = {"year": 0, "month": 2}  # by the metric's period; 4 for shorter ones


class StepCard(w.VBox):
    """One step: its switch, its settings and a button that removes it."""

    def __init__(
        self, step: Step, state: State, on_change: Callable[["StepCard", Step | None], None], hidden: Sequence[str]
    ) -> None:
        self.kind, title = type(step), title_of(type(step))
        self._on_change, self._quiet = on_change, Quiet()
        names = [name for name in self.kind.model_fields if name not in ("enabled", *BOOKKEEPING, *hidden)]
        self.form = Form(step, self._edited, state.reject, names=names, owner=title)
        self.switch = w.Checkbox(step.enabled, description=title, indent=False, tooltip="Switch this step on or off")
        self._quiet.observe(self.switch, lambda on: on_change(self, self.form.settings.replace(enabled=on)))
        remove = m.styled(m.button("✕", lambda: on_change(self, None), f"Remove {title}"), "small")
        head = m.row(m.styled(self.switch, "grow", "title"), remove)
        super().__init__([head, m.html(m.hint(self.kind.summary())), self.form])
        m.styled(self, "card")

    def show(self, step: Step) -> None:
        self.form.show(step)
        m.switch_class(self, "off", not step.enabled)
        with self._quiet():
            self.switch.value = step.enabled

    def _edited(self, step: Step) -> None:
        self._on_change(self, undecided(step))


class StageEditor(w.VBox):
    """A card for each step of the stage, and a menu that adds a step or, where only one can run, chooses it."""

    def __init__(self, state: State, stage: Stage, label: str, hidden: Sequence[str] = ()) -> None:
        self._hidden = hidden  # settings that have their controls elsewhere
        self._state, self._stage, self._quiet = state, stage, Quiet()
        self._is_single = stage in SINGLE_STAGES
        self._earlier: dict[type[Step], Step] = {}  # so that a method comes back with the settings it had
        # With and without the harmonics that stand in for a decomposition, so that they go when it returns.
        self._unseasoned: tuple[Recipe, Recipe] | None = None
        self._cards = w.VBox()
        self.menu = m.styled(w.Dropdown(description=label), "control", "menu")
        self._quiet.observe(self.menu, self._chosen)
        super().__init__([self.menu, self._cards])

    @property
    def _steps(self) -> list[Step]:
        return [step for step in self._state.recipe if step.stage == self._stage]

    def sync(self) -> None:
        """Follow the recipe. Cards are reused, so that a control keeps the keyboard's focus."""
        spare, cards = list(self._cards.children), []
        for step in self._steps:
            card = next((card for card in spare if card.kind is type(step)), None)
            if card:
                spare.remove(card)
            cards.append(card or StepCard(step, self._state, self._edited, self._hidden))
            cards[-1].show(step)
        m.replace_children(self._cards, cards)
        self._sync_menu()

    def forget(self) -> None:
        """Drop what was typed or chosen for another plant."""
        self._earlier, self._unseasoned = {}, None
        m.replace_children(self._cards, [])

    def _sync_menu(self) -> None:
        titles = sorted(((title_of(kind), name) for name, kind in available_steps(self._stage).items()), key=_in_order)
        options = (("None" if self._is_single else "Choose…", _NO_STEP), *titles)
        current = self._state.recipe.active(self._stage) or self._steps
        self._quiet.offer(self.menu, options, current[0].name if self._is_single and current else _NO_STEP)

    def _chosen(self, name: str) -> None:
        self._earlier |= {type(step): undecided(without_facts(step)) for step in self._steps}
        kept = [] if self._is_single else self._steps
        try:
            self._put(kept + ([self._new(available_steps()[name])] if name else []), is_choice=True)
        except PLRError as error:
            self._state.reject(str(error))

    def _new(self, kind: type[Step]) -> Step:
        if not self._is_single or not self._steps:
            return kind()
        if kind in self._earlier:
            return self._earlier[kind].replace(enabled=True)
        # A setting that is declared alike in both, such as a metric's period, means the same in both.
        old, fields = self._steps[0], kind.model_fields
        alike = [name for name, field in type(old).model_fields.items() if repr(fields.get(name)) == repr(field)]
        return kind(**{name: getattr(old, name) for name in alike if name != "enabled"})

    def _edited(self, card: StepCard, changed: Step | None) -> None:
        steps, position = self._steps, self._cards.children.index(card)
        if self._is_single and changed and changed.enabled:
            steps = [step.replace(enabled=False) for step in steps]
        self._put(steps[:position] + ([changed] if changed else []) + steps[position + 1 :])

    def _put(self, steps: list[Step], *, is_choice: bool = False) -> None:
        old = self._state.recipe
        recipe = old.with_steps([*(step for step in old if step.stage != self._stage), *steps])
        was_decomposed, is_decomposed = (bool(one.active("decompose")) for one in (old, recipe))
        if is_decomposed and self._unseasoned and old.active("trend") == self._unseasoned[0].active("trend"):
            recipe = recipe.add(*self._unseasoned[1].active("trend"))
        if was_decomposed != is_decomposed or (is_choice and self._stage == "trend"):
            seasoned = with_seasons(recipe)
            self._unseasoned = (seasoned, recipe) if was_decomposed and seasoned != recipe else None
            recipe = seasoned
        self._state.edit(recipe)


def with_seasons(recipe: Recipe) -> Recipe:
    """The recipe with yearly harmonics in its trend, if nothing else in it would take out the seasons."""
    period = next((getattr(step, "period", "day") for step in recipe.active("metric")), "day")
    for trend in () if recipe.active("decompose") else recipe.active("trend"):
        if getattr(trend, "harmonics", None) == 0:
            return recipe.change(trend.name, harmonics=_HARMONICS.get(period, 4))
    return recipe


def _in_order(option: tuple[str, str]) -> str:
    return option[0].lower()
