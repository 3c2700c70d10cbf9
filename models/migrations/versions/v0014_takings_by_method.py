"""Keep cash, card and undone money in the running totals of the takings report."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_NEW_COLUMNS = ("cash", "card", "undone", "undone_refunds")

# In the ledger a payment is negative, and so is the reversal of a refund.
_SUMS_FROM_THE_LEDGER = """
    SELECT
        local_day(at, :zone) AS day,
        who,
        sum(CASE WHEN method = 'cash' THEN -amount ELSE 0 END) AS cash,
        sum(CASE WHEN method = 'card' THEN -amount ELSE 0 END) AS card,
        sum(CASE WHEN kind = 'payment' AND reverses_id IS NOT NULL THEN amount ELSE 0 END)
            AS undone,
        sum(CASE WHEN kind = 'refund' AND reverses_id IS NOT NULL THEN -amount ELSE 0 END)
            AS undone_refunds
    FROM ledger_entry
    WHERE kind IN ('payment', 'refund')
    GROUP BY 1, 2
"""
_FILL_ONE_ROW = """
    UPDATE day_takings
    SET cash = :cash, card = :card, undone = :undone, undone_refunds = :undone_refunds
    WHERE day = :day AND who = :who
"""


def upgrade() -> None:
    # The table is altered and not made again, so it keeps the trigger that refuses old desks.
    for name in _NEW_COLUMNS:
        column = sa.Column(name, sa.BigInteger(), nullable=False, server_default="0")
        op.add_column("day_takings", column)
    _fill_new_columns()


def _fill_new_columns() -> None:
    connection = op.get_bind()
    # A site whose totals have never been counted has no rows, and counts them all later. Nor has
    # the empty file that a backup is copied into, whose connection lacks `local_day`.
    if connection.scalar(sa.text("SELECT count(*) FROM day_takings")) == 0:
        return
    zone = connection.scalar(sa.text("SELECT value FROM setting WHERE key = 'timezone'"))
    sums = connection.execute(sa.text(_SUMS_FROM_THE_LEDGER), {"zone": zone or "UTC"})
    rows = [dict(row) for row in sums.mappings()]
    if rows:
        connection.execute(sa.text(_FILL_ONE_ROW), rows)
