"""Undo is not a way round what a role may do."""

from dataclasses import replace
from datetime import date

import pytest

from services import DeskError, NotAllowed, Override, StaffDetails
from tests.support.world import ATLAS, BOOKS, HAMLET, LAPTOP, MAYA, PASSWORD, TUNDE


def new_staff(world, login, role):
    """Add a member of staff, and sign them in at the station of the usual clerk."""
    world.site.staff.add(world.admin, StaffDetails(login, role), PASSWORD)
    return world.site.sign_in(login, PASSWORD, world.clerk.station)


def edit_staff(world, current_login, **changes):
    details = world.site.staff.details(world.admin, current_login)
    world.site.staff.update(world.admin, details, replace(details, **changes))


def assert_refused(world, actor, reason):
    """Both the preview and the undo are refused, and Maya's account stays as it is."""
    account = world.account(MAYA)
    for call in (world.site.undo.preview, world.site.undo.last):
        with pytest.raises(NotAllowed, match=reason):
            call(actor)
    assert world.account(MAYA) == account


def test_a_clerk_cannot_undo_a_payment_that_another_clerk_took_at_the_same_station(world):
    cleo = new_staff(world, "cleo", "clerk")
    world.site.accounts.charge(world.clerk, MAYA, 2000, "lid")
    world.site.accounts.pay(world.clerk, MAYA, 2000)
    assert_refused(
        world, cleo, r"payment of 20.00 \(cash\) by Maya Chen, because it was done by dana"
    )
    assert world.site.accounts.cash_up(cleo).total == 0
    assert world.site.accounts.cash_up(world.clerk).total == 2000


ADMINISTRATORS_ACTIONS = {
    "expiry": lambda site, actor: site.standing.set_expiry(actor, MAYA, "2020-01-01"),
    "charge": lambda site, actor: site.accounts.charge(actor, MAYA, 4500, "lid"),
    "checkout": lambda site, actor: site.lending.checkout(actor, MAYA, HAMLET, due="2199-12-31"),
    "cash-up": lambda site, actor: site.accounts.cash_up(actor, "dana"),
    "blacklist": lambda site, actor: site.standing.set_blacklisted(actor, MAYA, True),
    "merge": lambda site, actor: site.patrons.merge(actor, MAYA, TUNDE),
}


@pytest.mark.parametrize("action", ADMINISTRATORS_ACTIONS)
def test_only_an_administrator_undoes_what_an_administrator_did(world, action):
    ADMINISTRATORS_ACTIONS[action](world.site, world.admin)
    assert_refused(world, world.clerk, "it was done by ann")
    assert world.undo(world.admin).action == action


@pytest.mark.parametrize("action", ADMINISTRATORS_ACTIONS)
def test_a_demoted_administrator_cannot_undo_what_they_did_before(world, action):
    bo = new_staff(world, "bo", "admin")
    ADMINISTRATORS_ACTIONS[action](world.site, bo)
    edit_staff(world, "bo", role="clerk")
    assert_refused(world, bo, "your staff record has been changed since")

    world.lend(MAYA, BOOKS[0], bo, override=Override(authoriser=world.admin))
    world.back(BOOKS[0], bo)
    assert world.undo(bo).action == "return"


def test_a_clerk_who_is_given_a_former_login_does_not_get_its_steps(world):
    world.lend(MAYA, HAMLET)
    edit_staff(world, "dana", login="dortiz")
    assert_refused(world, new_staff(world, "dana", "clerk"), "staff record has been changed")


def test_a_clerk_cannot_undo_what_an_administrator_authorised(world):
    world.lend(MAYA, ATLAS, override=Override("seminar", authoriser=world.admin))
    assert_refused(world, world.clerk, "it was authorised by ann")


@pytest.mark.parametrize("how", ["command", "form"])
def test_undoing_an_expiry_does_not_replace_one_that_was_set_since(world, how):
    site = world.site
    admin_elsewhere = replace(world.admin, station="office")
    site.standing.set_expiry(world.clerk, MAYA, "2027-06-01")
    if how == "command":
        site.standing.set_expiry(admin_elsewhere, MAYA, "2020-01-01")
    else:
        details = site.patrons.file(admin_elsewhere, MAYA).details
        expired = replace(details, expires_on=date(2020, 1, 1))
        site.patrons.update(admin_elsewhere, MAYA, details, expired)
    with pytest.raises(DeskError, match="ann at office has acted on it since"):
        world.undo()
    assert world.account(MAYA).patron.expires_on == date(2020, 1, 1)


def test_a_clerk_cannot_waive_a_fine_by_undoing_the_late_loan(world):
    world.set("rule.any.any", "period=2h fine=1.00/hour")
    world.lend(MAYA, HAMLET)
    world.clock.advance(hours=5)
    assert_refused(world, world.clerk, "it has run up a fine of 3.00")


def test_a_clerk_cannot_pass_the_loan_limit_by_undoing_a_return(world):
    world.set("rule.any.any", "limit=1")
    world.lend(MAYA, BOOKS[0])
    world.back(BOOKS[0])
    world.lend(MAYA, BOOKS[1], world.other_clerk)
    assert_refused(world, world.clerk, "borrowed or booked something else since")

    world.undo(world.other_clerk)
    world.undo()
    assert world.loans() == {BOOKS[0]: MAYA}


def test_a_clerk_cannot_bring_back_a_booking_once_the_patron_has_made_another(world):
    bookings = world.site.bookings
    first = bookings.book(world.clerk, MAYA, LAPTOP, "tomorrow 10:00", "12:00")
    bookings.cancel(world.clerk, first.number)
    bookings.book(world.other_clerk, MAYA, HAMLET, "tomorrow 10:00", "12:00")
    assert_refused(world, world.clerk, "borrowed or booked something else since")
