"""Every payment is in exactly one cash-up, and money that was undone is shown apart."""

import random
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import pytest

from services import Actor, BadInput, DeskError, Selection, StaffDetails
from services.desk import rows, slips
from tests.support import sip2
from tests.support.world import HAMLET, JOSE, MAYA, PASSWORD, TUNDE

FIGURES = ("cash", "card", "other", "undone", "undone_refunds")


@pytest.fixture
def accounts(world):
    """The accounts service, at a site where Maya owes 40.00."""
    world.site.accounts.charge(replace(world.admin, station="office"), MAYA, 4000, "lid")
    return world.site.accounts


def put_in_credit(world, patron):
    """Have the patron pay 60.00 by command for a lost item, which then turns up."""
    command = Actor.system("office")
    world.lend(patron, HAMLET, command)
    world.site.lending.lose(command, HAMLET)
    world.site.accounts.pay(command, patron, 6000)
    world.back(HAMLET, command)
    return command


def slip_lines(takings):
    return [" ".join(line.split()) for line in slips.cash_up(takings).lines]


def test_an_undone_payment_is_shown_apart_from_the_totals(world, accounts):
    accounts.pay(world.clerk, MAYA, 2000)
    world.undo()
    accounts.pay(world.clerk, MAYA, 500)
    accounts.pay(world.clerk, MAYA, 300, method="card")

    takings = accounts.cash_up(world.clerk)
    row = rows.cashed_up(takings, world.site.today())
    assert row.note == "8.00"
    assert row.more == (
        "cash 5.00, card 3.00, other 0.00",
        "Payments undone, not in the total: 20.00",
    )
    assert slip_lines(takings)[-4:] == [
        "Total 8.00",
        "",
        "Undone, not in the total:",
        "Payments 20.00",
    ]
    assert world.report("takings", "paid", "net", *FIGURES) == [(8, 8, 5, 3, 0, 20, 0)]
    assert accounts.cash_up(world.clerk).undone == 0


def test_an_undone_refund_does_not_hide_an_undone_payment(world, accounts):
    put_in_credit(world, TUNDE)
    accounts.refund(world.admin, TUNDE, 700)
    world.undo(world.admin)
    accounts.pay(world.admin, MAYA, 700)
    world.undo(world.admin)
    takings = accounts.cash_up(world.admin)
    assert slip_lines(takings)[-2:] == ["Payments 7.00", "Refunds 7.00"]
    assert world.report(Selection("takings", "ann"), "net", *FIGURES) == [(0, 0, 0, 0, 7, 7)]


def test_a_payment_that_an_administrator_undoes_leaves_the_takings_it_was_in(world, accounts):
    accounts.pay(world.clerk, MAYA, 2000)
    world.undo(world.admin)
    danas = accounts.cash_up(world.clerk)
    anns = accounts.cash_up(world.admin)
    assert [(danas.total, danas.undone), (anns.total, anns.undone)] == [(0, 2000), (0, 0)]
    assert world.report("takings", "staff", "paid", "undone") == [("dana", 0, 20)]
    ledger = Selection("patron-ledger", subject=world.account(MAYA).patron.id)
    assert world.report(ledger, "note")[0] == "undone by ann"
    assert world.site.check(world.admin) == []


def test_a_cash_up_is_not_undone_while_a_later_one_stands(world, accounts):
    accounts.pay(world.clerk, MAYA, 1000)
    accounts.cash_up(world.clerk)
    accounts.pay(world.other_clerk, MAYA, 500)
    accounts.cash_up(world.other_clerk)
    with pytest.raises(DeskError, match="dana have been cashed up again since"):
        world.undo()

    world.undo(world.other_clerk)
    world.undo()
    assert accounts.cash_up(world.clerk).total == 1500


def test_a_payment_is_not_undone_once_it_is_in_a_cash_up(world, accounts):
    accounts.pay(world.clerk, MAYA, 1000)
    accounts.cash_up(world.other_clerk)
    for actor in (world.clerk, world.admin):
        with pytest.raises(DeskError, match=r"payment of 10\.00 cannot be undone.*cashed up since"):
            world.undo(actor)
    assert world.account(MAYA).balance == 3000


def test_a_kiosks_payments_can_be_cashed_up(world, accounts):
    world.site.devices.add(world.admin, "kiosk", PASSWORD, needs_pin=False)
    kiosk = sip2.connected(world)
    assert kiosk.log_in() and kiosk.pay(MAYA, "2.50").ok
    assert world.report("takings", "staff", "card") == [("device:kiosk", Decimal("2.50"))]
    assert [accounts.cash_up(world.admin, "device:kiosk").card for _ in range(2)] == [250, 0]
    with pytest.raises(BadInput, match="no money was taken under that name"):
        accounts.cash_up(world.admin, "device:other")


def test_money_taken_under_a_former_login_can_be_cashed_up(world, accounts):
    accounts.pay(world.clerk, MAYA, 1000)
    details = world.site.staff.details(world.admin, "dana")
    world.site.staff.update(world.admin, details, replace(details, login="dortiz"))
    assert accounts.cash_up(world.admin, "Dana").total == 1000


def test_merging_and_erasing_a_patron_change_no_takings(world, accounts):
    accounts.pay(world.clerk, MAYA, 100)
    world.undo()
    accounts.pay(world.clerk, MAYA, 4000, method="card")
    takings = accounts.cash_up(world.clerk, dry_run=True)
    report = world.report("takings")

    admin_elsewhere = replace(world.admin, station="office")
    world.site.patrons.merge(admin_elsewhere, JOSE, MAYA)
    with pytest.raises(DeskError, match=r"has acted on it since \(merge"):
        world.undo()
    world.site.privacy.erase(admin_elsewhere, JOSE)
    with pytest.raises(DeskError, match="its patron has been erased"):
        world.undo()
    assert accounts.cash_up(world.clerk) == takings
    assert world.report("takings") == report


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Etc/GMT+12", "America/Chicago"])
def test_takings_by_method_go_under_the_sites_own_days(world, accounts, zone):
    world.set("timezone", zone)
    midnight = world.site.policy().calendar.start_of(date(2027, 2, 10))
    world.clock.now = midnight
    accounts.pay(world.clerk, MAYA, 200)
    world.clock.advance(seconds=-1)
    accounts.pay(world.clerk, MAYA, 100)
    assert world.report("takings", "day", "cash", "other") == [
        (date(2027, 2, 10), 2, 0),
        (date(2027, 2, 9), 1, 0),
    ]
    assert world.report(Selection("takings", by="month"), "cash") == [3]


def test_a_payment_undone_after_midnight_comes_off_the_day_of_the_undo(world, accounts):
    world.clock.set("2027-02-01 23:59")
    accounts.pay(world.clerk, MAYA, 2000)
    world.clock.advance(minutes=2)
    world.undo()
    assert world.report("takings", "cash", "undone") == [(-20, 20), (20, 0)]
    assert world.report(Selection("takings", by="week"), "cash", "undone") == [(0, 20)]


@dataclass
class Money:
    """A payment or a refund, as the model below remembers it."""

    who: str
    method: str
    # Negative for a refund.
    cents: int
    is_undone: bool = False


@dataclass
class Count:
    """A cash-up, with the money that the model expects it to cover."""

    who: str
    covered: list[Money]


def figures_of(money):
    """Return what a cash-up or the takings report should show for this money, in cents."""
    figures = dict.fromkeys(FIGURES, 0)
    for entry in money:
        if not entry.is_undone:
            figures[entry.method] += entry.cents
        elif entry.cents > 0:
            figures["undone"] += entry.cents
        else:
            figures["undone_refunds"] -= entry.cents
    return figures


class RandomHistory:
    """Takes random steps at a site, and keeps a plain model of where each payment should be."""

    STATIONS = ("one", "two", "three")

    def __init__(self, world, seed):
        self.world = world
        self.accounts = world.site.accounts
        self.random = random.Random(seed)
        world.site.staff.add(world.admin, StaffDetails("cleo", "clerk"), PASSWORD)
        self.people = [world.admin, world.clerk, world.site.sign_in("cleo", PASSWORD, "one")]
        self.accounts.charge(put_in_credit(world, TUNDE), MAYA, 1_000_000, "piano")
        self.all_money = []
        self.uncounted = {person.login: [] for person in self.people}
        self.cash_ups = []
        # For each station: who took each step that has not been undone, and what it recorded.
        self.steps = {station: [] for station in self.STATIONS}
        self.outcomes = Counter()

    def step(self):
        # Most steps share their second with the one before, and sometimes the clock steps back.
        self.world.clock.advance(seconds=self.random.choice([0, 0, 0, 1, -90]))
        actor = replace(self.random.choice(self.people), station=self.random.choice(self.STATIONS))
        actions = [self.take_money, self.take_money, self.cash_up, self.undo, self.undo]
        act = self.random.choice(actions)
        act(actor)

    def take_money(self, actor):
        cents = self.random.randint(1, 99)
        method = self.random.choice(["cash", "card", "other"])
        if actor.role == "admin" and self.random.random() < 0.5:
            self.accounts.refund(actor, TUNDE, cents, method=method)
            cents = -cents
        else:
            self.accounts.pay(actor, MAYA, cents, method=method)
        money = Money(actor.login, method, cents)
        self.all_money.append(money)
        self.uncounted[actor.login].append(money)
        self.steps[actor.station].append((actor.login, money))

    def cash_up(self, actor, who=None):
        if who is None:
            who = self.random.choice(self.people).login if actor.role == "admin" else actor.login
        takings = self.accounts.cash_up(actor, who)
        count = Count(who, self.uncounted[who])
        self.uncounted[who] = []
        self.cash_ups.append((count, takings))
        self.steps[actor.station].append((actor.login, count))

    def undo(self, actor):
        try:
            self.world.undo(actor)
        except DeskError:
            self.outcomes["refused"] += 1
            return
        done_by, recorded = self.steps[actor.station].pop()
        assert actor.role == "admin" or done_by == actor.login
        self.outcomes[type(recorded).__name__] += 1
        if isinstance(recorded, Money):
            recorded.is_undone = True
        else:
            self.uncounted[recorded.who] += recorded.covered
            self.cash_ups = [pair for pair in self.cash_ups if pair[0] is not recorded]


def assert_shows(takings, expected, today):
    """The record, the row and the slip of a cash-up all have the expected figures."""
    assert {name: getattr(takings, name) for name in FIGURES} == expected
    shown = {name: str(Decimal(cents).scaleb(-2)) for name, cents in expected.items()}
    total = str(Decimal(expected["cash"] + expected["card"] + expected["other"]).scaleb(-2))
    row = rows.cashed_up(takings, today)
    assert row.note == total
    assert f"Total {total}" in slip_lines(takings)
    for name, label in (("undone", "Payments"), ("undone_refunds", "Refunds")):
        is_expected = expected[name] > 0
        assert (f"{label} undone, not in the total: {shown[name]}" in row.more) == is_expected
        assert (f"{label} {shown[name]}" in slip_lines(takings)) == is_expected


@pytest.mark.parametrize("seed", range(4))
def test_in_any_history_every_payment_is_in_exactly_one_cash_up(world, seed):
    history = RandomHistory(world, seed)
    for _ in range(150):
        history.step()
    assert set(history.outcomes) == {"Money", "Count", "refused"}
    for person in history.people:
        history.cash_up(replace(person, station="one"), person.login)

    # The model has each payment in one cash-up. Each must still be as it was printed.
    for count, takings in history.cash_ups:
        assert_shows(takings, figures_of(count.covered), world.site.today())
    for person in history.people:
        expected = figures_of(money for money in history.all_money if money.who == person.login)
        (reported,) = world.report(Selection("takings", only=[("staff", person.login)]))
        assert {name: reported[name] * 100 for name in FIGURES} == expected
        assert reported["net"] * 100 == expected["cash"] + expected["card"] + expected["other"]
    assert world.site.check(world.admin) == []
