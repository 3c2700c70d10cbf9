"""Indexes that keep short lists short on a large site, and totals off the tables."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for name, table, column, where in (
        ("deleted_titles", "title", "words", "active = false"),
        ("deleted_patrons", "patron", "words", "active = false"),
        ("blocked_patrons", "patron", "words", "(delinquent = true OR blacklist IS NOT NULL)"),
        ("overrides", "journal_entry", "id", "overridden != ''"),
    ):
        op.create_index(
            name, table, [column], sqlite_where=sa.text(where), postgresql_where=sa.text(where)
        )
    op.drop_index("ix_loan_lent_at")
    op.create_index("loans_by_time", "loan", ["lent_at", "outcome", "item_id"])
    op.drop_index("ix_ledger_entry_patron_id")
    op.create_index("amounts_by_patron", "ledger_entry", ["patron_id", "amount"])
