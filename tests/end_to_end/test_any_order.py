"""The whole console, given cards, items, junk, half-typed commands and keys in any order."""

import sqlite3
import time
from collections import Counter, defaultdict
from contextlib import closing
from itertools import count

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from services.store.store import system_clock
from tests.support.effort import EFFORT
from tests.support.forks import ForkedConsole
from tests.support.terminal import DOWN, ESC, F1, F2, F3, F4, F5, F6, F9, LEFT, UP, ctrl, until
from tests.support.world import (
    ATLAS,
    BANK_CARD,
    BANK_SECRETS,
    BOOKS,
    JOSE,
    MAYA,
    MAYA_CARD,
    PASSWORD,
    PRIYA,
    TUNDE,
)

STEPS = 40
# Each card with its patron's row. The last is a campus card's stripe.
CARDS = {MAYA: 1, MAYA_CARD: 1, TUNDE: 2, JOSE: 3, f"A{TUNDE}B": 2, f";{JOSE}?": 3}
JUNK = ["81{:04d}", "3999{:04d}", "04A2{:04X}", "3123400000{:04d}9", "é{:05d}", "2004{:d}"]
HALF_TYPED = ["/", "/dam", "/damaged ", "/damaged wet", "/pay ", "/pay 2", "/due ", "/renew "]
HALF_TYPED += ["/override ", "/reserve ", "/stocktake ", "/patrons ", "zq", "3"]
SCREENS = [F1, F2, F3, F4, F5, F6, ctrl("a"), ctrl("p"), ctrl("a") + ctrl("e")]
KEYS = [ESC, UP, DOWN, LEFT, "\x7f", *map(ctrl, "nsuz")]
ENDINGS = st.sampled_from(["\r", "\r\n", "\n", "\t", "\x03"])


class BadDay(RuleBasedStateMachine):
    def __init__(self, world, seen):
        super().__init__()
        self.world, self.seen, self.serial = world, seen, count()
        world.set("rule.any.any", "limit=none")
        items = [f"7{number:05d}" for number in range(STEPS * 2 + 1)]
        for item in items:
            world.add_item(item, "A book")
        for book in BOOKS[:5]:
            world.lend(PRIYA, book)
        self.items, self.start = iter(items), self.journal()
        # Who may be lent to now, who has been at the counter, and who may get each item.
        self.open, self.met, self.may_get = set(), set(), defaultdict(set)
        self.desk = ForkedConsole("--db", world.where)
        self.desk.sign_in("dana", PASSWORD)

    def journal(self):
        with closing(sqlite3.connect(self.world.where)) as db:
            return db.execute(
                "SELECT action, barcode, patron_id FROM journal_entry e JOIN item i "
                "ON i.id = item_id WHERE action IN ('checkout', 'return') ORDER BY e.id"
            ).fetchall()

    def send(self, text):
        self.desk.send(text)
        time.sleep(0.01)

    @rule(card=st.sampled_from(list(CARDS)), ending=ENDINGS)
    def card(self, card, ending):
        self.open = {CARDS[card]}
        self.met |= self.open
        self.send(card + ending)

    @rule(ending=ENDINGS)
    def item(self, ending):
        self.may_get[item := next(self.items)] = set(self.open)
        self.send(item + ending)

    @rule(card=st.sampled_from(list(CARDS)))
    def next_patron_borrows(self, card):
        self.send(F2 + F2 + ctrl("u"))
        self.card(card, "\r")
        self.item("\r")

    @rule(item=st.sampled_from([ATLAS, *BOOKS[:5]]), before=st.sampled_from(["", F3]))
    def item_that_cannot_simply_be_lent(self, item, before):
        self.may_get[item] |= self.open
        self.send(f"{before}{item}\r")

    @rule(shape=st.sampled_from(JUNK), ending=ENDINGS)
    def junk(self, shape, ending):
        self.open = set()
        self.send(shape.format(next(self.serial)) + ending)

    @rule(
        place=st.sampled_from(HALF_TYPED + SCREENS + [ctrl("o")]),
        code=st.sampled_from([*CARDS, *JUNK]),
        back=st.sampled_from(["", ESC, F2, F2 + F2]),
    )
    def a_code_lands_astray_and_an_item_follows(self, place, code, back):
        self.override() if place == ctrl("o") else self.send(place)
        self.card(code, "\r") if code in CARDS else self.junk(code, "\r")
        self.send(back)
        self.item("\r")

    @rule()
    def bank_card(self):
        self.open = set()
        self.send(BANK_CARD + "\r")

    @rule(typed=st.sampled_from(HALF_TYPED + SCREENS + KEYS))
    def keys(self, typed):
        self.send(typed)

    @rule()
    def bring_back(self):
        self.open = set(self.met)
        self.send(F9)

    @rule()
    def override(self):
        for item in (ATLAS, *BOOKS):
            self.may_get[item] |= self.open
        self.send(ctrl("o"))

    @rule()
    def lock_and_unlock(self):
        self.open = set()
        self.send(f"{ctrl('l')}{PASSWORD}\r")

    @invariant()
    def every_row_is_in_the_database(self):
        def unstored():
            shown = [
                (a, c)
                for t, a in (("OUT", "checkout"), ("IN", "return"))
                for c in self.desk.rows(t)
            ]
            return set(shown) - {entry[:2] for entry in self.journal()}

        # Looked at again, since a screen can be caught half drawn.
        until(lambda: not unstored(), lambda: self.desk.text)

    def teardown(self):
        with self.desk, self.world.site:
            last = next(self.items)
            self.may_get[last] = {4}
            self.send(f"{F2}{F2}{ctrl('u')}{ctrl('n')}{PRIYA}\r{last}\r")
            self.desk.wait_for_row("OUT", last)
            done = self.journal()[len(self.start) :]
            lent = [(item, patron) for action, item, patron in done if action == "checkout"]
            assert [each for each in lent if each[1] not in self.may_get[each[0]]] == []
            assert [
                each for each in BANK_SECRETS if each in self.desk.output + self.world.stored()
            ] == []
            assert self.world.site.check(self.world.admin) == []
            self.seen.update(action for action, _, _ in done)


def test_no_order_of_input_lends_to_the_wrong_patron_or_keeps_a_bank_card(new_world):
    seen = Counter()
    run_state_machine_as_test(
        lambda: BadDay(new_world(clock=system_clock), seen),
        settings=settings(
            max_examples=EFFORT.random_days, stateful_step_count=STEPS, phases=[Phase.generate]
        ),
    )
    # Days in which nothing was lent or returned would prove nothing.
    assert seen["checkout"] > EFFORT.random_days * 10 / 3, seen
    assert seen["return"] > EFFORT.random_days / 4, seen
