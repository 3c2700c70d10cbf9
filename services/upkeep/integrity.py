"""Checking that a site's data makes sense, for `circdesk check`.

An invariant is something that must be true of every site. Each is written as a message, and a
query for the barcodes, IDs or numbers of whatever breaks it. To add one, add such a pair.
"""

from typing import Any

from sqlalchemy import Select, exists, func, or_
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from models.bookings import IS_STILL_BOOKED, Booking
from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import (
    FREE,
    IS_COUNTED,
    IS_OPEN,
    ON_LOAN,
    QUEUED,
    READY,
    SET_ASIDE,
    UNITS,
    UNITS_OUT,
)
from models.people import Patron, Staff
from models.policy import LoanRule
from services.basics.states import (
    BlacklistReason,
    BookingState,
    ItemStatus,
    LedgerKind,
    ReservationState,
    Role,
)
from services.circulation import availability_queries, ledger
from services.rules.loan_rule import ANY
from services.store import scrubbing
from services.store.transaction import Transaction

# Each key is a message, with {} where a result of its query goes.
_Invariants = dict[str, Select[Any]]

_MOST_SHOWN_PER_INVARIANT = 20
# The kinds of ledger entry that add to what a patron owes, and so have a positive amount.
# A refund is one of them, because handing money back uses up the patron's credit.
_CHARGE_KINDS = (LedgerKind.FINE, LedgerKind.LOST, LedgerKind.REFUND, LedgerKind.CHARGE)


def problems(transaction: Transaction) -> list[str]:
    """Return a sentence for each thing that is wrong with the site's data."""
    messages = _broken_invariants(transaction)
    for total in transaction.totals.find_wrong_totals():
        messages.append(
            f"The totals behind the {total.report} report are wrong. `circdesk nightly` mends them."
        )
    if scrubbing.is_owed(transaction):
        messages.append(
            "Old copies of an erased patron's details may remain in the database's files. "
            "Run `circdesk nightly` to remove them."
        )
    admins = select(Staff.id).where(Staff.role == Role.ADMIN, col(Staff.active))
    if not transaction.session.exec(admins).first():
        messages.append("There is no active administrator.")
    fallback_rule = select(LoanRule.id).where(LoanRule.category == ANY, LoanRule.kind == ANY)
    if not transaction.session.exec(fallback_rule).first():
        messages.append("There is no loan rule for any patron and any item.")
    return messages


def _broken_invariants(transaction: Transaction) -> list[str]:
    """Run the query of every invariant, and return a message for the first few results of each."""
    invariants = {
        **_item_invariants(),
        **_patron_invariants(),
        **_ledger_invariants(),
        **_booking_invariants(transaction),
    }
    messages: list[str] = []
    for message, query in invariants.items():
        # One more than is shown tells us whether there are others.
        codes = list(transaction.connection.scalars(query.limit(_MOST_SHOWN_PER_INVARIANT + 1)))
        messages.extend(message.format(code) for code in codes[:_MOST_SHOWN_PER_INVARIANT])
        if len(codes) > _MOST_SHOWN_PER_INVARIANT:
            messages.append("(and more like the last)")
    return messages


def _item_invariants() -> _Invariants:
    """Return the invariants about where a copy is: on loan, set aside for a patron, or free.

    A counted item is a bin, such as of cables, whose things are all lent under one barcode.
    """
    # Each of these selects barcodes, for the messages. Its name says which rows can be tested.
    items = select(Item.barcode)
    loans = items.join(Loan, col(Loan.item_id) == Item.id)
    holds = items.join(Reservation, col(Reservation.held_item_id) == Item.id).where(READY)
    items_with_titles = items.join(Title, col(Title.id) == Item.title_id)

    open_single_loans = loans.where(IS_OPEN, ~IS_COUNTED)
    more_than_once = func.count() > 1
    is_lost_or_retired = col(Item.status).in_((ItemStatus.LOST, ItemStatus.RETIRED))
    is_for_another_title_or_copy = or_(
        col(Reservation.title_id) != Item.title_id, col(Reservation.item_id) != Item.id
    )
    reservations_it_could_serve = select(Reservation.id).where(
        QUEUED,
        Reservation.state == ReservationState.WAITING,
        Reservation.title_id == Item.title_id,
        or_(col(Reservation.item_id).is_(None), col(Reservation.item_id) == Item.id),
    )
    # A copy may rightly be kept from the queue for the sake of a booking.
    title_has_bookings = exists().where(col(Booking.title_id) == Item.title_id)
    ends_before_it_begins = or_(col(Loan.ended_at) < Loan.lent_at, col(Loan.due_at) < Loan.lent_at)
    return {
        "Item {} is on loan twice.": open_single_loans.group_by(Item.barcode).having(
            more_than_once
        ),
        "Item {} has more on loan than it has.": items.where(IS_COUNTED, UNITS_OUT > UNITS),
        "Item {} is set aside twice.": holds.group_by(Item.barcode).having(more_than_once),
        "Item {} is both on loan and set aside.": items.where(SET_ASIDE, ON_LOAN),
        "Item {} is on loan though lost or retired.": loans.where(IS_OPEN, is_lost_or_retired),
        "Item {} is set aside though not circulating.": holds.where(
            Item.status != ItemStatus.CIRCULATING
        ),
        "Item {} is set aside for a reservation that it cannot serve.": holds.where(
            is_for_another_title_or_copy
        ),
        "Item {} is free while someone waits for it.": items.where(
            exists(reservations_it_could_serve), FREE, ~title_has_bookings
        ),
        "Item {} has a loan that ends before it begins.": loans.where(ends_before_it_begins),
        "Item {} is on loan though its title is deleted.": items_with_titles.where(
            ~col(Title.active), ON_LOAN
        ),
    }


def _patron_invariants() -> _Invariants:
    """Return the invariants about a patron's loans, places in queues, and blacklisting."""
    # Each of these selects patrons' IDs, for the messages. Its name says which rows can be tested.
    patrons = select(Patron.code)
    queued = patrons.join(Reservation, col(Reservation.patron_id) == Patron.id).where(QUEUED)
    queued_by_title = queued.group_by(Patron.code, col(Reservation.title_id))
    loans = patrons.join(Loan, col(Loan.patron_id) == Patron.id)
    is_deleted = ~col(Patron.active)
    owes_nothing = ledger.balance_of(col(Patron.id)) <= 0
    return {
        "Patron {} is in one queue twice.": queued_by_title.having(func.count() > 1),
        "Patron {} is deleted but still in a queue.": queued.where(is_deleted),
        "Patron {} is deleted but has a loan.": loans.where(IS_OPEN, is_deleted),
        "Patron {} is blacklisted for fines but owes nothing.": patrons.where(
            Patron.blacklist == BlacklistReason.FINES, owes_nothing
        ),
    }


def _ledger_invariants() -> _Invariants:
    """Return the invariants about the ledger, which lists every patron's charges and payments.

    A charge has a positive amount, and a credit, such as a payment, has a negative one. An entry is
    never edited. It is undone by a reversal, which is an entry of the opposite amount.
    """
    # These select what the messages name: the patron of each entry, and the item of each loan.
    patron_codes = select(Patron.code).join(LedgerEntry, col(LedgerEntry.patron_id) == Patron.id)
    item_barcodes = select(Item.barcode).join(Loan, col(Loan.item_id) == Item.id)

    is_charge = col(LedgerEntry.kind).in_(_CHARGE_KINDS)
    is_positive = col(LedgerEntry.amount) > 0
    # This is true of a charge that is not positive, and of a credit that is.
    sign_disagrees_with_kind = is_charge != is_positive

    # Two sorts of entry may rightly have the other sign, so each has an invariant of its own.
    # One is a reversal, which must cancel the entry that it reverses.
    is_original_entry = col(LedgerEntry.reverses_id).is_(None)
    reversed_entry = aliased(LedgerEntry)
    patron_codes_of_reversals = patron_codes.join(
        reversed_entry, col(reversed_entry.id) == LedgerEntry.reverses_id
    )
    # The other is a fine on a loan. When a return is dated back, a negative fine takes off what the
    # loan was fined for the time after that date. The loan's fines must not add up to less than 0.
    is_fine = col(LedgerEntry.kind) == LedgerKind.FINE
    is_anything_but_a_loan_fine = ~is_fine | col(LedgerEntry.loan_id).is_(None)
    loan_ids_fined_below_zero = (
        select(LedgerEntry.loan_id)
        .where(is_fine)
        .group_by(col(LedgerEntry.loan_id))
        .having(func.sum(LedgerEntry.amount) < 0)
    )
    return {
        "Patron {} has a ledger entry with the wrong sign.": patron_codes.where(
            is_original_entry, sign_disagrees_with_kind, is_anything_but_a_loan_fine
        ),
        "Item {} has had more taken back than it was fined.": item_barcodes.where(
            col(Loan.id).in_(loan_ids_fined_below_zero)
        ),
        "Patron {} has a reversal that does not match its entry.": patron_codes_of_reversals.where(
            col(reversed_entry.amount) + LedgerEntry.amount != 0
        ),
    }


def _booking_invariants(transaction: Transaction) -> _Invariants:
    """Return the invariants about bookings.

    A booking that is short of copies is no fault of the database's. It is flagged for staff.
    """
    booking_numbers = select(Booking.id)
    has_active_patron = exists().where(col(Patron.id) == Booking.patron_id, col(Patron.active))
    stands_though_all_collected = IS_STILL_BOOKED & (col(Booking.collected) == Booking.count)
    is_marked_collected = col(Booking.state) == BookingState.COLLECTED
    collected_though_none_was = is_marked_collected & (col(Booking.collected) == 0)
    return {
        "Booking {} stands though its patron is deleted.": booking_numbers.where(
            availability_queries.is_live(transaction), ~has_active_patron
        ),
        # `lapses_at` is when copies that have not been collected stop being kept for the patron.
        "Booking {} is kept past its end.": booking_numbers.where(
            col(Booking.lapses_at) > Booking.ends_at
        ),
        # A booking that names a particular copy can only be for that one.
        "Booking {} is for one copy, and for several.": booking_numbers.where(
            col(Booking.item_id).is_not(None), Booking.count != 1
        ),
        "Booking {} disagrees with how much of it was collected.": booking_numbers.where(
            or_(stands_though_all_collected, collected_though_none_was)
        ),
    }
