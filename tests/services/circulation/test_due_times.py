"""Choosing a due time, renewing to one, and moving a whole day's loans."""

from datetime import date

import pytest

from services import BadInput, NotAllowed
from tests.support.world import BOOKS, HAMLET, JOSE, LAPTOP, MAYA, OTHELLO, TUNDE, at


@pytest.mark.parametrize(
    ("typed", "due"),
    [
        ("16:30", at("2027-02-01 16:30")),
        ("4:30pm", at("2027-02-01 16:30")),
        ("4.30 PM", at("2027-02-01 16:30")),
        ("12pm", at("2027-02-01 12:00")),
        ("+2h", at("2027-02-01 12:00")),
        ("+1h30", at("2027-02-01 11:30")),
        ("+45min", at("2027-02-01 10:45")),
        ("tomorrow 10:00", at("2027-02-02 10:00")),
        ("9am tomorrow", at("2027-02-02 09:00")),
        ("monday 16:00", at("2027-02-01 16:00")),
        ("monday 09:00", at("2027-02-08 09:00")),
        ("3 feb at noon", at("2027-02-03 12:00")),
        ("2027-02-03 12:15am", at("2027-02-03 00:15")),
        ("2027-02-03T18:00:00Z", at("2027-02-03 12:00")),
        (at("2027-02-03 12:00"), at("2027-02-03 12:00")),
        ("+2m", date(2027, 4, 1)),
        ("+2", date(2027, 2, 3)),
        (at("2027-02-03 00:00"), date(2027, 2, 3)),
        (at("2027-02-01 10:00"), date(2027, 2, 1)),
    ],
    ids=str,
)
def test_a_loan_is_due_when_it_was_asked_to_be(world, typed, due):
    assert world.lend(MAYA, LAPTOP, due=typed).loan.due == due


@pytest.mark.parametrize(
    ("typed", "why"),
    [
        ("9:30", "already passed"),
        ("25:00", "not a date or a time"),
        ("13pm", "not a date or a time"),
        ("soon 10:00", "not a date or a time"),
        ("2027-03-14 02:30", "clocks go forward"),
    ],
)
def test_a_time_that_cannot_be_is_refused(world, typed, why):
    with pytest.raises(BadInput, match=why):
        world.lend(MAYA, LAPTOP, due=typed)


def test_hours_ahead_are_elapsed_hours_across_a_clock_change(world):
    world.clock.set("2027-03-14 01:00")
    assert world.lend(MAYA, LAPTOP, due="+2h").loan.due == at("2027-03-14 04:00")


def test_a_time_when_the_desk_is_shut_moves_on_to_opening(world):
    world.set("opening-hours", "09:00-17:00")
    assert world.lend(MAYA, LAPTOP, due="17:00").loan.due == at("2027-02-01 17:00")
    assert world.lend(MAYA, HAMLET, due="18:00").loan.due == at("2027-02-02 09:00")


def test_a_renewal_runs_to_a_chosen_time_if_that_is_later_and_not_too_late(world):
    def renew(due):
        return world.site.lending.renew(world.clerk, LAPTOP, due=due)[0]

    world.lend(MAYA, LAPTOP, due="12:00")
    assert [each.name for each in renew("11:00").refusals] == ["no-later"]
    assert [each.name for each in renew("+12m").refusals] == ["too-long"]
    assert renew("4:30pm").loan.due == at("2027-02-01 16:30")
    world.undo()
    assert world.account(MAYA).loans[0].due == at("2027-02-01 12:00")


def test_the_desk_renews_to_a_time_given_with_the_item_or_before_it(world, clerk):
    clerk(MAYA, "/due 12:00", LAPTOP, "/due tomorrow", HAMLET)
    assert clerk(f"/renew {LAPTOP} 2027-02-01 14:00") == "RENEW"
    assert clerk("/due +6h", f"/renew {LAPTOP}", OTHELLO) == "NOTE RENEW OUT"
    assert clerk(f"/renew {LAPTOP} 9:00", "/renew 9:00") == "STOP STOP"
    assert clerk("/returns", "/due friday", f"/renew {HAMLET}") == "NOTE RENEW"
    assert dict(world.report("on-loan", "barcode", "due")) == {
        LAPTOP: at("2027-02-01 16:00"),
        HAMLET: date(2027, 2, 5),
        OTHELLO: date(2027, 2, 15),
    }


def test_a_date_chosen_before_a_card_is_not_that_patrons(clerk):
    clerk("/due friday", MAYA, OTHELLO)
    assert clerk.rows[-1].note == "due Mon 15 Feb"


def test_a_snow_day_moves_just_that_days_loans_and_can_be_undone(world):
    world.set("closed-weekdays", "thu")
    for patron, item, due in (
        (MAYA, OTHELLO, "tuesday"),
        (TUNDE, LAPTOP, "tuesday 15:00"),
        (JOSE, HAMLET, "wednesday"),
    ):
        world.lend(patron, item, due=due)
    before = world.report("on-loan")
    world.clock.set("2027-02-03 09:00")
    move = world.site.lending.move_due
    assert move(world.admin, "2 feb", "thursday", dry_run=True).count == 2
    assert world.report("on-loan") == before
    assert move(world.admin, "yesterday", "thursday").to == date(2027, 2, 5)
    assert world.report("on-loan", "barcode", "due", "renewals") == [
        (HAMLET, date(2027, 2, 3), 0),
        (LAPTOP, at("2027-02-05 15:00"), 0),
        (OTHELLO, date(2027, 2, 5), 0),
    ]
    assert (world.report("overdue"), world.report("journal", "action")[0]) == (
        [],
        "due date change",
    )
    with pytest.raises(NotAllowed):
        world.undo()
    world.undo(world.admin)
    assert world.report("on-loan") == before


def test_the_desk_asks_before_moving_and_keeps_the_patron(world, admin):
    admin(MAYA, OTHELLO)
    assert (admin("/move-due 15 feb to 22 feb"), admin.last_row_text) == (
        "ASK",
        "1 loan due on Mon 15 Feb Ctrl+Y moves them to Mon 22 Feb",
    )
    assert admin(HAMLET, "/yes") == "OUT"
    assert (admin("/move-due 2027-02-15 2027-02-22", "/yes"), admin.open_patron) == (
        "ASK MOVED",
        MAYA,
    )
    assert world.report("on-loan", "due") == [date(2027, 2, 22)] * 2


def test_a_new_end_of_term_says_what_it_leaves_alone(new_world):
    world = new_world("textbooks")
    world.set("max-due-date", "2027-05-14")
    for book in BOOKS[:3]:
        world.lend(MAYA, book)
    world.lend(MAYA, OTHELLO, due="2027-05-10")
    world.set("max-due-date", "2027-05-07")
    left = world.site.lending.left_behind(world.admin, date(2027, 5, 14))
    assert left.summary == "This leaves alone 3 loans due on 2027-05-14 and 1 loan due later."
    assert left.at_old_end.to == date(2027, 5, 7)
