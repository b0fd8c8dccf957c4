"""One reader serves the four small tables, so each is tried with the same habits of typing."""

import calendar
import io

import openpyxl
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.analysis.maintenance_log import read_log
from plr_notebook.fleet.listing import list_systems
from plr_notebook.owner.yield_model import read_model
from plr_notebook.plant.inventory import with_inverters
from plr_notebook.report.workbook import Sheet, workbook_bytes

KWH = [12010, 15300, 24950, 31120, 36310, 37340, 39420, 35290, 27030, 19760, 12480, 10390]
# Headings, units, rows, how it is read, and what must come of it.
TABLES = {
    "fleet": (
        ["name", "path", "capacity"],
        ["", "", "Wp"],
        [["A", "a.csv", 25000], ["B", "b.csv", 1250.5]],
        lambda path: [each.site.capacity_kw for each in list_systems(path)[0]],
        [25, 1.2505],
    ),
    "inverters": (
        ["inverter", "module", "size"],
        ["", "", "Wp"],
        [["A", "x", 25000], ["B", "y", 1250.5]],
        lambda path: [each.capacity_kw for each in with_inverters(plr.Site(), path)[0].inverters.values()],
        [25, 1.2505],
    ),
    "log": (
        ["date", "work", "size"],
        ["", "", "%"],
        [["2020-03-01", "meter replaced", -1.5], ["2021-03-01", "meter replaced", 2.25]],
        lambda path: [event.size for event in read_log(path).events],
        [-1.5, 2.25],
    ),
    "budget": (
        ["month", "note", "energy"],
        ["", "", "kWh"],
        [[name, "plan", kwh] for name, kwh in zip(calendar.month_name[1:], KWH, strict=True)],
        lambda path: read_model(path).monthly["energy_kwh"].tolist(),
        KWH,
    ),
}


def joined(rows, separator=",", number=str):
    return "\n".join(separator.join(cell if isinstance(cell, str) else number(cell) for cell in row) for row in rows)


HABITS = {
    "plain": joined,
    "German": lambda rows: joined(rows, ";", lambda x: f"{x:,}".translate(str.maketrans(",.", ".,"))),
    "accountant": lambda rows: joined(rows, ",", lambda x: f'"{x:,}"' if x > 0 else f"({-x})"),
    "Swiss, with tabs": lambda rows: joined(rows, "\t", lambda x: f"{x:,}".replace(",", "’")),
    "title and blank lines": lambda rows: f"Plant 7, as of May\n\n{joined(rows)}\n\n \n,,\n",
    "rules and a total": lambda rows: joined([*rows[:2], ["---"] * 3, *rows[2:], ["-"] * 3, ["Total", "", 9]]),
    "headings again": lambda rows: joined([*rows[:3], *rows[:2], *rows[3:]]),
    "Markdown": lambda rows: joined([["", *row, ""] for row in (rows[0], [":--"] * 3, *rows[1:])], " | "),
    "declared separator": lambda rows: f"sep=;\r\n{joined(rows, ';')}",
}


@pytest.mark.parametrize("habit", [*HABITS, "workbook"])
@pytest.mark.parametrize("kind", TABLES)
def test_habits(kind, habit, tmp_path):
    headings, units, rows, read, expected = TABLES[kind]
    path = tmp_path / ("table.xlsx" if habit == "workbook" else "table.csv")
    if habit == "workbook":
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"Plant": ["Roof"]}).to_excel(book, sheet_name="Cover", index=False)
            pd.DataFrame([units, *rows], columns=headings).to_excel(book, startrow=2, startcol=1, index=False)
    else:
        path.write_text(HABITS[habit]([headings, units, *rows]), encoding="utf-8")
    assert read(path) == pytest.approx(expected)


def capacities(heading, cells, separator=";"):
    text = joined([["inverter", heading], *([f"INV {at}", cell] for at, cell in enumerate(cells))], separator)
    site, notes = with_inverters(plr.Site(), io.StringIO(text))
    return [each.capacity_kw for each in site.inverters.values()], " ".join(notes)


@pytest.mark.parametrize(
    ("heading", "cells", "separator", "expected", "why"),
    [
        ("Size (Wp)", ["25.000"], ",", [25], "too small"),
        ("Size (Wp)", ["250.000"], ";", [250], "three decimals"),
        ("kWp", ["1.250", "980", "22,5"], ";", [1250, 980, 22.5], "another decimal mark"),
        ("kWp", ["1.250", "980"], ";", [1250, 980], "near the other"),
        ("kWp", ["5.125", "7"], ";", [5.125, 7], "near the other"),
        ("kWp", ["5,125"], ";", [5.125], "as is usual"),
        ("kWp", ["5.125", "980"], ",", [5.125, 980], ""),
        ("Size (k Wp)", ["5", "1.2 MWp", "900 Wp"], ",", [5, 1200, 0.9], ""),
    ],
)
def test_evidence_for_a_mark(heading, cells, separator, expected, why):
    found, notes = capacities(heading, cells, separator)
    assert found == expected
    assert why in notes and bool(why) == bool(notes)


def test_without_evidence_a_number_is_refused(tmp_path):
    with pytest.raises(plr.PLRError, match=r"INV 0.*1\.250 may have .* thousands mark"):
        capacities("kWp", ["1.250", "2.500"])
    (tmp_path / "fleet.csv").write_text("name;path;kWp\nA;a.csv;1.250\nB;b.csv;")
    first, second = list_systems(tmp_path / "fleet.csv")[0]
    assert "thousands mark" in first.fault and not second.fault


@pytest.mark.parametrize("text", ["1: 98, 25: 84.8", "{1:98,25:84.8}", "98 % at 1, 84,8 % at 25 years"])
def test_a_warranty_as_it_is_typed(text):
    def warranty(cell):
        site, _ = with_inverters(plr.Site(), pd.DataFrame({"inverter": ["A"], "Garantie": [cell]}))
        return site.inverters["A"].warranty

    assert warranty(text) == warranty({1: 98, 25: 84.8}) == {1: 98, 25: 84.8}
    with pytest.raises(plr.PLRError, match="as in '1: 98"):
        warranty(f"{text}, 30 years")


def test_a_budget_with_self_consumption(tmp_path):
    frame = pd.DataFrame({"E_Solar (kWh)": 400, "E_Grid (kWh)": KWH}, calendar.month_name[1:])
    assert read_model(frame).monthly["energy_kwh"].tolist() == [kwh + 400 for kwh in KWH]


@pytest.mark.parametrize("form", ["{:.1f}", "{:,.0f}", "{:,.2f}"])
@pytest.mark.parametrize("marks", [",.", ".,"])
def test_a_budget_of_one_column(form, marks, tmp_path):
    lines = (form.format(kwh).translate(str.maketrans(",.", marks)) for kwh in KWH)
    (tmp_path / "budget.csv").write_text("\n".join(lines))
    assert read_model(tmp_path / "budget.csv").monthly["energy_kwh"].tolist() == KWH


def test_a_written_workbook_opens_and_keeps_long_text():
    long = "".join(f"{n} 😀 " for n in range(9000))
    content = workbook_bytes({"Summary": Sheet(pd.DataFrame({"Author": ["A\uffffB"], "Conclusions": [long]}))})
    author, first, *rest = list(openpyxl.load_workbook(io.BytesIO(content))["Summary"].values)[1]
    assert author == "A\ufffdB"
    assert first.removesuffix(" [continued from cell C2 on]") + "".join(rest) == long
