"""What is wrong at the end of the record. It leads the report of a system, a plant, an owner and a fleet."""

import pandas as pd
from markupsafe import Markup

from plr_notebook.losses.account import NOT_REPORTING, STATES
from plr_notebook.losses.wording import amount
from plr_notebook.plant.attention import WHOLE_PLANT
from plr_notebook.report import blocks as b

_MOST_ROWS = 8
_FORMATS = {"Shortfall [%]": ".0f", "Energy [kWh/year]": ",.0f"}


def attention_block(listed: pd.DataFrame, members: int, title: str = "Needs attention") -> Markup:
    """`members` is how many inverters or systems there are in all."""
    member = str(listed.columns[0])
    if listed.empty:
        return b.paragraph(
            "Nothing needs attention: at the end of the record, no outage, missing data or sudden loss was found."
        )
    shown = listed.head(_MOST_ROWS).assign(kind=listed["kind"].str.capitalize())
    shown = shown.set_axis([member.capitalize(), "What is wrong", "Since", *_FORMATS], axis=1)
    more = len(listed) - _MOST_ROWS
    return b.callout(
        Markup("<p><strong>{}.</strong> {}</p>").format(title, attention_summary(listed, members)),
        b.table(shown.iloc[:, int(members == 1) :], _FORMATS, download="attention" * (more > 0), full=listed),
        b.aside(f"The full list has {more:,} more.") if more > 0 else None,
    )


def attention_summary(listed: pd.DataFrame, members: int) -> str:
    member, sentences = str(listed.columns[0]), []
    is_silent = listed["kind"] == STATES[NOT_REPORTING]
    for rows, verbs, fate in (
        (listed[is_silent], ("has stopped reporting", "have stopped reporting"), "are unaccounted for"),
        (listed[~is_silent], ("falls short", "fall short"), "are lost"),
    ):
        if count := rows[member].nunique():
            is_whole = members == 1 or (member == "inverter" and (rows[member] == WHOLE_PLANT).any())
            who = f"The {'system' if members == 1 else 'plant'}" if is_whole else f"{count:,} of {members:,} {member}s"
            cost = amount(rows["kwh_per_year"].sum(), "kWh")
            sentences.append(f"{who} {verbs[count > 1 and not is_whole]}, and {cost} a year {fate}.")
    return " ".join(sentences)
