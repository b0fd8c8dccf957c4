"""Which row of a log is its header, and what each column holds."""

import re
from dataclasses import dataclass
from typing import Any

from plr_notebook.readers.small.dates import folded, is_date
from plr_notebook.readers.small.sheets import Row, SourceSheet
from plr_notebook.readers.small.table import SmallTable, is_blank, is_filler, table_below

# The first that matches a column's name is its role. English, German, Spanish, French, Italian, Portuguese and Dutch.
_ROLES = {
    "ignored": r"technic|techniker|tecnico|\bby\b|\bwho\b|\bwer\b|author|contractor|company|firma|empresa|\bcost|kosten"
    r"|ticket|invoice|^(id|no|nr|n|ref)$|\bnext\b|\bdue\b|nachste|entered|created|modified|printed|person|operator",
    "end": r"\b(end|ended|to|until|till|stop|finish|finished|bis|ende|fin|final|hasta|fine|fim|ate|tot|eind|einde)\b"
    r"|^(end|eind)dat|resolved|restored|closed|completed",
    "duration": r"duration|dauer|duracion|duree|durata|duracao|duur|^(days|hours|tage|stunden|dias|jours|giorni)$",
    "start": r"\bdate|datum|fecha|\bdata\b|\b(day|when|from|tag|wann|von|desde|dia|jour|quand|dal|van|timestamp)\b"
    r"|start|begin|inicio|debut|inizio",
    "time": r"^(time|zeit|uhrzeit|hora|heure|ora|tijd)$",
    "status": r"status|^(state|estado|statut|etat|stato|done|erledigt)$",
    "size": r"size|magnitude|percent|prozent|grosse|groesse|tamano|taille|^(change|step|anderung|cambio)( pct)?$",
    "channel": r"channel|component|komponente|equip|device|asset|object|objekt|gerat|bauteil|kanal|canal|appareil"
    r"|dispositivo|onderdeel|^(sensor|item|part|where)$",
    "note": r"\bnot[ae]s?\b|notiz|comment|kommentar|coment|remar[kq]|bemerk|anmerk|descri|beschreib|detail|detalle"
    r"|observa|osserva|opmerking|omschrijving|text",
    "kind": r"kind|type|\btyp\b|tipo|categor|kategor|event|evenement|ereignis|activ|attivit|atividade|action|accion"
    r"|aktion|\bwork\b|task|\bwhat\b|\bart\b|\bwas\b|massnahme|tatigkeit|arbeit|vorgang|interven|trabajo|travaux|soort",
}
_HEAD_ROWS = 40


@dataclass(frozen=True)
class Columns:
    table: SmallTable
    roles: list[str]

    def cells(self, row: list[Any], *roles: str) -> list[Any]:
        """A row's filled cells with these roles. Those beyond the header are the rest of a note with commas."""
        padded = self.roles + ["note"] * len(row)
        return [cell for cell, role in zip(row, padded, strict=False) if role in roles and not is_blank(cell)]

    def name_of(self, role: str) -> str:
        """The heading, with its unit."""
        at = self.roles.index(role) if role in self.roles else None
        return "" if at is None else f"{self.table.headings[at]} {self.table.units[at]}".strip()


def columns_of(sheet: SourceSheet) -> Columns | None:
    """None if no column holds dates. A column whose name says nothing is judged by its cells."""
    table = table_below(sheet, _header(sheet.rows))
    width, roles = len(table.headings), [_role(name) for name in table.headings]
    filled = [[cell for cell in table.column(at) if not is_blank(cell)] for at in range(width)]
    dates = [sum(map(is_date, cells)) for cells in filled]
    named = [at for at in range(width) if roles[at] == "start" and (dates[at] or not any(dates))]
    dated = [at for at in range(width) if dates[at] and 2 * dates[at] >= len(filled[at])]
    if not named and not dated:
        return None
    start = max(named or dated, key=lambda at: (2 * dates[at] >= max(dates), roles[at] != "ignored", -at))
    for at, cells in enumerate(filled):
        if at == start:
            roles[at] = "start"
        elif at == start + 1 and at in dated and not roles[at] and "end" not in roles:
            roles[at] = "end"
        elif roles[at] in ("start", "end") and cells and all(map(_is_time_of_day, cells)):
            roles[at] = "time" if roles[at] == "start" else "end_time"
        elif roles[at] in ("", "start"):
            has_words = at not in dated and any(re.search(r"[^\W\d]{3}", str(cell)) for cell in cells)
            roles[at] = "note" if has_words else "ignored"
    return Columns(table, roles)


def _is_time_of_day(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", str(cell).strip()))


def _role(name: str) -> str:
    words = " ".join(re.findall(r"[a-z]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]))))
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), "size" if "%" in name else "")


def _header(rows: list[Row]) -> int | None:
    """The row that names most roles, the dates among them; or else the one above the first entry."""
    head = rows[:_HEAD_ROWS]
    has_date = [any(map(is_date, row)) for row in head]
    wide = [
        at
        for at, row in enumerate(head)
        if not (has_date[at] or is_filler(row)) and sum(cell != "" for cell in row) > 1
    ]
    roles = {at: {_role(str(cell)) for cell in head[at] if len(str(cell)) < 40} - {""} for at in wide}
    first_entry = has_date.index(True) if any(has_date) else len(head)
    named = [at for at in wide if "start" in roles[at] and sum(has_date[:at]) <= 2]
    if named:
        return max(named, key=lambda at: len(roles[at]))
    return max((at for at in wide if at < first_entry), default=None)
