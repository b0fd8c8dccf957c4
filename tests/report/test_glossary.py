import re

import plr_notebook as plr
from plr_notebook.report.glossary import glossary_file, terms, terms_in


def test_every_heading_of_the_glossary_is_a_term_in_plain_text():
    headings = re.findall(r"^## (.*)", glossary_file().read_text(encoding="utf-8"), re.MULTILINE)
    assert [term.name for term in terms()] == headings
    assert [term.name for term in terms() if not term.meaning or re.search(r"[`*<\[]", term.meaning)] == []


def test_terms_are_found_in_prose_as_whole_words():
    markup = '<p title="soiling">Two findings, year on year, with a 95 % interval in a plaudit.</p><pre>recipe</pre>'
    assert [term.name for term in terms_in(markup)] == ["Confidence interval", "Finding", "Year-on-year"]


def test_a_report_explains_the_terms_that_it_links_to(tmp_path):
    page = plr.analyze(plr.simulate(years=3, step="1D")).report(tmp_path / "report.html").read_text(encoding="utf-8")
    linked, explained = (set(re.findall(rf'{start}(term-[\w-]+)"', page)) for start in ('href="#', 'id="'))
    assert linked == explained > {"term-gradual-loss", "term-confidence-interval"}
    assert "term-shrinkage-estimate" not in explained and page.startswith("<!DOCTYPE html>")
