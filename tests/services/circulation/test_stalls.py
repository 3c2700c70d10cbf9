"""No request keeps the other desks waiting. Work is counted in function calls, and never timed."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta

import pytest

from services import Actor, BadInput, CopyDetails, Override, Refused, TitleDetails
from services.circulation.bookings import booking_edits, nearest_free_time
from services.people import passwords, sign_in
from tests.support.terminal import PATIENCE
from tests.support.world import CABLE, HAMLET, JOSE, LAPTOP, MAYA, PASSWORD, TUNDE, at

PROJECTORS = [f"PJ{number}" for number in range(1, 6)]
FIRST_DAY = date(2027, 2, 2)
SIGNED_IN_MAYA = Actor("patron", "Maya Chen", "patron", "lobby", patron_id=1)


@pytest.fixture
def world(new_world):
    return new_world("helpdesk")


def book_each_projector_weekly(world, weeks):
    """Book each of five copies from 10 to 12, each on its own day of the week."""
    for days_later, code in enumerate(PROJECTORS):
        world.add_item(code, "Projector", kind="equipment")
        day = FIRST_DAY + timedelta(days_later)
        until = day + timedelta(weeks=weeks - 1)
        world.site.bookings.book_weekly(
            world.clerk, TUNDE, code, f"{day} 10:00", "12:00", until, this_copy=True
        )


def book_a_year_by_mistake(world, actor):
    return world.site.bookings.book(actor, MAYA, "PJ1", f"{FIRST_DAY} 10:00", "+52w")


def be_refused(call, *arguments, **options):
    with pytest.raises(Refused, match="None free then"):
        call(*arguments, **options)


def calls_under_the_lock(world, request, *, at_most=None):
    """Make the request, and count the function calls that it makes with the write lock held."""
    database = world.site._store.database
    write = database.write
    calls = 0

    def count(_frame, event, _argument):
        nonlocal calls
        if event in ("call", "c_call"):
            calls += 1
        if at_most and calls > at_most:
            pytest.fail(f"More than {at_most} calls were made with the write lock held.")

    @contextmanager
    def counted_write(**options):
        with write(**options) as connection:
            sys.setprofile(count)
            try:
                yield connection
            finally:
                sys.setprofile(None)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "write", counted_write)
        request()
    return calls


# Each of these sets up a site of the given size, and returns the request to make of it.


def a_year_long_booking(world, size):
    book_each_projector_weekly(world, weeks=size)
    return lambda: be_refused(book_a_year_by_mistake, world, world.clerk)


def a_booking_changed_to_a_year(world, size):
    book_each_projector_weekly(world, weeks=size)
    change = world.site.bookings.change
    number = world.site.bookings.book(world.clerk, MAYA, "PJ1", "tue 9:00", "10:00").number
    return lambda: be_refused(change, world.clerk, number, end="+52w")


def a_weekly_series(world, size):
    book_each_projector_weekly(world, weeks=size)
    book_weekly = world.site.bookings.book_weekly
    return lambda: book_weekly(world.clerk, MAYA, "PJ1", "tue 11:00", "13:00", f"+{size}w")


def a_checkout_with_a_far_due_date(world, size):
    book_each_projector_weekly(world, weeks=size)
    world.site.bookings.book_weekly(world.clerk, MAYA, "PJ1", "tue 11:00", "13:00", f"+{size}w")
    return lambda: world.lend(JOSE, "PJ1", world.admin, due="2199-01-01")


def a_repair_among_many_bookings(world, size):
    book_each_projector_weekly(world, weeks=size)
    return lambda: world.site.lending.mark(world.clerk, "PJ1", "maintenance")


def renewing_many_from_a_booked_bin(world, size):
    world.add_stock(4 * size)
    world.lend(TUNDE, CABLE, count=4 * size)
    world.site.bookings.book_weekly(
        world.clerk, MAYA, CABLE, "15:00", "16:00", f"+{size}w", count=size
    )
    renew = world.site.lending.renew
    return lambda: renew(world.admin, CABLE, override=Override())


def returning_many_with_a_date(world, size):
    world.add_stock(4 * size)
    world.lend(TUNDE, CABLE, count=4 * size)
    world.clock.advance(days=9)
    return lambda: world.back(CABLE, count=4 * size, on="yesterday")


def fine_by_renewing(world, count):
    """Lend from a bin, and renew it all when it is late. Return the day on which it was due."""
    world.set("rule.any.equipment", "fine=0.01/hour")
    world.add_stock(count)
    due = world.lend(TUNDE, CABLE, count=count).loan.due
    world.clock.advance(days=3)
    world.site.lending.renew(world.admin, CABLE, override=Override())
    assert world.account(TUNDE).balance > 0
    return due.date()


def returning_many_dated_before_a_renewal_that_fined_them(world, size):
    due_day = fine_by_renewing(world, count=4 * size)
    return lambda: world.back(CABLE, count=4 * size, on=due_day)


def returning_many_that_are_years_late(world, size):
    world.set("closed-weekdays", "sat, sun")
    world.set("opening-hours", "09:00-17:00")
    world.set("rule.any.equipment", "fine=0.01/hour")
    world.add_stock(size)
    world.lend(TUNDE, CABLE, count=size)
    world.clock.advance(weeks=4 * size)
    return lambda: world.back(CABLE, count=size)


def a_checkout_before_a_long_closure(world, size):
    book_each_projector_weekly(world, weeks=size)
    world.set("turnaround", "1h")
    world.set("closed-dates", f"2027-02-02..{FIRST_DAY + timedelta(weeks=size)}")
    return lambda: world.lend(JOSE, "PJ1")


def a_kit_with_every_part_missing(world, size):
    parts = tuple(f"lens {number}" for number in range(4 * size))
    world.site.catalogue.add_item(
        world.clerk, CopyDetails("KIT1", parts=parts), TitleDetails("Kit")
    )
    return lambda: world.site.lending.mark_missing(world.clerk, "KIT1", *parts)


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    "set_up",
    [
        a_year_long_booking,
        a_booking_changed_to_a_year,
        a_weekly_series,
        a_checkout_with_a_far_due_date,
        a_repair_among_many_bookings,
        renewing_many_from_a_booked_bin,
        returning_many_with_a_date,
        returning_many_dated_before_a_renewal_that_fined_them,
        returning_many_that_are_years_late,
        a_checkout_before_a_long_closure,
        a_kit_with_every_part_missing,
    ],
)
def test_five_times_the_size_is_little_more_than_five_times_the_work(new_world, set_up):
    def count_calls(size, at_most=None):
        world = new_world("helpdesk")
        return calls_under_the_lock(world, set_up(world, size), at_most=at_most)

    count_calls(size=2)  # The first run of each statement also compiles it.
    small = count_calls(size=10)
    assert small < count_calls(size=50, at_most=6 * small) <= 6 * small


@pytest.mark.parametrize("counts", [[4], [1, 1, 1, 1]])
def test_fines_are_reversed_alike_whether_loans_come_back_together_or_singly(world, counts):
    due_day = fine_by_renewing(world, count=4)
    assert world.account(TUNDE).balance == 4 * 68
    # This waives the whole of the first fine, so none of that one is reversed.
    world.site.accounts.waive(world.admin, TUNDE, 68, "goodwill")
    returns = [world.back(CABLE, count=count, on=due_day) for count in counts]
    # Each of the others is still fined for the ten hours until the end of that day.
    assert sum(returned.fine_reversed for returned in returns) == 3 * 58
    assert world.account(TUNDE).balance == 3 * 10


def test_refusing_a_year_holds_the_lock_no_longer_than_an_ordinary_booking(world):
    book_each_projector_weekly(world, weeks=40)

    def book_two_hours():
        world.site.bookings.book(world.clerk, MAYA, "PJ1", f"{FIRST_DAY} 14:00", "+2h")

    def refuse_a_year():
        with pytest.raises(Refused, match=r"None free then \(booking 1, 2, 3\)"):
            book_a_year_by_mistake(world, SIGNED_IN_MAYA)

    refuse_a_year()  # The first run of each statement also compiles it.
    ordinary = calls_under_the_lock(world, book_two_hours)
    assert calls_under_the_lock(world, refuse_a_year, at_most=ordinary) <= ordinary


def test_joining_a_long_queue_for_a_booked_title_is_little_more_work_than_a_short_one(world):
    world.site.bookings.book_weekly(world.clerk, TUNDE, LAPTOP, "15:00", "16:00", "+20w")

    def join(code):
        world.add_patron(code)
        return calls_under_the_lock(world, lambda: world.reserve(code, LAPTOP))

    calls = [join(f"9000{number:04}") for number in range(20)]
    assert calls[-1] < 2 * calls[2]


def lend_while_held_up(world, monkeypatch, slow_step, request):
    """Lend at another desk while the request is stopped in its slow step. Return its outcome."""
    module, name = slow_step
    step = getattr(module, name)
    has_begun = threading.Event()
    may_go_on = threading.Event()

    def held_up(*arguments):
        has_begun.set()
        assert may_go_on.wait(PATIENCE)
        return step(*arguments)

    monkeypatch.setattr(module, name, held_up)
    with ThreadPoolExecutor() as pool:
        outcome = pool.submit(request)
        try:
            assert has_begun.wait(PATIENCE)
            world.lend(JOSE, HAMLET, world.other_clerk)
            assert not outcome.done()
        finally:
            may_go_on.set()
    assert world.loans() == {HAMLET: JOSE}
    return outcome


@pytest.mark.parametrize("call", ["book", "change", "book_weekly"])
def test_another_desk_lends_while_a_free_time_is_looked_for(world, monkeypatch, call):
    bookings = world.site.bookings
    bookings.book(world.clerk, TUNDE, LAPTOP, "thu 10:00", "12:00")
    own = bookings.book(SIGNED_IN_MAYA, MAYA, LAPTOP, "fri 10:00", "12:00")
    asked = (SIGNED_IN_MAYA, MAYA, LAPTOP, "thu 10:00", "12:00")
    requests = {
        "book": lambda: bookings.book(*asked),
        "change": lambda: bookings.change(SIGNED_IN_MAYA, own.number, start="thu 10:00"),
        "book_weekly": lambda: bookings.book_weekly(*asked, "+3w"),
    }
    outcome = lend_while_held_up(
        world, monkeypatch, (nearest_free_time, "free_period"), requests[call]
    )
    reason = outcome.result().clashes[0][1] if call == "book_weekly" else str(outcome.exception())
    assert reason.endswith("The nearest free time is Thu 04 Feb 12:00 to 14:00")


@pytest.mark.parametrize(
    ("slow_step", "call"),
    [
        ((sign_in, "_is_scan"), "sign in"),
        ((passwords, "matches"), "sign in"),
        ((passwords, "hash_unchecked"), "change password"),
        ((passwords, "hash_unchecked"), "set password"),
        ((passwords, "hash_unchecked"), "set PIN"),
    ],
)
def test_another_desk_lends_while_a_secret_is_checked(world, monkeypatch, slow_step, call):
    site = world.site
    requests = {
        "sign in": lambda: site.sign_in("dana", PASSWORD, "lobby"),
        "change password": lambda: site.sign_in.change_password(
            world.clerk, PASSWORD, "another one"
        ),
        "set password": lambda: site.patrons.set_password(world.clerk, MAYA, PASSWORD),
        "set PIN": lambda: site.patrons.set_pin(world.clerk, MAYA, "1234"),
    }
    assert lend_while_held_up(world, monkeypatch, slow_step, requests[call]).exception() is None


def test_an_override_covers_the_refusal_that_was_shown_with_its_suggestion(world):
    asked = (world.admin, MAYA, LAPTOP, "thu 10:00", "12:00")
    world.site.bookings.book(*asked)
    with pytest.raises(Refused, match="The nearest free time") as shown:
        world.site.bookings.book(*asked)
    override = Override(covers=shown.value.refusals)
    assert world.site.bookings.book(*asked, override=override).state == "short"
    # Now two bookings are in the way, which is not what was shown.
    with pytest.raises(Refused, match="booking 1, 2"):
        world.site.bookings.book(*asked, override=override)


def test_a_signed_in_patron_has_a_limit_of_bookings_and_the_desk_has_none(world, monkeypatch):
    monkeypatch.setattr(booking_edits, "MOST_FOR_A_SIGNED_IN_PATRON", 3)
    bookings = world.site.bookings
    limit = "You can have up to 3 bookings at once"
    with pytest.raises(BadInput, match=limit):
        bookings.book_weekly(SIGNED_IN_MAYA, MAYA, LAPTOP, "thu 10:00", "12:00", "+4w")
    series = bookings.book_weekly(SIGNED_IN_MAYA, MAYA, LAPTOP, "thu 10:00", "12:00", "+3w")
    assert len(series.booked) == 3
    with pytest.raises(BadInput, match=limit):
        bookings.book(SIGNED_IN_MAYA, MAYA, LAPTOP, "fri 10:00", "12:00")
    bookings.book(world.clerk, MAYA, LAPTOP, "fri 10:00", "12:00")
    assert bookings.change(SIGNED_IN_MAYA, 1, start="thu 11:00").state == "booked"


def test_of_several_from_a_bin_only_those_that_a_booking_needs_are_cut_short(world):
    world.add_stock(5)
    world.lend(TUNDE, CABLE, count=4)
    world.site.bookings.book(world.clerk, MAYA, CABLE, "15:00", "16:00", count=2)
    world.site.bookings.book(world.clerk, JOSE, CABLE, "17:00", "18:00", count=3)
    renewed = world.site.lending.renew(world.clerk, CABLE)
    assert [result.loan.due.hour for result in renewed] == [18, 18, 17, 15]


def test_a_week_that_clashes_with_the_turnaround_of_the_last_is_listed_as_a_clash(world):
    world.set("turnaround", "1d")
    world.set("closed-dates", "2027-02-05..2027-02-10")
    series = world.site.bookings.book_weekly(
        world.clerk, MAYA, LAPTOP, "thu 10:00", "12:00", "18 feb", skip_clashes=True
    )
    assert [start for start, _ in series.clashes] == [at("2027-02-11 10:00")]
    assert [booking.state for booking in series.booked] == ["booked", "booked"]


@pytest.mark.parametrize("span", [{"count": 0}, {"count": 10**9}, {"skip": -1}, {"skip": 10**9}])
def test_a_timeline_of_an_impossible_span_is_refused_with_the_limit(world, span):
    with pytest.raises(BadInput, match=r"must be a number from [01] to 10000"):
        world.site.bookings.timeline(world.clerk, **span)


def test_every_call_says_that_a_date_is_out_of_range_and_gives_the_limit(world):
    site = world.site
    admin = world.admin
    world.lend(TUNDE, HAMLET)
    calls = [
        lambda when: site.lending.checkout(admin, MAYA, LAPTOP, due=when),
        lambda when: site.lending.renew(admin, HAMLET, due=when),
        lambda when: site.lending.take_back(admin, HAMLET, on=when),
        lambda when: site.lending.move_due(admin, "today", when),
        lambda when: site.bookings.book(admin, MAYA, LAPTOP, "now", when),
        lambda when: site.bookings.availability(admin, LAPTOP, when, "+1h"),
        lambda when: site.bookings.slot_at(admin, when),
    ]
    limits = {
        "2999-01-01": "too far ahead. The latest date is 2199-12-31",
        date.max: "too far ahead. The latest date is 7999-12-31",
        date.min: "too far back. The earliest date is 1900-01-01",
    }
    for call in calls:
        for when, message in limits.items():
            with pytest.raises(BadInput, match=message):
                call(when)
    with pytest.raises(BadInput, match="too far back"):
        site.bookings.book(admin, MAYA, LAPTOP, datetime.min.replace(tzinfo=UTC), "now")
    with pytest.raises(BadInput, match=r"too far ahead\. The latest date is 2199-12-31"):
        site.standing.set_expiry(admin, MAYA, "2999-01-01")
    with pytest.raises(BadInput, match=r"too far ahead.* until 2028-02-09"):
        site.bookings.book_weekly(admin, MAYA, LAPTOP, "thu 10:00", "12:00", "2028-02-10")


def test_the_desk_says_that_an_expiry_is_too_far_ahead(admin):
    assert admin(MAYA, "/expires 2999-01-01") == "CARD STOP"
    assert "'2999-01-01' is too far ahead. The latest date is 2199-12-31" in admin.last_row_text
