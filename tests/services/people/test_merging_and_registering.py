from dataclasses import replace

import pytest

from services import BadInput, DeskError, PatronDetails, Selection, UnknownCode
from tests.support.world import (
    BANK_CARD,
    BOOKS,
    HAMLET,
    JOSE,
    LAPTOP,
    MAYA,
    MAYA_CARD,
    OTHELLO,
    PRIYA,
    TUNDE,
)

REPORTS = ("on-loan", "balances", "queues", "patrons", "blocked")


@pytest.fixture
def twins(world):
    """Maya is on record again as Tunde. Both wait for Hamlet, with José between them."""
    world.lend(PRIYA, HAMLET)
    for patron in (MAYA, JOSE, TUNDE):
        world.reserve(patron, HAMLET)
    world.lend(MAYA, BOOKS[0])
    world.back(BOOKS[0])
    for patron, item in ((MAYA, OTHELLO), (TUNDE, LAPTOP)):
        world.lend(patron, item)
        world.site.accounts.charge(world.clerk, patron, 3000, "dent")
    return world


def test_all_that_the_dropped_patron_had_moves_and_their_codes_keep_working(twins):
    merged = twins.site.patrons.merge(twins.admin, TUNDE, MAYA)
    assert merged.warnings == ("Tunde Okafor is now blacklisted",)
    assert {twins.account(code).patron.code for code in (MAYA, MAYA_CARD)} == {TUNDE}
    assert twins.loans() == {HAMLET: PRIYA, OTHELLO: TUNDE, LAPTOP: TUNDE}
    assert twins.report("balances", "patron", "balance") == [(TUNDE, 60)]
    assert twins.report("queues", "patron", "place") == [(TUNDE, 1), (JOSE, 2)]
    history = Selection("patron-history", subject=merged.record.id)
    assert twins.report(history, "barcode") == [BOOKS[0]]
    assert "Maya" not in str([twins.report(each) for each in ("journal", "deleted-patrons")])
    assert twins.site.check(twins.admin) == []


def test_a_merge_can_be_undone_until_something_is_built_on_it(twins):
    before = [twins.report(each) for each in REPORTS]
    twins.site.patrons.merge(twins.admin, TUNDE, MAYA)
    twins.undo(twins.admin)
    assert [twins.report(each) for each in REPORTS] == before
    assert (twins.account(MAYA_CARD).patron.code, twins.site.check(twins.admin)) == (MAYA, [])
    twins.site.patrons.merge(twins.admin, TUNDE, MAYA)
    twins.back(OTHELLO, twins.other_clerk)
    with pytest.raises(DeskError, match="has acted on it since"):
        twins.undo(twins.admin)


def test_a_desk_with_the_dropped_patron_open_lends_nothing_to_the_empty_record(world, clerk):
    clerk(MAYA)
    world.site.patrons.merge(world.admin, TUNDE, MAYA)
    assert clerk(OTHELLO, MAYA, OTHELLO) == "STOP CARD OUT"
    with pytest.raises(BadInput, match="Both of those"):
        world.site.patrons.merge(world.admin, TUNDE, MAYA)


def test_a_merge_keeps_the_stricter_standing_and_both_notes(world):
    patrons = world.site.patrons
    for code, notes in ((MAYA, "Left-handed"), (TUNDE, "Has a locker")):
        was = patrons.file(world.clerk, code).details
        patrons.update(world.clerk, code, was, replace(was, notes=notes))
    world.site.standing.set_blacklisted(world.admin, MAYA, True)
    patrons.merge(world.admin, TUNDE, MAYA)
    account = world.account(TUNDE)
    assert (account.notes, account.patron.blacklisted) == ("Has a locker; Left-handed", True)


@pytest.mark.parametrize(
    ("scan", "card"),
    [
        ("39999999", "39999999"),
        ("04A2B6C1", "04A2B6C1"),
        ("%2123400000009^STUDENT?", "21234000000091"),
        (BANK_CARD, ""),
        ("21234000000019", ""),
        ("9780804429573", ""),
        ("nobody", ""),
    ],
)
def test_only_what_may_be_a_whole_card_is_offered_for_registering(clerk, scan, card):
    clerk(MAYA, scan)
    assert (clerk.desk.view.stranger, "Ctrl+Y registers" in clerk.last_row_text) == (
        card,
        bool(card),
    )
    clerk(OTHELLO)
    assert clerk.desk.view.stranger == ""


def test_registering_can_be_undone_and_the_card_used_again(world):
    register = world.site.patrons.register
    register(world.clerk, PatronDetails("555", "Omar", "Diaz"), "39999999")
    assert world.account("39999999").patron.code == "555"
    assert world.undo().patron.name == "Omar Diaz"
    with pytest.raises(UnknownCode):
        world.account("39999999")
    assert register(world.clerk, PatronDetails("39999999", "O", "D"), "39999999").warnings == ()
    assert (len(world.report("patrons")), world.site.check(world.admin)) == (5, [])
