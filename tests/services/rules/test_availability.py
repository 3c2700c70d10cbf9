"""The one function that says what is free, beside counting by hand and trying every way."""

from datetime import timedelta
from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from services.rules.availability import AvailabilityPlan, StockClaim
from services.rules.calendar import Calendar
from tests.support.world import ZONE, at

COPIES = frozenset({1, 2, 3})
SPANS = st.tuples(st.integers(0, 7), st.integers(1, 4)).map(lambda s: (s[0], s[0] + s[1]))


def hour(number):
    return at("2027-02-01 08:00") + timedelta(hours=number)


def use(start, end, **more):
    return StockClaim(hour(start), hour(end), **more)


def can_be_served(uses):
    """By giving each a copy, in every way that there is."""
    ways = product(*([each.copy] if each.copy else COPIES for each in uses))
    return any(
        not any(
            way[a] == way[b] and uses[a].overlaps(uses[b].start, uses[b].end)
            for a in range(len(uses))
            for b in range(a)
        )
        for way in ways
    )


@given(st.lists(st.tuples(SPANS, st.integers(1, 3)), max_size=6), SPANS)
def test_free_is_stock_less_the_peak(booked, span):
    plan = AvailabilityPlan(9, frozenset(), tuple(use(*s, count=n, booking=1) for s, n in booked))
    peak = max(sum(n for (a, b), n in booked if a <= h < b) for h in range(*span))
    assert plan.free(*map(hour, span)) == 9 - peak


@given(st.lists(st.tuples(SPANS, st.sampled_from([None, None, 1, 2])), max_size=7))
def test_nothing_that_could_be_served_is_turned_down_and_the_stock_is_never_passed(asked):
    taken = []
    for number, (span, copy) in enumerate(asked, 1):
        wanted = use(*span, copy=copy, booking=number)
        if AvailabilityPlan(3, COPIES, tuple(taken)).room_for(wanted):
            taken.append(wanted)
        else:
            assert not can_be_served([*taken, wanted])
    assert all(sum(u.overlaps(hour(h), hour(h + 1)) for u in taken) <= 3 for h in range(12))
    assert AvailabilityPlan(3, COPIES, tuple(taken)).shortfalls() == {}


def test_two_copies_that_are_each_free_for_half_the_time_serve_nobody():
    plan = AvailabilityPlan(2, frozenset({1, 2}), (use(0, 1, copy=1), use(1, 2, copy=2, booking=1)))
    assert [plan.free(hour(a), hour(b)) for a, b in ((0, 1), (1, 2), (0, 2))] == [1, 1, 0]


def test_a_loan_cannot_take_the_one_copy_that_could_serve_a_booking_throughout():
    plan = AvailabilityPlan(
        2, frozenset({1, 2}), (use(1, 4, booking=1), use(3, 4, copy=2, booking=2))
    )
    assert [plan.first_clash(use(0, 2, copy=each)) for each in (1, 2)] == [hour(1), None]


def test_a_turnaround_skips_closed_days_in_both_directions():
    calendar, day = Calendar(ZONE, frozenset({6})), timedelta(days=1)
    saturday, monday = at("2027-02-06 12:00"), at("2027-02-08 12:00")
    assert calendar.add_skipping_closed_days(saturday, day) == monday
    assert calendar.add_skipping_closed_days(monday, -day) == saturday


def spare_in_the_worst_stretch(uses, first, last):
    """By counting for every stretch of whole hours, as the manual defines it."""
    spares = []
    for begins in range(first, last):
        for ends in range(begins + 1, last + 1):
            start = hour(begins)
            end = hour(ends)
            taken = {other.copy for other in uses if other.copy and other.overlaps(start, end)}
            needed = [
                other
                for other in uses
                if not other.copy and other.start <= start < end <= other.end
            ]
            spares.append(len(COPIES) - len(taken) - len(needed))
    return min(spares)


@given(st.lists(st.tuples(SPANS, st.sampled_from([None, None, 1, 2, 3])), max_size=9), SPANS)
def test_free_and_the_first_clash_agree_with_counting_every_stretch(booked, span):
    uses = [use(*when, copy=copy, booking=number) for number, (when, copy) in enumerate(booked, 1)]
    plan = AvailabilityPlan(3, COPIES, uses)
    first, last = span
    full = [at for at in range(first, last) if spare_in_the_worst_stretch(uses, first, at + 1) < 1]
    assert plan.free(hour(first), hour(last)) == spare_in_the_worst_stretch(uses, first, last)
    assert plan.first_clash(use(first, last)) == (hour(full[0]) if full else None)


@given(st.lists(st.tuples(SPANS, st.sampled_from([None, None, 1, 2, 9])), max_size=9))
def test_the_short_bookings_are_those_that_would_not_fit_after_the_earlier_ones(booked):
    uses = [use(*when, copy=copy, booking=number) for number, (when, copy) in enumerate(booked, 1)]
    served = []
    for booking in uses:
        if AvailabilityPlan(3, COPIES, served).room_for(booking):
            served.append(booking)
    left_out = {booking.booking: 1 for booking in uses if booking not in served}
    assert AvailabilityPlan(3, COPIES, uses).shortfalls() == left_out
