from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from foxspec.inputs.names import name_key
from foxspec.inputs.values import parse_angle, parse_date, parse_number


@pytest.mark.parametrize(
    "text",
    [
        "2007-03-26",
        "2007/3/26",
        "20070326",
        "26.03.2007",
        "26/03/2007",
        "3/26/2007",
        "26 Mar 2007",
        "March 26th, 2007",
        "26-MAR-2007",
        "2007-03-26 00:00:00",
        "3/26/2007 12:00:00 AM",
    ],
)
def test_spellings_of_a_date(text):
    assert parse_date(text) == date(2007, 3, 26)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("03/04/2007", "ambiguous"),
        ("26/03/07", "four-digit"),
        ("2007-02-30", "calendar"),
        ("2007-03-26T03:10", "time of day"),
        ("39167", "not a date"),
    ],
)
def test_doubtful_dates_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_date(text)


@pytest.mark.parametrize(
    ("text", "value"), [("0,70", 0.7), ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1 234,5", 1234.5), ("1E-3", 0.001)]
)
def test_spellings_of_a_number(text, value):
    assert parse_number(text) == value


def test_a_comma_before_three_digits_needs_the_file_to_settle_it():
    with pytest.raises(ValueError, match="ambiguous"):
        parse_number("1,234")
    assert parse_number("1,234", decimal_comma=True) == 1.234


@pytest.mark.parametrize("text", ["01:44:04.08", "1 44 4,08", "01h44m04.08s", "26.017", "26,0170", "26°01′01.2″"])
def test_spellings_of_a_right_ascension(text):
    assert parse_angle(text, hours=True) == pytest.approx(26.017)


@given(st.sampled_from("+-"), st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999))
def test_a_declination_keeps_its_sign_even_at_zero_degrees(sign, degrees, minutes, centiseconds):
    size = degrees + minutes / 60 + centiseconds / 360_000
    assert parse_angle(f"{sign}{degrees:02}:{minutes:02}:{centiseconds / 100:05.2f}", hours=False) == pytest.approx(
        size if sign == "+" else -size
    )


@given(
    st.dates(date(1900, 1, 1), date(2099, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]),
)
def test_a_date_is_read_rightly_or_called_ambiguous(day, form):
    try:
        assert parse_date(day.strftime(form)) == day
    except ValueError as error:
        assert "ambiguous" in str(error) and day.day <= 12


def test_spellings_of_a_name():
    assert len({name_key(name) for name in ("HD 10700", "hd10700", "HD_010700", "HD-10700")}) == 1
    assert name_key("Gl 699") == name_key("GJ699")
    assert name_key("BD+12 345") != name_key("BD-12 345")
