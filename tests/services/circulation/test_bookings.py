"""Booking ahead. It is Monday at ten, equipment goes out for four hours, and there are three."""

from datetime import date, timedelta

import pytest

from services import Actor, BadInput, DeskError, Override, Refused, Selection
from tests.support.world import CABLE, HAMLET, JOSE, LAPTOP, MAYA, PRIYA, TUNDE, at

ONE, TWO, THREE = "PJ1", "PJ2", "PJ3"


@pytest.fixture
def world(new_world):
    world = new_world("helpdesk")
    for code in (ONE, TWO, THREE):
        world.add_item(code, "Projector", kind="equipment")
    yield world
    assert world.site.check(world.admin) == []


@pytest.fixture
def book(world):
    def book(patron, start, end, item=ONE, actor=None, **options):
        return world.site.bookings.book(actor or world.clerk, patron, item, start, end, **options)

    return book


def free(world, start, end, item=ONE):
    return world.site.bookings.availability(world.clerk, item, start, end).free


def states(world):
    return world.report(Selection("bookings", sort="number"), "state")


def refusal(call, *arguments, **options):
    with pytest.raises(Refused) as caught:
        call(*arguments, **options)
    return caught.value


def test_bookings_that_do_not_overlap_use_up_nothing_and_back_to_back_ones_fit(world, book):
    book(MAYA, "thu 10:00", "12:00", count=2)
    book(TUNDE, "thu 12:00", "14:00", count=3)
    assert [free(world, f"thu {a}", b) for a, b in (("9am", "11am"), ("9am", "1pm"))] == [1, 0]
    assert (free(world, "now", "+4h"), free(world, "thu 14:00", "15:00")) == (3, 3)


def test_a_refusal_names_the_clash_and_the_nearest_time_with_the_turnaround(world, book):
    world.set("turnaround", "30m")
    book(MAYA, "thu 10:00", "12:00", count=3)
    assert str(refusal(book, TUNDE, "thu 12:00", "13:00")) == (
        "None free then (booking 1). The nearest free time is Thu 04 Feb 12:30 to 13:30"
    )
    assert str(refusal(book, TUNDE, "thu 9:00", "10:00")).endswith("08:30 to 09:30")
    book(TUNDE, "thu 12:30", "13:30")
    assert book(JOSE, "thu 11:00", "12:00", actor=world.admin, override=Override()).state == "short"


def test_a_turnaround_does_not_count_a_closed_day(world, book):
    world.set("turnaround", "1d")
    world.set("closed-weekdays", "sun")
    book(MAYA, "sat 10:00", "12:00", LAPTOP)
    assert [free(world, f"8 feb {h}:00", "+1h", LAPTOP) for h in (11, 12)] == [0, 1]


def test_a_booking_keeps_to_hours_the_rule_and_the_patrons_standing(world, book):
    world.set("opening-hours", "09:00-17:00")
    world.set("rule.any.equipment", "limit=2")
    world.site.standing.set_delinquent(world.admin, JOSE, True)
    world.site.standing.set_expiry(world.admin, PRIYA, "wed")
    for arguments, count, name in (
        ((MAYA, "thu 8:00", "10:00"), 1, "closed"),
        ((MAYA, "thu 16:00", "18:00"), 1, "closed"),
        ((MAYA, "thu 9:00", "14:00"), 1, "too-long"),
        ((MAYA, "thu 9:00", "10:00"), 3, "limit"),
        ((JOSE, "thu 9:00", "10:00"), 1, "delinquent"),
        ((PRIYA, "thu 9:00", "10:00"), 1, "expired"),
    ):
        (only,) = refusal(book, *arguments, count=count).refusals
        assert (only.name, only.overridden_by) == (name, "admin")
    assert not refusal(book, MAYA, "thu 9:00", "10:00", count=4).overridable
    assert book(MAYA, "thu 13:00", "17:00").end == at("2027-02-04 17:00")
    assert book(MAYA, "thu", "fri", HAMLET).end == at("2027-02-05 17:00")


@pytest.mark.parametrize(("start", "end"), [("9:00", "11:00"), ("thu 12:00", "11:00"), ("x", "y")])
def test_a_period_that_cannot_be_is_refused(book, start, end):
    with pytest.raises(BadInput):
        book(MAYA, start, end)


def test_any_copy_fills_it_from_a_little_before_and_part_can_be_collected(world, book):
    book(MAYA, "11:00", "13:00", count=2)
    book(TUNDE, "13:00", "15:00", count=3)
    world.clock.set("2027-02-01 10:30")
    first = world.lend(MAYA, THREE)
    assert (first.loan.due, first.booking, first.warnings) == (at("2027-02-01 13:00"), 1, ())
    world.clock.set("2027-02-01 12:50")
    assert (states(world)[0], world.lend(MAYA, TWO).booking) == ("part collected", 1)
    assert (states(world)[0], world.undo().action) == ("collected", "checkout")
    assert states(world)[0] == "part collected"


def test_it_cannot_be_collected_early_out_of_somebody_elses_time(world, book):
    book(TUNDE, "10:00", "10:20", LAPTOP)
    book(MAYA, "10:20", "12:00", LAPTOP)
    assert world.refusals(MAYA, LAPTOP) == {"booked": "admin"}


def test_a_walk_in_is_shortened_and_then_refused_and_an_override_flags_the_booking(world, book):
    world.set("turnaround", "10m")
    book(MAYA, "12:00", "14:00", count=2)
    assert world.lend(TUNDE, ONE).loan.due == at("2027-02-01 14:00")
    cut = world.lend(JOSE, TWO)
    assert (cut.loan.due, cut.warnings) == (
        at("2027-02-01 11:50"),
        ("Shortened: booked by Maya Chen from today 12:00",),
    )
    world.clock.set("2027-02-01 11:40")
    why = refusal(world.lend, PRIYA, THREE)
    assert str(why) == "Booked by Maya Chen from today 12:00 (booking 1)"
    forced = world.lend(PRIYA, THREE, world.admin, override=Override())
    assert forced.warnings == ("Booking 1 is 1 short: Maya Chen, today 12:00",)


def test_a_renewal_is_shortened_or_refused_and_a_station_is_told_no_name(world, book):
    world.lend(TUNDE, LAPTOP)
    book(MAYA, "15:00", "16:00", LAPTOP)
    assert world.renew(LAPTOP).loan.due == at("2027-02-01 15:00")
    assert [each.name for each in world.renew(LAPTOP).refusals] == ["booked"]
    book(MAYA, "10:05", "11:00", HAMLET)
    told = world.site.self_service.submit(Actor.device("kiosk"), "1", HAMLET, JOSE, None)
    assert (told.ok, told.text) == (False, "Booked by another patron from today 10:05 (booking 2)")


def test_a_copy_booked_for_next_week_goes_out_today_but_not_through_its_time(world, book):
    book(MAYA, "+7d", "+7d", HAMLET, this_copy=True)
    book(MAYA, "12:00", "13:00", this_copy=True)
    assert world.lend(TUNDE, HAMLET).loan.due == at("2027-02-08 00:00")
    assert world.lend(TUNDE, TWO).warnings == ()
    assert "Copy PJ1 is not free" in str(refusal(book, JOSE, "12:30", "14:00", this_copy=True))
    world.clock.set("2027-02-01 12:00")
    assert (world.lend(MAYA, THREE).booking, world.lend(MAYA, ONE).booking) == (None, 2)


def test_an_overdue_copy_is_out_until_it_is_back_and_flags_the_last_booked(world, book):
    world.lend(JOSE, ONE)
    book(MAYA, "thu 10:00", "12:00", count=2)
    book(TUNDE, "thu 9:00", "11:00")
    world.clock.set("2027-02-01 14:01")
    assert (states(world), free(world, "fri", "fri")) == (["booked", "short"], 2)
    assert (world.site.bookings.count_short_soon(world.clerk), world.report("today", "to_do")) == (
        1,
        ["short", "overdue"],
    )
    world.back(ONE)
    assert states(world) == ["booked", "booked"]


def test_a_repair_a_loss_or_a_missing_part_says_which_booking_it_leaves_short(world, book):
    book(MAYA, "thu 10:00", "12:00", count=3)
    book(TUNDE, "thu 10:00", "12:00", LAPTOP)
    lending, clerk = world.site.lending, world.clerk
    said = "Booking {} is {} short: {}, Thu 04 Feb 10:00"
    assert lending.mark(clerk, ONE, "maintenance").warnings == (said.format(1, 1, "Maya Chen"),)
    assert lending.lose(clerk, TWO).queue_changes == (said.format(1, 2, "Maya Chen"),)
    assert world.back(LAPTOP, missing="sleeve").warnings == (said.format(2, 1, "Tunde Okafor"),)
    assert world.site.bookings.change(clerk, 1, count=2).short == 1
    assert lending.mark(clerk, ONE, "repaired").warnings == ()


def test_a_booking_made_later_does_not_stop_the_first_being_collected(world, book):
    book(MAYA, "10:00", "12:00", count=2)
    book(TUNDE, "10:00", "12:00")
    world.site.lending.mark(world.clerk, THREE, "maintenance")
    assert world.refusals(TUNDE, ONE) == {"booked": "admin"}
    assert [world.lend(MAYA, each).loan.due for each in (ONE, TWO)] == [at("2027-02-01 12:00")] * 2


def test_a_no_show_lapses_by_itself_and_no_later_setting_brings_it_back(world, book):
    book(MAYA, "11:00", "14:00", LAPTOP)
    book(MAYA, "12:00", "14:00")
    world.clock.set("2027-02-01 11:29")
    assert free(world, "now", "+1h", LAPTOP) == 0
    world.clock.set("2027-02-01 11:30")
    assert (free(world, "now", "+1h", LAPTOP), world.set("no-show", "none")) == (1, "none")
    world.clock.set("2027-02-01 13:59")
    assert states(world) == ["lapsed", "booked"]
    assert world.site.bookings.change(world.clerk, 1, start="15:00").state == "booked"


def test_things_lent_by_count_are_booked_and_a_consumable_is_not(world, book):
    world.add_stock(5)
    world.add_stock(5, "BIN-AA", "Battery", consumable=True)
    book(MAYA, "12:00", "14:00", CABLE, count=4)
    assert world.lend(TUNDE, CABLE).loan.due == at("2027-02-01 14:00")
    assert world.lend(JOSE, CABLE, count=2).loan.due == at("2027-02-01 12:00")
    world.back(CABLE, held_by=JOSE, count=2)
    world.clock.set("2027-02-01 12:00")
    assert (world.lend(MAYA, CABLE, count=4).booking, states(world)) == (1, ["collected"])
    assert not refusal(book, MAYA, "13:00", "14:00", "BIN-AA").overridable


def test_a_queue_waits_for_a_copy_that_is_booked_and_a_held_copy_is_not_booked(world, book):
    book(MAYA, "tue 10:00", "12:00", LAPTOP)
    assert world.reserve(TUNDE, LAPTOP).barcode is None
    world.site.bookings.cancel(world.clerk, 1)
    assert world.report("pull-list", "patron") == [TUNDE]
    assert [free(world, day, day, LAPTOP) for day in ("tue", "wed")] == [0, 1]


def test_a_booker_comes_before_the_queue_and_after_a_no_show_the_queue_is_served(world, book):
    for item in (LAPTOP, HAMLET):
        book(MAYA, "10:00", "12:00", item)
        world.reserve(TUNDE, item)
    assert world.lend(MAYA, LAPTOP).booking == 1
    world.clock.advance(days=1)
    assert world.report("pull-list", "barcode") == [HAMLET]


def test_a_move_does_not_clash_with_itself_and_is_undone_only_while_the_old_time_is_free(
    world, book
):
    bookings = world.site.bookings
    book(MAYA, "thu 10:00", "12:00", LAPTOP)
    assert bookings.change(world.clerk, 1, start="thu 11:00").end == at("2027-02-04 13:00")
    assert (world.undo().action, free(world, "thu 12:00", "13:00", LAPTOP)) == ("booking change", 1)
    bookings.cancel(world.clerk, 1)
    book(TUNDE, "thu 10:00", "11:00", LAPTOP, world.other_clerk)
    with pytest.raises(DeskError, match="no longer free"):
        world.undo()
    world.undo(world.other_clerk)
    world.undo()
    assert states(world) == ["booked", "cancelled"]


def test_a_weekly_booking_lists_its_clashes_first_and_keeps_its_hour_over_a_clock_change(
    world, book
):
    book(TUNDE, "11 mar 11:00", "12:00", LAPTOP)
    asked = (world.clerk, MAYA, LAPTOP, "4 mar 10:00", "12:00", "18 mar")
    first = world.site.bookings.book_weekly(*asked)
    assert (first.booked, first.free, first.clashes[0][0]) == ((), 2, at("2027-03-11 10:00"))
    made = world.site.bookings.book_weekly(*asked, skip_clashes=True).booked
    assert [each.start for each in made] == [at("2027-03-04 10:00"), at("2027-03-18 10:00")]
    assert made[0].start.utcoffset() != made[1].start.utcoffset()
    world.undo()
    assert states(world) == ["booked", "cancelled", "cancelled"]


def test_the_hour_that_comes_twice_is_two_hours(world, book):
    world.clock.set("2027-11-06 12:00")
    book(MAYA, "2027-11-07T01:00-05:00", "2027-11-07T01:00-06:00", LAPTOP)
    book(TUNDE, "2027-11-07T01:00-06:00", "+1h", LAPTOP)
    timeline = world.site.bookings.timeline(world.clerk, "laptop", skip=12, count=4)
    assert [start.hour for start, _ in timeline.slots] == [0, 1, 1, 2]
    assert timeline.models[0].free == (1, 0, 0, 1)


def test_bookings_follow_their_patron_through_a_merge_a_deletion_and_an_erasure(world, book):
    book(MAYA, "thu 10:00", "12:00")
    world.site.patrons.merge(world.admin, TUNDE, MAYA)
    assert world.report("bookings", "patron") == [TUNDE]
    assert world.site.patrons.delete(world.clerk, TUNDE) == ("Cancelled 1 booking.",)
    world.site.privacy.erase(world.admin, TUNDE)
    assert world.report("bookings", "patron", "state") == [(None, "cancelled")]


def test_notices_confirm_a_booking_remind_of_it_and_tell_of_a_recall(world, book):
    def kinds():
        world.site.notices.send(world.admin)
        return sorted(world.report(Selection("outbox", "waiting"), "kind"))

    book(MAYA, "thu 10:00", "12:00")
    assert kinds() == ["booked"]
    world.clock.advance(days=2)
    world.lend(JOSE, HAMLET, due="+3w")
    world.reserve(TUNDE, HAMLET)
    world.site.lending.recall(world.clerk, HAMLET)
    assert kinds() == ["booking-soon", "recalled"]


def test_a_recall_keeps_the_minimum_and_the_notice_and_stops_renewal(world):
    def recall():
        return world.site.lending.recall(world.clerk, HAMLET).due

    world.lend(MAYA, HAMLET, due="+3w")
    assert refusal(recall).refusals[0].name == "not-wanted"
    waiting = world.reserve(TUNDE, HAMLET)
    assert recall() == date(2027, 2, 8)
    world.undo()
    world.clock.advance(days=10)
    assert recall() == date(2027, 2, 11) + timedelta(3)
    world.site.reservations.cancel(world.clerk, waiting.id)
    assert [each.name for each in world.renew(HAMLET).refusals] == ["recalled"]


@pytest.mark.parametrize(
    ("typed", "count", "start", "end"),
    [
        ("thu 10-12", 1, "04 10:00", "04 12:00"),
        ("2x projector thu 2-4", 2, "04 14:00", "04 16:00"),
        ("PJ2 11-1", 1, "01 11:00", "01 13:00"),
        ("tomorrow 10:30-12:00", 1, "02 10:30", "02 12:00"),
        ("4 feb 8-10pm", 1, "04 20:00", "04 22:00"),
        ("2 x PJ1 thu 22:00 to fri 1:00", 2, "04 22:00", "05 01:00"),
    ],
)
def test_the_desk_books_the_last_item_or_the_one_named(world, clerk, typed, count, start, end):
    assert (clerk(MAYA, "/find projector", f"/book {typed}"), clerk.open_patron) == (
        "CARD FIND BOOK",
        MAYA,
    )
    (made,) = world.account(MAYA).bookings
    assert (made.count, made.start, made.end) == (
        count,
        at(f"2027-02-{start}"),
        at(f"2027-02-{end}"),
    )


def test_the_desk_shows_a_booking_offers_the_free_weeks_and_is_not_fooled_by_a_card(
    world, clerk, book
):
    book(TUNDE, "11 feb 10:00", "11:00", LAPTOP)
    assert clerk(MAYA, f"/book {LAPTOP} thu 10-12 weekly until 18 feb", "/yes") == "CARD STOP BOOK"
    assert (clerk(f"/book {LAPTOP} fri 10-12{TUNDE}"), clerk.open_patron) == ("STOP", None)
    assert (clerk(TUNDE), clerk.last_row_text) == (
        "CARD",
        "Tunde Okafor Booking 1: Laptop, Thu 11 Feb 10:00 to 11:00",
    )
    assert (clerk("/unbook"), states(world)) == ("UNBOOK", ["cancelled", "booked", "booked"])
