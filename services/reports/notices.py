"""The outbox: the list of notices, which are the e-mails that patrons are sent.

An "extra" column is always in a file, but on a screen only if there is room. `links` are the ids of
the records that a row is about, which a screen uses to act on that row.
"""

from sqlalchemy import case, select, text
from sqlmodel import col

from models.catalogue import Title
from models.notices import IS_OVER, Notice
from models.people import Patron
from models.states import NoticeState
from services.reports.columns import PATRON_NAME, TITLE, as_extra, instant_column, number_column
from services.reports.listing import Query, ReportColumn, Selection, listing
from services.store.transaction import Transaction


@listing("outbox", "Notices, those that need attention first")
def outbox(transaction: Transaction, _: Selection) -> Query:
    """List every notice, latest first, with those that were sent or dropped after the rest."""
    # A notice that was left as "sending" was cut off in the act, and may or may not have arrived.
    state = case((col(Notice.state) == NoticeState.SENDING, "unsure"), else_=Notice.state)
    columns = [
        ReportColumn("state", state, width=7),
        instant_column(transaction, "when", col(Notice.at), extra=True),
        PATRON_NAME,
        ReportColumn("kind", col(Notice.kind), width=12),
        as_extra(TITLE),
        number_column("tries", col(Notice.tries), width=5),
        ReportColumn("error", col(Notice.error)),
    ]
    source = (
        select()
        .select_from(Notice)
        .join(Patron, col(Patron.id) == Notice.patron_id)
        .join(Title, col(Title.id) == Notice.title_id)
    )
    return Query(
        columns=columns,
        source=source,
        order=[text(IS_OVER), col(Notice.id).desc()],
        links={"patron": col(Patron.id)},
    )
