"""Each figure against a plain count over a generated history, around both clock changes."""

import random
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import partial

import pytest

from services import Refused, Selection
from tests.support.world import BOOKS, CABLE, HAMLET, JOSE, LAPTOP, MAYA, PRIYA, TUNDE, ZONE, at

LAPTOPS = [LAPTOP, "200002", "200003"]
ITEMS = {
    **dict.fromkeys(LAPTOPS, ("Laptop", "equipment")),
    HAMLET: ("Hamlet [DVD]", "dvd"),
    **{code: (f"Book {code[-1]}", "book") for code in BOOKS[:3]},
}
CATEGORIES = {MAYA: "student", TUNDE: "student", JOSE: "student", PRIYA: "faculty"}
DAY = timedelta(1)


@dataclass
class Lent:
    item: str
    patron: str
    at: datetime
    back: datetime | None = None


def day_of(instant):
    return instant.astimezone(ZONE).date()


def moments(dice, change):
    """Each midnight has something on either side of it."""
    for day in (change + step * DAY for step in range(-4, 4)):
        midnight = at(f"{day} 00:00")
        seconds = {-1, 0, *(dice.randrange(1, 22 * 3600) for _ in range(9))}
        yield from (datetime.fromtimestamp(midnight.timestamp() + s, UTC) for s in sorted(seconds))


@pytest.fixture(params=[date(2027, 3, 14), date(2027, 11, 7)], ids=str)
def history(request, world):
    dice, loans, paid = random.Random(str(request.param)), [], []
    world.set("rule.any.any", "period=30d limit=20 fine=0.00/day")
    for code in LAPTOPS[1:]:
        world.site.catalogue.add_like(world.clerk, LAPTOP, code)
    for now in moments(dice, request.param):
        world.clock.now = now
        item, patron = dice.choice(list(ITEMS)), dice.choice(list(CATEGORIES))
        out = next((each for each in loans if each.item == item and not each.back), None)
        world.back(item) if out else world.lend(patron, item)
        if dice.random() < 0.2:
            world.undo()
        elif out:
            out.back = now
        else:
            loans.append(Lent(item, patron, now))
        if dice.random() < 0.3:
            world.site.accounts.charge(world.clerk, patron, cents := dice.randint(1, 999), "ink")
            world.site.accounts.pay(world.clerk, patron, cents)
            paid.append((day_of(now), Decimal(cents) / 100))
    world.clock.advance(days=3)
    for each in (each for each in loans if each.patron == JOSE and not each.back):
        each.back = world.clock.now
        world.back(each.item)
    world.site.privacy.erase(world.admin, JOSE)
    periods = [(request.param + a * DAY, request.param + b * DAY) for a, b in SPANS]
    return loans, paid, periods


SPANS = [(0, 0), (-1, -1), (1, 1), (-3, 0), (0, 2), (-20, 4)]
FIRST_DAY = {
    "day": lambda day: day,
    "week": lambda day: day - day.weekday() * DAY,
    "month": lambda day: day.replace(day=1),
}


def test_every_figure_is_what_a_plain_count_gives(world, history):
    loans, paid, periods = history
    assert {each.patron for each in loans} == set(CATEGORIES)
    for first, last in periods:
        for check in (by_time, of_use, of_utilisation, of_the_overview):
            check(world, loans, paid, first, last)
    assert world.site.check(world.admin) == []


def by_time(world, loans, paid, first, last):
    for by, group in FIRST_DAY.items():

        def counted(pairs, group=group):
            sums = Counter()
            for day, amount in pairs:
                sums[group(day)] += amount * (first <= day <= last)
            return +sums

        def reported(name, key, by=by):
            asked = Selection(name, start=first, end=last, by=by)
            rows = world.report(asked, "day", key)
            assert world.site.reports.totals(world.admin, asked).sums[key] == sum(
                n for _, n in rows
            )
            return +Counter(dict(rows))

        assert reported("activity", "checkouts") == counted((day_of(e.at), 1) for e in loans)
        back = ((day_of(each.back), 1) for each in loans if each.back)
        assert reported("activity", "returns") == counted(back)
        assert reported("takings", "paid") == counted(paid)


def during(loans, first, last):
    start, end = (at(f"{day} 00:00").astimezone(UTC) for day in (first, last + DAY))
    out = [e for e in loans if e.at < end and (not e.back or e.back > start)]
    return start, end, out


def of_use(world, loans, _, first, last):
    made = [each for each in loans if first <= day_of(each.at) <= last]
    groups = {}
    for each in made:
        category = "(forgotten)" if each.patron == JOSE else CATEGORIES[each.patron]
        groups.setdefault((category, ITEMS[each.item][1]), []).append(each.patron)
    assert sorted(world.report(Selection("usage", start=first, end=last), *USAGE)) == sorted(
        (*key, len(patrons), len(set(patrons) - {JOSE})) for key, patrons in groups.items()
    )
    popular = world.report(Selection("popular", start=first, end=last), "title", "loans")
    assert dict(popular) == Counter(ITEMS[each.item][0] for each in made)
    idle = set(world.report(Selection("idle", start=first, end=last), "barcode"))
    out = {each.item for each in during(loans, first, last)[2]}
    assert idle & set(ITEMS) == set(ITEMS) - out


USAGE = ("category", "kind", "loans", "borrowers")


def of_utilisation(world, loans, _, first, last):
    start, end, out = during(loans, first, last)
    rows = {r["title"]: r for r in world.report(Selection("utilisation", start=first, end=last))}
    for title, copies in Counter(title for title, _ in ITEMS.values()).items():
        its = [each for each in out if ITEMS[each.item][0] == title]
        spans = [(max(each.at, start), min(each.back or end, end)) for each in its]
        peak = max((sum(a <= when < b for a, b in spans) for when, _ in spans), default=0)
        share = sum((b - a for a, b in spans), timedelta()) / (end - start) / copies
        row = rows[title]
        assert (row["copies"], row["peak"]) == (copies, peak)
        assert row["loans"] == sum(each.at >= start for each in its)
        assert row["percent_in_use"] == pytest.approx(share * 100, abs=0.5)


def of_the_overview(world, loans, _, first, last):
    overview, length = (
        world.site.reports.overview(world.admin, first, last),
        (last - first).days + 1,
    )
    per_day = Counter(day_of(each.at) for each in loans)
    days = [per_day[first + step * DAY] for step in range(-length, length)]
    assert [*overview.loans_before, *overview.loans_per_day] == days
    local = [e.at.astimezone(ZONE) for e in loans if first <= day_of(e.at) <= last]
    heat = {
        (d, h): n
        for d, day in enumerate(overview.loans_by_weekday_and_hour)
        for h, n in enumerate(day)
        if n
    }
    assert heat == Counter((each.weekday(), each.hour) for each in local)
    assert overview.out == sum(not each.back for each in loans)


def test_those_turned_away_are_counted_once_a_visit(world):
    world.lend(MAYA, LAPTOP)
    world.add_stock(0)
    for minutes in (0, 1, 10):
        world.clock.advance(minutes=minutes)
        world.desk().scan("laptop", world.clock())
        with pytest.raises(Refused):
            world.lend(TUNDE, CABLE)
    world.clock.advance(minutes=10)
    world.reserve(TUNDE, LAPTOP)
    world.reserve(TUNDE, HAMLET)
    rows = world.report("utilisation", "title", "turned_away")
    assert {title: count for title, count in rows if count} == {"Laptop": 3, "Cable": 2}


def test_repairs_count_marks_days_out_and_charges_but_nothing_undone(world):
    mark = partial(world.site.lending.mark, world.clerk)
    mark(LAPTOP, "damaged")
    mark(LAPTOP, "maintenance")
    world.site.accounts.charge(world.clerk, MAYA, 2500, "screen", LAPTOP)
    mark(HAMLET, "maintenance")
    world.undo()
    world.clock.set("2027-02-03 22:00")
    mark(LAPTOP, "repaired")
    world.clock.set("2027-03-01 00:00")
    keys = ("barcode", "damaged", "maintenance", "days_out", "charged")
    assert world.report("repairs", *keys) == [(LAPTOP, 1, 1, Decimal("2.5"), 25)]
    second = Selection("repairs", start="2 Feb", end="2 Feb")
    assert world.report(second, *keys) == [(LAPTOP, 0, 0, 1, 0)]
    assert world.report(Selection("repairs", start="4 Feb")) == []
