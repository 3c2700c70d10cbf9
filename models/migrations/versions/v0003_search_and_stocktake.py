"""Full-text search, and the stocktake."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "sighting",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("item_id", sa.Integer(), nullable=False),
        sa.Column("location", sa.String(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["item_id"], ["item.id"], name=op.f("fk_sighting_item_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sighting")),
        sa.UniqueConstraint("item_id", name=op.f("uq_sighting_item_id")),
    )
    op.create_index(op.f("ix_sighting_at"), "sighting", ["at"])
    for table in ("title", "patron"):
        _index_words(table)


def _index_words(table: str) -> None:
    index = f"{table}_search"
    if op.get_bind().dialect.name == "postgresql":
        op.execute(f"CREATE INDEX {index} ON {table} USING gin (to_tsvector('simple', words))")
        return
    # The words are folded already, so the tokenizer has only to split them.
    op.execute(
        f"CREATE VIRTUAL TABLE {index} USING fts5(words, content={table}, content_rowid=id, "
        "tokenize=ascii, prefix='1 2 3 4 5 6', detail=none, columnsize=0)"
    )
    add = f"INSERT INTO {index}(rowid, words) VALUES (new.id, new.words);"
    drop = f"INSERT INTO {index}({index}, rowid, words) VALUES ('delete', old.id, old.words);"
    op.execute(f"CREATE TRIGGER {index}_add AFTER INSERT ON {table} BEGIN {add} END")
    op.execute(f"CREATE TRIGGER {index}_drop AFTER DELETE ON {table} BEGIN {drop} END")
    op.execute(
        f"CREATE TRIGGER {index}_edit AFTER UPDATE OF words ON {table} BEGIN {drop} {add} END"
    )
    op.execute(f"INSERT INTO {index}({index}) VALUES ('rebuild')")
