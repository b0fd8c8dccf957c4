"""A result in plain words, for someone with a roof and its daily energy."""

import numpy as np

from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import has
from plr_notebook.core.timeline import YEAR, timeline_of
from plr_notebook.core.validation import READY
from plr_notebook.losses.account import account_of
from plr_notebook.losses.ageing import Ageing, birth_of

USUAL_LOSS = 0.75  # %/year: the median of 1,700 sites in Jordan et al. (2022), Progress in Photovoltaics 30, 1166

_CAUSES = (
    "Common causes are trees or buildings that cast more shade each year, dirt or lichen that rain does not wash off, "
    "panels, optimisers or microinverters that fail one by one, and faulty panels. Daily totals cannot tell which."
)
_NEXT_STEPS = (
    "Look for new shade and dirt, and compare the panels in your monitoring app if it shows each one. If that explains "
    "nothing, ask your installer to test each string and to check the panels against their warranty."
)
_NO_WEATHER = (
    "The data have no weather, so the same seasons of different years are compared. A run of hazy or smoky years can "
    "look like a loss."
)


def is_for_homeowner(result: Result) -> bool:
    """Whether the data are daily or monthly energy alone, as a home system's portal exports it."""
    return not timeline_of(result.data).is_subdaily and not any(
        has(result.data, n) for n in ("poa_global", "ghi", "power_expected", READY)
    )


def plain_answer(result: Result) -> dict[str, str]:
    """Short answers by their headings."""
    if result.verdict == "unreliable":
        return {"The answer": "These data cannot tell how fast the system ages.", "Why": result.cautions[0]}
    is_fast = result.interval[1] < -USUAL_LOSS
    is_open = not is_fast and result.plr < -2 * USUAL_LOSS
    answers = {"The answer": f"{_rate(result)} {_against_the_usual(result, is_fast, is_open)}"}
    answers |= {"What it has cost": _cost(result, is_fast)} if result.interval[1] < 0 else {}
    if is_fast or is_open:
        answers |= {"What commonly causes it": _CAUSES, "What to do next": _NEXT_STEPS}
    else:
        answers["What to do next"] = "The ageing calls for no action. Check again in a year, with the new data."
    doubt = f" The rate is doubtful. {result.cautions[0]}" if result.cautions else ""
    return answers | {"How sure this is": _NO_WEATHER + doubt}


def _rate(result: Result) -> str:
    low, high = result.interval
    if high < 0:
        interval = f"{100 * result.level:g} % interval {-high:.1f} to {-low:.1f}"
        return f"The system loses about {-result.plr:.1f} % of its output each year ({interval})."
    interval = f"{100 * result.level:g} % interval {low:+.1f} to {high:+.1f}"
    return f"The system's output changes by {result.plr:+.1f} % a year ({interval}), so no loss is certain."


def _against_the_usual(result: Result, is_fast: bool, is_open: bool) -> str:
    usual, times = f"the usual loss of about {USUAL_LOSS:g} % a year", -result.plr / USUAL_LOSS
    if is_fast:
        how_much = f"several times {usual}: about {times:.0f} times as much" if times >= 2.5 else f"more than {usual}"
        return f"That is {how_much}."
    return (
        f"That may be well above {usual}, but the data leave it open."
        if is_open
        else f"That is no worse than {usual}, as far as the data can tell."
    )


def _cost(result: Result, is_fast: bool) -> str:
    """Against a system that had stayed as it was when the record began."""
    daily, first = account_of(result).daily, result.segments[0].start
    ageing, ages = Ageing.of(result, None, 0.0), np.asarray((daily.starts - birth_of(result)) / YEAR)
    level = np.maximum(ageing.level(ages) / ageing.level(ages[0]), 0.05)
    as_at_first = daily.delivered.sum(axis=0) / level
    lost, usual = as_at_first * (1 - level), as_at_first * USUAL_LOSS / 100 * (ages - ages[0])
    text = (
        f"About {_rounded(lost.sum())} kWh since {first.month_name()} {first.year}, "
        f"{_rounded(lost[ages > ages[-1] - 1].sum())} kWh of them in the last twelve months."
    )
    text += f" The usual ageing would have cost {_rounded(usual.sum())} kWh in all." * is_fast
    outages = f" Apart from that, days without output cost about {_rounded(daily.lost.sum())} kWh."
    return text + outages * bool(daily.lost.sum() > daily.delivered.mean())


def _rounded(kwh: float) -> str:
    return f"{float(f'{kwh:.2g}'):,.0f}"
