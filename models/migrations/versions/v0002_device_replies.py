"""Replies to devices, kept so that a request sent again changes nothing."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "device_reply",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("request", sa.String(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ok", sa.Boolean(), nullable=False),
        sa.Column("text", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_device_reply")),
        sa.UniqueConstraint("request", name=op.f("uq_device_reply_request")),
    )
    op.create_index(op.f("ix_device_reply_at"), "device_reply", ["at"])
