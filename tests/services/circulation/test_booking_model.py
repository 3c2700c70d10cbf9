"""Seeded sequences of actions, beside a count made by hand from the reports."""

import random
from contextlib import suppress
from datetime import timedelta

import pytest

from services import DeskError, Override
from tests.support.effort import EFFORT
from tests.support.world import JOSE, MAYA, PRIYA, TUNDE

COPIES, PATRONS = ("PJ1", "PJ2", "PJ3"), (MAYA, TUNDE, JOSE, PRIYA)
TURNAROUND, FOR_EVER = timedelta(minutes=15), timedelta(days=999)


def excess(world, *, with_short=True):
    """The most by which what is out and promised ever passes the stock."""
    now = world.clock()
    stock = {
        code
        for code, status in world.report("inventory", "barcode", "status")
        if code in COPIES and status == "circulating"
    }
    uses = [
        (now, due + (FOR_EVER if due < now else TURNAROUND), 1)
        for code, due in world.report("on-loan", "barcode", "due")
        if code in stock
    ]
    standing = ("booked", "part collected", *["short"] * with_short)
    uses += [
        (max(each["from"], now), each["to"] + TURNAROUND, each["count"] - each["collected"])
        for each in world.report("bookings")
        if each["state"] in standing
    ]
    levels = (sum(n for start, end, n in uses if start <= at < end) for at, _, _ in uses)
    return max(max(levels, default=0) - len(stock), 0)


@pytest.mark.parametrize("seed", range(EFFORT.booking_model_runs))
def test_nothing_is_promised_twice_without_an_override_or_a_flag(new_world, seed):
    world, dice, done = new_world("helpdesk"), random.Random(seed), set()
    world.set("turnaround", "15m")
    world.set("rule.any.equipment", "fine=none renewals=9")
    for code in COPIES:
        world.add_item(code, "Projector", kind="equipment")
    site, clerk = world.site, world.clerk
    for _ in range(120):
        who, copy, start = dice.choice(PATRONS), dice.choice(COPIES), dice.randrange(0, 400, 20)
        when = (f"+{start}min", f"+{start + dice.randrange(20, 200, 20)}min")
        number = dice.randint(1, len(world.report("bookings")) + 1)
        careful = {
            "book": (site.bookings.book, (clerk, who, copy, *when), {"count": dice.randint(1, 2)}),
            "pin": (site.bookings.book, (clerk, who, copy, *when), {"this_copy": True}),
            "move": (site.bookings.change, (clerk, number), {"start": when[0]}),
            "cancel": (site.bookings.cancel, (clerk, number), {}),
            "lend": (world.lend, (who, copy), {}),
            "renew": (world.renew, (copy,), {}),
            "return": (world.back, (copy,), {}),
        }
        others = {
            "force": (world.lend, (who, copy, world.admin), {"override": Override()}),
            "break": (site.lending.mark, (clerk, copy, "maintenance"), {}),
            "mend": (site.lending.mark, (clerk, copy, "repaired"), {}),
            "undo": (world.undo, (), {}),
            "wait": (world.clock.advance, (), {"minutes": dice.randrange(10, 60, 10)}),
        }
        (name,) = dice.choices([*careful, *others], [4, 2, 2, 1, 6, 2, 6, 1, 0.5, 2, 1, 5])
        call, arguments, options = (careful | others)[name]
        before = excess(world)
        with suppress(DeskError):
            call(*arguments, **options)
            done.add(name)
        assert name not in careful or excess(world) <= before, name
        assert excess(world, with_short=False) == 0, name
    assert (len(done) >= 10, site.check(world.admin)) == (True, [])
