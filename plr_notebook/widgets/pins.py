"""A pin in words, with what the present settings do otherwise, and the way back to it."""

from dataclasses import replace

from markupsafe import Markup

from plr_notebook.analysis.recipe import SINGLE_STAGES, Recipe
from plr_notebook.core.step import Step
from plr_notebook.filters.periods import Exclude
from plr_notebook.report.blocks import interval_text, signed
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.facts import Facts, undecided, without_facts
from plr_notebook.widgets.project import Pin
from plr_notebook.widgets.state import Remark, State
from plr_notebook.widgets.wording import label_of, step_title

_MOST_SETTINGS = 3
_FACTS_STAY = "The pin's method is back. The site, events or excluded periods have changed since, and stay as they are."


def restore_pin(state: State, pin: Pin) -> None:
    """Go back to a pin's method. Its facts come back only on request."""

    def with_its_facts() -> None:
        project = state.project.edited(pin.recipe).with_site(pin.site)
        now, then = ([event for event in facts.stated if event.logged] for facts in (state.facts, project.facts))
        state.change(project if now == then else project.with_facts(replace(project.facts, log=None, log_dates="")))

    project = state.project.with_method_of(pin.recipe)
    is_whole = (project.recipe, project.site) == (pin.recipe, pin.site)
    state.change(project, None if is_whole else Remark(_FACTS_STAY, offers={"Go back to those too": with_its_facts}))


def pin_text(number: int, pin: Pin, state: State) -> Markup:
    rate = m.tag("strong", f"Pin {number}: {signed(pin.estimate.plr)} %/year")
    methods = ", ".join(step_title(step.name) for stage in SINGLE_STAGES for step in pin.recipe.active(stage))
    about = f" ({interval_text(pin.estimate)}), {100 * pin.energy_share:.0f} % kept, by {methods}. "
    differences = _of_the_method(pin.recipe, state.recipe) + _of_the_facts(pin, state)
    if state.result is None or not differences:
        return m.tag("div", rate + about)
    change = m.tag("strong", f"Now {signed(state.result.plr - pin.estimate.plr)} %/year from it")
    return m.tag("div", rate + about + change + f", with {'; '.join(differences)}.")


def _of_the_facts(pin: Pin, state: State) -> list[str]:
    then, now = Facts.of(pin.recipe, pin.site), Facts.of(state.recipe, state.site)
    are_audited = bool(pin.recipe.active("audit") and state.recipe.active("audit"))
    differs = {
        "other events": are_audited and then.events != now.events,
        "other excluded periods": then.periods != now.periods,
        "another site or reading": then.site != now.site,
    }
    return [words for words in differs if differs[words]]


def _of_the_method(before: Recipe, after: Recipe) -> list[str]:
    """Every method that is chosen otherwise is named. Filters and settings are counted if they are many."""
    old, new = _running(before), _running(after)
    chosen = [step for name, step in new.items() if name not in old]
    replaced = {step.stage for step in chosen} & {*SINGLE_STAGES}
    dropped = [step for name, step in old.items() if name not in new and step.stage not in replaced]
    changes = [(step, step_title(step.name)) for step in chosen]
    changes += [(step, f"no {step_title(step.name)}") for step in dropped]
    methods = [words for step, words in changes if step.stage in SINGLE_STAGES]
    rest = [words for step, words in changes if step.stage not in SINGLE_STAGES]
    for name in (name for name in new if name in old):
        changed = {key: value for key, value in new[name] if getattr(old[name], key, None) != value}
        rest += [f"{step_title(name)} {label_of(key).lower()} {_short(value)}" for key, value in changed.items()]
    return methods + (rest if len(rest) <= _MOST_SETTINGS else [*rest[:2], f"{len(rest) - 2} more changes"])


def _running(recipe: Recipe) -> dict[str, Step]:
    steps = (step for step in recipe if step.enabled and not isinstance(step, Exclude))
    return {step.name: undecided(without_facts(step)) for step in steps}


def _short(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return "changed" if isinstance(value, tuple) else "not set" if value is None else str(value)
