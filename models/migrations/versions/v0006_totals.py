"""Running totals, and indexes for two lists.

The totals start empty, and are counted before the next change to the site.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    counts = ("checkouts", "returns", "renewals", "reservations", "overrides")
    _table(
        "day_activity",
        sa.Column("day", sa.Date(), nullable=False),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in counts),
        sa.UniqueConstraint("day", name=op.f("uq_day_activity_day")),
    )
    amounts = ("paid", "refunded", "waived")
    _table(
        "day_takings",
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("who", sa.String(), nullable=False),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in amounts),
        sa.UniqueConstraint("day", "who", name=op.f("uq_day_takings_day_who")),
    )
    _table(
        "patron_balance",
        sa.Column("balance", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["id"], ["patron.id"], name=op.f("fk_patron_balance_id")),
    )
    where = sa.text("balance != 0")
    op.create_index(
        "unsettled", "patron_balance", ["balance", "id"], sqlite_where=where, postgresql_where=where
    )
    _table(
        "title_use",
        sa.Column("loans", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["id"], ["title.id"], name=op.f("fk_title_use_id")),
    )
    op.create_index("titles_by_use", "title_use", ["loans", "id"])
    where = sa.text("(state = 'expired' OR (on_shelf = true AND state != 'ready'))")
    op.create_index(
        "lapsed_holds",
        "reservation",
        ["on_shelf", "pickup_by", "id"],
        sqlite_where=where,
        postgresql_where=where,
    )
    is_over = sa.text("(state IN ('sent', 'dropped'))")
    op.create_index("outbox_order", "notice", [is_over, sa.text("id DESC")])


def _table(name: str, *parts: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("id", sa.Integer(), nullable=False),
        *parts,
        sa.PrimaryKeyConstraint("id", name=op.f(f"pk_{name}")),
    )
