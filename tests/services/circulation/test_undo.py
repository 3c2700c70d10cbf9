from decimal import Decimal

import pytest

from services import DeskError, NotAllowed, Override, Selection
from tests.support.world import BOOKS, HAMLET, JOSE, MAYA, OTHELLO, OTHELLO_2, TUNDE


def test_undo_goes_back_one_action_at_a_time(world):
    world.lend(MAYA, OTHELLO)
    before = world.account(MAYA)
    world.renew(OTHELLO)
    world.back(OTHELLO)
    assert [world.undo().action for _ in range(2)] == ["return", "renewal"]
    assert world.account(MAYA) == before
    assert (world.undo().action, world.loans()) == ("checkout", {})
    with pytest.raises(DeskError, match="Nothing to undo"):
        world.undo()


def test_undoing_a_return_restores_fine_standing_and_queue_by_new_entries(world):
    world.set("blacklist-at", "1.00")
    world.set("rule.any.any", "delinquent=yes")
    world.lend(MAYA, HAMLET)
    world.reserve(TUNDE, HAMLET)
    world.clock.set("2027-02-19 09:00")
    before = world.account(MAYA), world.account(TUNDE)
    assert world.back(HAMLET).patron.standing == "Delinquent, Blacklisted"
    world.undo()
    assert (world.account(MAYA), world.account(TUNDE)) == before
    ledger = Selection("patron-ledger", subject=before[0].patron.id)
    assert world.report(ledger, "amount") == [Decimal("-1.00"), Decimal("1.00")]
    assert world.report("journal", "action")[0] == "undo"


def test_undoing_an_override_gives_the_loan_back_to_the_first_patron(world):
    world.lend(TUNDE, HAMLET)
    world.lend(MAYA, HAMLET, override=Override())
    world.undo()
    assert world.loans() == {HAMLET: TUNDE}


def test_undo_takes_only_this_stations_work(world):
    world.lend(MAYA, BOOKS[0])
    world.lend(TUNDE, BOOKS[1], world.other_clerk)
    world.undo()
    assert world.loans() == {BOOKS[1]: TUNDE}


def test_undo_is_refused_once_someone_else_has_acted_on_the_item(world):
    world.lend(MAYA, HAMLET)
    world.back(HAMLET)
    world.lend(TUNDE, HAMLET, world.other_clerk)
    with pytest.raises(DeskError, match=r"dana at desk2 has acted on it since \(checkout"):
        world.undo()
    assert world.loans() == {HAMLET: TUNDE}


def test_undo_is_refused_once_the_copy_it_released_has_gone(world):
    world.reserve(TUNDE, OTHELLO)
    world.lend(TUNDE, OTHELLO_2)
    world.lend(JOSE, OTHELLO, world.other_clerk)
    with pytest.raises(DeskError, match="cannot be undone"):
        world.undo()


def test_a_return_is_not_undone_onto_a_deleted_patron(world):
    world.lend(MAYA, HAMLET)
    world.back(HAMLET)
    world.site.patrons.delete(world.other_clerk, MAYA)
    with pytest.raises(DeskError, match="delete patron"):
        world.undo()


def test_an_undone_checkout_frees_the_copy_for_whoever_has_queued_since(world):
    world.lend(MAYA, HAMLET)
    world.reserve(TUNDE, HAMLET, world.other_clerk)
    world.undo()
    assert world.report("pull-list", "patron") == [TUNDE]


def test_a_clerk_cannot_undo_what_only_an_administrator_can_do(world):
    world.site.standing.set_delinquent(world.admin, MAYA, True)
    with pytest.raises(NotAllowed):
        world.undo()


def test_yesterdays_work_is_not_undone(world):
    world.lend(MAYA, HAMLET)
    world.clock.advance(hours=13)
    with pytest.raises(DeskError, match="Nothing to undo"):
        world.undo()


def test_a_preview_names_the_step_and_changes_nothing(world):
    world.site.accounts.charge(world.clerk, MAYA, 900, "lid")
    world.site.accounts.pay(world.clerk, MAYA, 500)
    preview = world.site.undo.preview(world.clerk)
    assert preview.description == "the payment of 5.00 (cash) by Maya Chen"
    assert world.account(MAYA).balance == 400

    undone = world.site.undo.last(world.clerk, only_step=preview.step)
    assert undone.description == preview.description
    assert world.account(MAYA).balance == 900


def test_only_the_step_that_was_previewed_is_undone(world):
    world.lend(MAYA, HAMLET)
    preview = world.site.undo.preview(world.clerk)
    world.lend(TUNDE, OTHELLO)
    with pytest.raises(DeskError, match=r"now the loan of Othello \(100443\) to Tunde Okafor"):
        world.site.undo.last(world.clerk, only_step=preview.step)
    assert world.loans() == {HAMLET: MAYA, OTHELLO: TUNDE}


def test_a_preview_is_refused_as_the_undo_would_be(world):
    with pytest.raises(DeskError, match="Nothing to undo"):
        world.site.undo.preview(world.clerk)
    world.lend(MAYA, HAMLET, world.admin)
    with pytest.raises(NotAllowed, match="it was done by ann"):
        world.site.undo.preview(world.clerk)
