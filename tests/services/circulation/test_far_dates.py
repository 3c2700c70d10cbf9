"""A date that is too far ahead or back is refused as that, wherever it is given."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from services import BadInput, Selection
from services.transfer.reading import cells
from tests.support.world import HAMLET, LAPTOP, MAYA

TOO_FAR_AHEAD = "is too far ahead. The latest date is 2199-12-31"


@pytest.mark.parametrize(
    "command",
    [
        "/renew 2999-01-01",
        f"/renew {HAMLET} 2999-01-01",
        f"/book {LAPTOP} 2999-01-01 10-12",
        f"/book {LAPTOP} 4 feb 2999 10-12",
        "/book hamlet 2999-01-01 10-12",
        "/book 2999-01-01 10:00 to 12:00",
    ],
)
def test_the_desk_says_that_a_date_is_too_far_ahead(admin, command):
    assert admin(MAYA, HAMLET, command) == "CARD OUT STOP"
    assert TOO_FAR_AHEAD in admin.last_row_text


def test_a_title_that_ends_like_a_far_year_can_be_booked(world, admin):
    world.add_item("PJ1", "Epson 3000", kind="equipment")
    admin(MAYA, "/book Epson 3000 4 feb 10-12")
    assert world.report("bookings", "title") == ["Epson 3000"]


@pytest.mark.parametrize("read", [cells.day, cells.moment])
def test_an_import_says_that_a_date_is_too_far_ahead(read):
    with pytest.raises(BadInput, match=TOO_FAR_AHEAD):
        read("2999-01-01", month_first=False)


@pytest.mark.parametrize(
    ("when", "message"),
    [
        (datetime.min.replace(tzinfo=UTC), "too far back"),
        (datetime.max.replace(tzinfo=UTC), "too far ahead"),
    ],
)
def test_a_program_is_told_that_a_time_is_at_an_end_of_the_calendar(world, when, message):
    lending = world.site.lending
    world.lend(MAYA, HAMLET)
    calls = [
        lambda: lending.checkout(world.admin, MAYA, LAPTOP, due=when),
        lambda: lending.renew(world.admin, HAMLET, due=when),
        lambda: lending.take_back(world.admin, HAMLET, on=when),
        lambda: world.site.standing.set_expiry(world.admin, MAYA, when),
        lambda: world.report(Selection("takings", end=when.date())),
    ]
    for call in calls:
        with pytest.raises(BadInput, match=message):
            call()


def test_a_program_may_still_give_an_end_of_the_calendar_for_no_limit(world):
    assert world.site.standing.set_expiry(world.admin, MAYA, date.max).expires_on == date.max
    details = world.site.patrons.file(world.admin, MAYA).details
    world.site.patrons.update(world.admin, MAYA, details, replace(details, phone="555 0100"))
    assert world.site.patrons.file(world.admin, MAYA).details.expires_on == date.max

    world.lend(MAYA, HAMLET)
    assert world.report(Selection("activity", start=date.min), "checkouts") == [1]
