"""Lists of money."""

from sqlalchemy import case, func, select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan
from models.functions import local_day
from models.people import Patron
from services.access import PEOPLE
from services.reports.listing import (
    NAME,
    PATRON,
    Column,
    Query,
    Selection,
    amount,
    instant,
    listing,
    report,
)
from services.work import Work


@report("balances", "Patrons who owe, or are in credit")
def balances(work: Work, _: Selection) -> Query:
    total = func.sum(LedgerEntry.amount)
    sums = select(col(LedgerEntry.patron_id), total.label("balance"))
    owing = sums.group_by(col(LedgerEntry.patron_id)).having(total != 0).subquery()
    source = select().select_from(owing).join(Patron, col(Patron.id) == owing.c.patron_id)
    columns = [PATRON, NAME, amount("balance", owing.c.balance), Column("email", col(Patron.email))]
    order = (owing.c.balance.desc(), col(Patron.id))
    return Query(columns, source, order, {"patron": col(Patron.id)})


@report("takings", "Money taken and handed back, by day and by staff")
def takings(work: Work, _: Selection) -> Query:
    def total(*kinds: str) -> object:
        counts = col(LedgerEntry.kind).in_(kinds)
        sign = 1 if kinds == ("refund",) else -1
        return func.sum(case((counts, sign * col(LedgerEntry.amount)), else_=0))

    when, who = local_day(col(LedgerEntry.at), work.calendar.zone), col(LedgerEntry.who)
    columns = [
        Column("day", when, 11),
        Column("staff", who),
        amount("paid", total("payment")),
        amount("refunded", total("refund")),
        amount("net", total("payment", "refund")),
        amount("waived", total("waiver")),
    ]
    source = select().select_from(LedgerEntry)
    source = source.where(col(LedgerEntry.kind).in_(("payment", "refund", "waiver")))
    return Query(columns, source.group_by(when, who), (when.desc(), who), {}, grouped=True)


@listing("patron-ledger", "Every charge and payment on an account", PEOPLE)
def patron_ledger(work: Work, selection: Selection) -> Query:
    patron = selection.subject
    work.require_own(patron)
    source = (
        select()
        .select_from(LedgerEntry)
        .outerjoin(Loan, col(Loan.id) == LedgerEntry.loan_id)
        .outerjoin(Item, col(Item.id) == Loan.item_id)
        .outerjoin(Title, col(Title.id) == Item.title_id)
        .where(col(LedgerEntry.patron_id) == patron)
    )
    columns = [
        instant(work, "when", col(LedgerEntry.at)),
        Column("kind", col(LedgerEntry.kind), 7),
        amount("amount", col(LedgerEntry.amount)),
        Column("title", col(Title.title)),
        Column("note", col(LedgerEntry.note)),
        Column("staff", col(LedgerEntry.who), 12, extra=True),
    ]
    return Query(columns, source, [col(LedgerEntry.id).desc()], {"item": col(Item.id)})
