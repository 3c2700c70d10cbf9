"""The list of notices."""

from dataclasses import replace

from sqlalchemy import case, select, text
from sqlmodel import col

from models.catalogue import Title
from models.notices import IS_OVER, Notice
from models.people import Patron
from services.reports.listing import (
    NAME,
    TITLE,
    Query,
    ReportColumn,
    Selection,
    instant,
    listing,
    number,
)
from services.store.transaction import Transaction


@listing("outbox", "Notices, those that need attention first")
def outbox(transaction: Transaction, _: Selection) -> Query:
    # One left so was cut off in the act, and may or may not have arrived.
    state = case((col(Notice.state) == "sending", "unsure"), else_=Notice.state)
    columns = [
        ReportColumn("state", state, 7),
        instant(transaction, "when", col(Notice.at), extra=True),
        NAME,
        ReportColumn("kind", col(Notice.kind), 12),
        replace(TITLE, extra=True),
        number("tries", col(Notice.tries), 5),
        ReportColumn("error", col(Notice.error)),
    ]
    source = (
        select()
        .select_from(Notice)
        .join(Patron, col(Patron.id) == Notice.patron_id)
        .join(Title, col(Title.id) == Notice.title_id)
    )
    return Query(
        columns, source, (text(IS_OVER), col(Notice.id).desc()), {"patron": col(Patron.id)}
    )
