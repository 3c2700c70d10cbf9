"""The short cuts through long periods and many loans give what the long way gives."""

from dataclasses import replace
from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

from hypothesis import given
from hypothesis import strategies as st

from services.rules import fines
from services.rules.availability import NEVER, AvailabilityPlan, StockClaim
from services.rules.calendar import DAY, Calendar
from services.rules.renewal_plan import RenewalPlan
from tests.support.world import at

START = at("2027-02-01 00:00").astimezone(ZoneInfo("UTC"))
TIMES = st.integers(0, 23).map(time)
CALENDARS = st.builds(
    Calendar,
    # In Havana the clocks change at midnight.
    st.sampled_from([ZoneInfo("America/Chicago"), ZoneInfo("America/Havana")]),
    st.frozensets(st.integers(0, 6), max_size=3),
    st.frozensets(st.dates(date(2027, 2, 1), date(2027, 4, 1)), max_size=40),
    st.dictionaries(st.integers(0, 6), st.tuples(TIMES, TIMES)),
)


def hour(number):
    return START + timedelta(hours=number)


class DayByDay(Calendar):
    def total(self, measure, start, end):
        return measure(self, start, end)


@given(CALENDARS, st.integers(0, 2000), st.integers(1, 9000), st.sampled_from(["day", "hour"]))
def test_lateness_measured_in_blocks_is_lateness_measured_day_by_day(calendar, due, late, period):
    plain = DayByDay(calendar.zone, calendar.closed_weekdays, calendar.closed_dates, calendar.hours)
    now = hour(due + late)
    for due_at in (hour(due), calendar.end_of(calendar.day_of(hour(due)))):
        expected = fines.lateness(due_at, now, plain, period)
        assert fines.lateness(due_at, now, calendar, period) == expected


@given(CALENDARS, st.lists(st.dates(date(2027, 2, 1), date(2027, 4, 1)), min_size=5))
def test_a_remembered_way_out_of_a_closure_is_the_nearest_open_day(calendar, days):
    for day in days:
        for step in (DAY, -DAY):
            onward = (day + step * count for count in range(99))
            assert calendar.nearest_open_day(day, step) == next(filter(calendar.is_open, onward))


BOOKINGS = st.lists(
    st.tuples(st.integers(0, 9), st.integers(1, 5), st.sampled_from([None, None, None, 1, 2])),
    max_size=5,
)
LOAN_ENDS = st.sampled_from([hour(1), hour(3), NEVER])


@given(BOOKINGS, st.lists(st.tuples(LOAN_ENDS, st.integers(4, 12)), min_size=4, max_size=4))
def test_a_run_of_renewals_clashes_where_a_fresh_plan_would(booked, loans):
    # Two single copies, and two things from a bin.
    renewals = dict(zip([1, -1, 2, -2], loans, strict=True))
    uses = [StockClaim(START, end, copy=key) for key, (end, _) in renewals.items()]
    for number, (start, length, copy) in enumerate(booked, 1):
        uses.append(StockClaim(hour(start), hour(start + length), copy=copy, booking=number))
    fresh = AvailabilityPlan(4, frozenset({1, 2}), uses)
    running = RenewalPlan(fresh)
    for key, (_, wanted_end) in renewals.items():
        wanted = StockClaim(START, hour(wanted_end), copy=key if key > 0 else None)
        fresh = fresh.without(copy=key)
        clash = fresh.first_clash(wanted)
        assert running.first_clash(key, wanted) == clash
        end = max(clash or wanted.end, hour(1))
        fresh.add(replace(wanted, end=end, copy=key))
        running.move_end(key, end)
