"""Why a booking is refused."""

from dataclasses import dataclass

from models.catalogue import Item, Title
from models.people import Patron
from services.basics.errors import Refusal
from services.basics.text import counted
from services.circulation import availability_queries, checks
from services.circulation.bookings.periods import Period
from services.rules.availability import NEVER, AvailabilityPlan, Use
from services.rules.due import due_date
from services.store.transaction import Transaction

# The name of the refusal for too few free copies.
UNAVAILABLE = "unavailable"


@dataclass(frozen=True)
class Request:
    patron: Patron
    title: Title
    # Set when only this copy will do.
    item: Item | None
    count: int
    period: Period

    def use(self, transaction: Transaction) -> Use:
        end = availability_queries.ready_again(transaction, self.period.end)
        return Use(
            max(self.period.start, transaction.now),
            end,
            self.count,
            self.item.id if self.item else None,
        )


def refusals(transaction: Transaction, request: Request, plan: AvailabilityPlan) -> list[Refusal]:
    if impossible := _impossible(request, plan):
        return [impossible]
    found = [
        *checks.standing(transaction, request.patron),
        *_against_its_time(transaction, request),
    ]
    limit = transaction.policy.rule(request.patron.category, request.title.kind).loan_limit
    if limit is not None and request.count > limit:
        found.append(Refusal("limit", f"More than the limit of {counted(limit, 'loan')}", "admin"))
    if (room := plan.room_for(request.use(transaction))) < request.count:
        found.append(Refusal(UNAVAILABLE, _shortage(transaction, request, plan, room), "admin"))
    return found


def _impossible(request: Request, plan: AvailabilityPlan) -> Refusal | None:
    patron, title, item = request.patron, request.title, request.item
    if not patron.active:
        return Refusal("inactive", f"{patron.name} is no longer a patron")
    if item and item.id not in plan.copies:
        why = "is lent by count" if item.count is not None else "cannot be lent"
        return Refusal("no-copy", f"Copy {item.barcode} {why}")
    if request.count > plan.stock:
        has = f"Only {plan.stock}" if plan.stock else "None"
        return Refusal("no-copy", f"{has} of {title.title} can be lent")
    return None


def outside_opening_hours(transaction: Transaction, period: Period) -> Refusal | None:
    calendar = transaction.calendar
    if calendar.next_open(period.start) != period.start:
        return Refusal(
            "closed", f"The desk is shut then, {transaction.show(period.start)}", "admin"
        )
    if period.end not in (calendar.last_open(period.end), calendar.next_open(period.end)):
        return Refusal(
            "closed", f"The desk is shut at its end, {transaction.show(period.end)}", "admin"
        )
    return None


def _against_its_time(transaction: Transaction, request: Request) -> list[Refusal]:
    calendar, patron, found = transaction.calendar, request.patron, []
    start, end = request.period.start, request.period.end
    if closed := outside_opening_hours(transaction, request.period):
        found.append(closed)
    rule = transaction.policy.rule(patron.category, request.title.kind)
    longest = due_date(rule, calendar, transaction.policy.max_due_date, start)
    if longest and end > longest.at and not found:
        why = f"A loan from then runs only to {transaction.show(longest.at)} (rule: {rule.period})"
        found.append(Refusal("too-long", why, "admin"))
    if patron.expires_on and transaction.today <= patron.expires_on < calendar.day_of(start):
        why = f"{patron.name} expires on {transaction.show(patron.expires_on)}"
        found.append(Refusal("expired", why, "admin"))
    return found


def _shortage(transaction: Transaction, request: Request, plan: AvailabilityPlan, room: int) -> str:
    use = request.use(transaction)
    near = plan.overlapping(use.start, use.end)
    near = [each for each in near if each.copy == use.copy] if use.copy else near
    numbers = sorted(each.booking for each in near if each.booking)
    causes = [f"booking {', '.join(map(str, numbers[:3]))}"] * bool(numbers)
    late = sum(each.end == NEVER for each in near)
    out = sum(not each.booking for each in near) - late
    causes += [f"{count} {how}" for count, how in ((out, "out"), (late, "overdue")) if count]
    what = (
        f"Copy {request.item.barcode} is not"
        if request.item
        else f"Only {room}"
        if room
        else "None"
    )
    if causes:
        return f"{what} free then ({'; '.join(causes)})"
    return f"{what} free then"
