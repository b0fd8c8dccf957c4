import datetime as dt

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.core.dates import date_in_words, parse_date

FIRST_OF_FEBRUARY = [
    *("2017-02-01", "2017/2/1", "20170201", "2017-02", "02/2017", "01.02.2017", "1.2.17", " 1. 2. 2017 "),
    *("1 Feb 2017", "February 1, 2017", "01-Feb-17", "February 2017", dt.date(2017, 2, 1), np.datetime64("2017-02-01")),
]


@pytest.mark.parametrize("text", FIRST_OF_FEBRUARY, ids=str)
def test_ways_to_write_one_date(text):
    assert parse_date(text) == pd.Timestamp(2017, 2, 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("13/02/2017", "13 February 2017"),
        ("2/13/2017 2:30 PM", "13 February 2017, 14:30"),
        ("02/02/2017", "2 February 2017"),
        ("01.02.2017 14:00", "1 February 2017, 14:00"),
    ],
)
def test_a_date_with_one_reading_is_taken(text, words):
    assert date_in_words(text) == words


@pytest.mark.parametrize("text", ["01/02/2017", "1-2-2017", "01/02/2017 10:00"])
def test_an_ambiguous_date_is_refused_with_both_readings(text):
    with pytest.raises(plr.PLRError, match=r"1 February 2017.* or 2 January 2017"):
        parse_date(text)


@pytest.mark.parametrize("text", ["", "today", "1 Feb", "31.02.2017", "02.13.2017", "14:00", 2017, None, pd.NaT])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(plr.PLRError, match="not a date"):
        parse_date(text)


def test_excluded_periods_read_dotted_dates_day_first():
    (period,) = plr.steps.Exclude(periods=[("01.02.2017", "10.02.2017")]).periods
    assert period.in_words() == "1 February 2017 to 9 February 2017"  # the end itself is not excluded
