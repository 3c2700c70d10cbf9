"""Fitting a loan or a renewal among its title's bookings."""

from dataclasses import replace
from datetime import datetime, timedelta

from sqlmodel import col, select

from models.bookings import Booking
from services.basics.errors import Refusal
from services.circulation import supply
from services.circulation.checks import Case
from services.rules.availability import Plan, Use
from services.rules.due import Due
from services.store.work import Work

# A booking can be collected this long before it starts.
EARLY = timedelta(minutes=30)
# A loan that would be cut shorter than this is refused.
_USEFUL = timedelta(minutes=15)


def checkout(case: Case) -> Case:
    """It fills the patron's own booking, if they have one now, and keeps clear of the rest."""
    if not case.copy.is_booked or case.copy.item.consumable:
        return case
    work, plan = case.work, supply.plan(case.work, case.copy.title.id)
    if (own := _own(case)) is None:
        return _fitted(case, plan.without(copy=case.copy.item.id), work.now + _USEFUL)
    due = case.due if case.is_chosen else Due(own.ends_at, f"The end of booking {own.id}")
    case, plan = replace(case, booking=own, due=due), plan.without(copy=case.copy.item.id)
    is_as_booked = due and due.at <= own.ends_at and case.count <= own.count - own.collected
    if is_as_booked and case.count <= own.count - own.collected - plan.shortfalls().get(own.id, 0):
        # It was promised. Only this copy's own bookings, or the time before it starts, can clash.
        kept = (u for u in plan.uses if u.copy or u.start < own.starts_at > work.now)
        plan = plan.with_uses(_until(use, own) for use in kept)
    return _fitted(case, plan.without(booking=own.id), min(work.now + _USEFUL, own.ends_at))


def renewal(case: Case) -> Case:
    loan = case.copy.loan
    if not (case.copy.is_booked and loan):
        return case
    own = -loan.id if case.copy.is_counted else loan.item_id
    plan = supply.plan(case.work, case.copy.title.id).without(copy=own)
    return _fitted(case, plan, max(loan.due_at, case.work.now) + _USEFUL)


def fill(work: Work, booking: Booking, count: int) -> None:
    """Once they have come, the rest of it is kept until its end."""
    collected = min(booking.collected + count, booking.count)
    state = "collected" if collected == booking.count else "booked"
    work.change(booking, collected=collected, state=state, lapses_at=booking.ends_at)


def _own(case: Case) -> Booking | None:
    work, item = case.work, case.copy.item
    theirs = select(Booking).where(
        Booking.patron_id == case.patron.id,
        Booking.title_id == item.title_id,
        supply.is_live(work),
        col(Booking.starts_at) <= work.now + EARLY,
    )
    found = [each for each in work.session.exec(theirs) if each.item_id in (None, item.id)]
    return min(found, key=lambda each: (not each.item_id, each.starts_at, each.id), default=None)


def _until(use: Use, own: Booking) -> Use:
    return use if use.copy else replace(use, end=min(use.end, own.starts_at))


def _fitted(case: Case, plan: Plan, least: datetime) -> Case:
    work, copy, due = case.work, case.copy, case.due
    if due is None or not (copy.is_counted or copy.item.id in plan.copies):
        return case  # A copy that goes out only by an override was promised to nobody.
    one = None if copy.is_counted else copy.item.id
    clash = plan.first_clash(Use(work.now, supply.ready_again(work, due.at), case.count, one))
    if clash is None or not (named := plan.bookings_at(clash, one)):
        return case
    booking = work.get(Booking, named[0].booking)
    whose = f"{case.someone(booking.patron_id)} from {work.show(booking.starts_at)}"
    latest = work.calendar.beyond_closed_days(clash, -work.policy.turnaround)
    if (latest := work.calendar.last_open(latest)) < least:
        refusal = Refusal("booked", f"Booked by {whose} (booking {booking.id})", "admin")
        return replace(case, clash=refusal)
    shorter = Due(latest, f"{due.reason}, shortened for booking {booking.id}")
    return replace(case, due=shorter, remarks=(f"Shortened: booked by {whose}",))
