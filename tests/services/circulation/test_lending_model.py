"""Random days at the desk, against a model that shares no code with the services."""

import copy
from dataclasses import dataclass, field
from datetime import timedelta

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from services import DeskError, Selection
from tests.support.effort import EFFORT
from tests.support.world import HAMLET, JOSE, MAYA, OTHELLO, OTHELLO_2, PRIYA, TUNDE

TITLE = {OTHELLO: "Othello", OTHELLO_2: "Othello", HAMLET: "Hamlet [DVD]"}
PRICE = {OTHELLO: 4000, OTHELLO_2: 4000, HAMLET: 6000}
PEOPLE = (MAYA, TUNDE, JOSE, PRIYA)
patrons, items, undo = (
    st.sampled_from(PEOPLE),
    st.sampled_from(list(TITLE)),
    st.sampled_from([0, 0, 0, 1]),
)


@dataclass
class Place:
    patron: str
    title: str
    only: str | None
    held: str | None = None
    until: object = None


@dataclass
class Model:
    today: object
    # item: [patron, due, renewals, fined so far]
    loans: dict = field(default_factory=dict)
    queue: list = field(default_factory=list)
    lost: dict = field(default_factory=dict)
    owes: dict = field(default_factory=lambda: dict.fromkeys(PEOPLE, 0))
    banned: set = field(default_factory=set)

    def charge(self, patron, cents):
        self.owes[patron] += cents
        if cents > 0 and self.owes[patron] >= 5000:
            self.banned.add(patron)
        if self.owes[patron] <= 0:
            self.banned.discard(patron)

    def fine(self, loan, day=None):
        cents = min(max(((day or self.today) - loan[1]).days, 0) * 25, 1000 - loan[3])
        loan[3] += cents
        self.charge(loan[0], cents)

    def serves(self, item, place):
        return place.title == TITLE[item] and place.only in (None, item)

    def free(self):
        held = {place.held for place in self.queue}
        return [item for item in TITLE if item not in {*self.loans, *self.lost, *held}]

    def settle(self, in_hand=None):
        asked = {place.only for place in self.queue if not place.held}
        for place in self.queue:
            able = [item for item in self.free() if self.serves(item, place)]
            if able and not place.held:
                place.held = min(able, key=lambda item: (item in asked, item != in_hand))

    def lend(self, patron, item):
        mine = not any(place.held == item and place.patron != patron for place in self.queue)
        if item in self.loans or item in self.lost or patron in self.banned or not mine:
            return False
        self.loans[item] = [patron, self.today + timedelta(14), 0, 0]
        self.queue = [p for p in self.queue if not (p.patron == patron and self.serves(item, p))]
        self.settle()
        return True

    def back(self, item):
        if item in self.loans:
            self.fine(self.loans.pop(item))
        elif item not in self.lost:
            self.shelve(item)
            return False
        elif loser := self.lost.pop(item):
            self.charge(loser[0], -PRICE[item])
            self.fine(*loser[1:])
        self.settle(item)
        self.shelve(item)
        return True

    def shelve(self, item):
        for place in self.queue:
            if place.held == item and not place.until:
                place.until = self.today + timedelta(7)

    def renew(self, item):
        loan = self.loans.get(item)
        is_wanted = any(self.serves(item, p) and not p.held for p in self.queue)
        if not loan or loan[2] == 2 or loan[0] in self.banned or is_wanted:
            return False
        self.fine(loan)
        loan[1:3] = max(loan[1], self.today) + timedelta(14), loan[2] + 1
        return True

    def reserve(self, patron, item, only):
        has = any(loan[0] == patron and TITLE[it] == TITLE[item] for it, loan in self.loans.items())
        queued = any((p.patron, p.title) == (patron, TITLE[item]) for p in self.queue)
        copies = [item] if only else [each for each in TITLE if TITLE[each] == TITLE[item]]
        if has or queued or patron in self.banned or set(copies) <= set(self.lost):
            return False
        self.queue.append(Place(patron, TITLE[item], item if only else None))
        self.settle(item)
        return True

    def cancel(self, place):
        self.queue.remove(place)
        self.settle()
        return True

    def pay(self, patron, cents):
        if cents > self.owes[patron]:
            return False
        self.charge(patron, -cents)
        return True

    def lose(self, item):
        if item in self.lost:
            return False
        loan = self.loans.pop(item, None)
        self.lost[item] = loan and (loan[0], loan, self.today)
        if loan:
            self.charge(loan[0], PRICE[item])
        for place in self.queue:
            if place.held == item:
                place.held = place.until = None
        left = {TITLE[each] for each in TITLE if each not in self.lost}
        has = {(loan[0], TITLE[each]) for each, loan in self.loans.items()}
        for place in list(self.queue):
            if place.title not in left or (
                place.only == item and (place.patron, place.title) in has
            ):
                self.queue.remove(place)
            elif place.only == item:
                place.only = None
        self.settle()
        return True

    def wait(self, days):
        self.today += timedelta(days)
        self.queue = [p for p in self.queue if not p.until or p.until >= self.today]
        self.settle()


class Desk(RuleBasedStateMachine):
    def __init__(self, world):
        super().__init__()
        self.world, self.site, self.clerk = world, world.site, world.clerk
        self.model = Model(world.site.today())

    def state(self):
        reports = (
            "on-loan",
            "queues",
            "inventory",
            "balances",
            "popular",
            "activity",
            "blocked",
            "pull-list",
            "hold-shelf",
        )
        return [self.world.report(name) for name in reports]

    def both(self, in_model, at_desk, then_undo):
        model, before = copy.deepcopy(self.model), then_undo and self.state()
        expected = in_model(self.model)
        try:
            done = at_desk() is not False
        except DeskError:
            done = False
        assert done == expected
        if done and then_undo:
            self.world.undo()
            self.model = model
            assert self.state() == before

    @rule(patron=patrons, item=items, undo=undo)
    def lend(self, patron, item, undo):
        self.both(lambda m: m.lend(patron, item), lambda: self.world.lend(patron, item), undo)

    @rule(item=items, undo=undo)
    def take_back_or_find(self, item, undo):
        self.both(
            lambda m: m.back(item),
            lambda: self.world.back(item).outcome in ("returned", "found"),
            undo,
        )

    @rule(item=items, undo=undo)
    def renew(self, item, undo):
        self.both(lambda m: m.renew(item), lambda: not self.world.renew(item).refused, undo)

    @rule(patron=patrons, item=items, only=st.booleans(), undo=undo)
    def reserve(self, patron, item, only, undo):
        self.both(
            lambda m: m.reserve(patron, item, only),
            lambda: self.world.reserve(patron, item, this_copy=only),
            undo,
        )

    @rule(which=st.integers(0, 7), undo=undo)
    def cancel(self, which, undo):
        if self.model.queue:
            place = self.model.queue[which % len(self.model.queue)]
            (real,) = (
                r for r in self.world.account(place.patron).reservations if r.title == place.title
            )
            self.both(
                lambda m: m.cancel(place),
                lambda: self.site.reservations.cancel(self.clerk, real.id),
                undo,
            )

    @rule(patron=patrons, cents=st.sampled_from([25, 1500, None]), undo=undo)
    def pay(self, patron, cents, undo):
        cents = cents or max(self.model.owes[patron], 1)
        self.both(
            lambda m: m.pay(patron, cents),
            lambda: self.site.accounts.pay(self.clerk, patron, cents),
            undo,
        )

    @rule(item=items, undo=undo)
    def lose(self, item, undo):
        self.both(lambda m: m.lose(item), lambda: self.site.lending.lose(self.clerk, item), undo)

    @rule(days=st.sampled_from([1, 7, 8, 16, 50]))
    def wait(self, days):
        self.world.clock.advance(days=days)
        self.model.wait(days)

    @invariant()
    def the_site_agrees_with_the_model(self):
        model, world = self.model, self.world
        loans = world.report("on-loan", "barcode", "patron", "due")
        assert sorted(loans) == sorted((item, *loan[:2]) for item, loan in model.loans.items())
        in_order = sorted(model.queue, key=lambda place: (place.title, not place.held))
        queue = world.report("queues", "title", "patron", "barcode", "pickup_by")
        assert queue == [(p.title, p.patron, p.held or p.only, p.until) for p in in_order]
        set_aside = world.report("pull-list", "barcode") + world.report("hold-shelf", "barcode")
        taken = [row[0] for row in loans] + set_aside
        assert len(taken) == len(set(taken))
        assert not [
            p for p in model.queue for item in model.free() if model.serves(item, p) and not p.held
        ]
        assert set(world.report("blocked", "patron")) == model.banned

    def teardown(self):
        for patron, cents in self.model.owes.items():
            account = self.world.account(patron)
            ledger = self.world.report(
                Selection("patron-ledger", subject=account.patron.id), "amount"
            )
            assert account.balance == cents == sum(ledger) * 100
        assert self.site.check(self.world.admin) == []
        self.site.close()


def test_the_desk_behaves_as_the_model_does(new_world):
    run_state_machine_as_test(
        lambda: Desk(new_world()),
        settings=settings(max_examples=EFFORT.lending_model_runs, stateful_step_count=40),
    )
