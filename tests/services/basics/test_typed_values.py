from datetime import UTC, date, datetime

import pytest

from services import BadInput
from services.basics import dates, money, text, times

TODAY = date(2027, 2, 1)


@pytest.mark.parametrize(
    ("typed", "cents"),
    {
        "2.5": 250,
        "2,50": 250,
        "$2.50": 250,
        "2,50 €": 250,
        ".05": 5,
        "3": 300,
        "1,234.50": 123450,
        "1.234,5": 123450,
    }.items(),
)
def test_amounts_are_understood(typed, cents):
    assert money.parse(typed) == cents


@pytest.mark.parametrize("typed", ["", "$", "-1", "1,500", "2.505", "1e3", "nan", "two", "9" * 12])
def test_a_doubtful_amount_is_refused(typed):
    with pytest.raises(BadInput):
        money.parse(typed)


@pytest.mark.parametrize(
    ("typed", "options", "expected"),
    [
        ("2027-05-14", {}, "2027-05-14"),
        ("2027-05-04", {"month_first": False}, "2027-05-04"),
        ("14 May", {}, "2027-05-14"),
        ("May 14, 2028", {}, "2028-05-14"),
        ("5 Jan", {}, "2028-01-05"),
        ("14 May", {"past": True}, "2026-05-14"),
        ("friday", {}, "2027-02-05"),
        ("Mon", {}, "2027-02-08"),
        ("friday", {"past": True}, "2027-01-29"),
        ("+2w", {}, "2027-02-15"),
        ("-1", {}, "2027-01-31"),
        ("03/04/2027", {}, "2027-03-04"),
        ("03/04/2027", {"month_first": False}, "2027-04-03"),
        ("3.4", {"month_first": False}, "2027-04-03"),
    ],
)
def test_dates_are_understood(typed, options, expected):
    assert str(dates.parse(typed, TODAY, **{"month_first": True} | options)) == expected


@pytest.mark.parametrize(
    "typed",
    [
        "",
        "May",
        "100443",
        "2027-02-30",
        "14 May 15:00",
        pytest.param("1 a " * 999, id="long"),
        "soon",
    ],
)
def test_a_doubtful_date_is_refused(typed):
    with pytest.raises(BadInput, match="is not a date"):
        dates.parse(typed, TODAY, month_first=True)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("2999-01-01", "is too far ahead. The latest date is 2199-12-31."),
        ("9999-01-01", "is too far ahead. The latest date is 2199-12-31."),
        ("20270-01-01", "is too far ahead. The latest date is 2199-12-31."),
        ("1 Jan 2200", "is too far ahead. The latest date is 2199-12-31."),
        ("+9999w", "is too far ahead. The latest date is 2199-12-31."),
        ("+10000d", "is too far ahead. The number can be at most 9999."),
        ("1899-12-31", "is too far back. The earliest date is 1900-01-01."),
        ("-9999m", "is too far back. The earliest date is 1900-01-01."),
        ("-10000", "is too far back. The number can be at most 9999."),
    ],
)
def test_a_date_out_of_range_is_refused_with_the_limit(typed, message):
    with pytest.raises(BadInput) as caught:
        dates.parse(typed, TODAY, month_first=True)
    assert str(caught.value) == f"'{typed}' {message}"


@pytest.mark.parametrize("typed", ["1900-01-01", "2199-12-31"])
def test_the_limits_themselves_are_dates(typed):
    assert str(dates.parse(typed, TODAY, month_first=True)) == typed


@pytest.mark.parametrize(
    "typed", ["2999-01-01", "2999-01-01T10:00Z", "1 jan 2999 4pm", "+10000h", "+10000min"]
)
def test_a_time_out_of_range_is_refused_with_the_limit(typed):
    with pytest.raises(BadInput, match=r"too far ahead.*(2199-12-31|9999)") as caught:
        times.parse(typed, datetime(2027, 2, 1, tzinfo=UTC), month_first=True, field="end")
    assert caught.value.field == "end"


def test_folding_ignores_case_accents_and_punctuation():
    assert text.fold("Bjørn O’Malley-GARCÍA, Straße") == "bjorn omalley garcia strasse"
