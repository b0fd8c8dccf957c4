"""The manual's glossary in a report. A report must work offline, so it carries the terms that it uses."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_ENTRY = re.compile(
    r"^## ([^\n]+)\n(?:<!-- Reports also say: ([^\n]+) -->\n)?(.*?)(?=^## |\Z)", re.MULTILINE | re.DOTALL
)
_NOT_PROSE = re.compile(r"<pre>.*?</pre>|<[^>]*>", re.DOTALL)


@dataclass(frozen=True)
class Term:
    name: str
    meaning: str
    pattern: re.Pattern[str]

    @property
    def anchor(self) -> str:
        return "term-" + re.sub(r"\W+", "-", self.name.lower())


def glossary_file() -> Path:
    """A wheel holds it in the package, and a checkout in the manual."""
    packaged = Path(__file__).with_suffix(".md")
    return packaged if packaged.is_file() else Path(__file__).resolve().parents[2] / "docs" / "glossary.md"


@cache
def terms() -> tuple[Term, ...]:
    entries = _ENTRY.findall(glossary_file().read_text(encoding="utf-8"))
    return tuple(
        Term(name, " ".join(text.split()), _pattern([name, *also.split(", ")])) for name, also, text in entries
    )


def terms_in(*markup: str) -> list[Term]:
    """The terms that these pieces of HTML use, in the glossary's order."""
    prose = _NOT_PROSE.sub(" ", " ".join(markup))
    return [term for term in terms() if term.pattern.search(prose)]


def _pattern(spellings: Iterable[str]) -> re.Pattern[str]:
    words = (r"[\s-]".join(map(re.escape, re.split("[ -]", spelling))) for spelling in spellings if spelling)
    return re.compile(rf"(?<!\w)(?:{'|'.join(words)})s?\b", re.IGNORECASE)
