"""Let erasing reach typed notes, and stop the writes of desks that never check the format."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_OLD_DESK_MESSAGE = (
    "it has been upgraded to a newer format. Close this desk or server, upgrade circdesk, "
    "and start it again"
)


def upgrade() -> None:
    _allow_erasing(
        "ledger_entry",
        fixed="id, kind, amount, loan_id, reverses_id, who, at, item_id, method",
        erasable=["note"],
    )
    _allow_erasing(
        "journal_entry",
        fixed="id, at, who, station, action, item_id, title_id, authorised_by",
        erasable=["detail", "overridden"],
    )
    if _is_postgresql():
        _refuse_old_desks()


def _is_postgresql() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def _allow_erasing(table: str, *, fixed: str, erasable: list[str]) -> None:
    """The table stays append-only, except that a text may become one that says "(erased)"."""
    if _is_postgresql():
        op.execute(f"DROP TRIGGER {table}_no_update ON {table}")
        refuse = "EXECUTE FUNCTION refuse_change()"
    else:
        op.execute(f"DROP TRIGGER {table}_no_update")
        refuse = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    op.execute(f"CREATE TRIGGER {table}_no_update BEFORE UPDATE OF {fixed} ON {table} {refuse}")
    for column in erasable:
        op.execute(
            f"CREATE TRIGGER {table}_{column}_only_erased BEFORE UPDATE OF {column} ON {table} "
            f"FOR EACH ROW WHEN (replace(new.{column}, '(erased)', '') = new.{column}) {refuse}"
        )


def _refuse_old_desks() -> None:
    """Make the server refuse every write from a desk that was released before this format.

    Such a desk cannot simply be looked for before upgrading, because one whose connection has
    dropped is invisible until its next scan. It is known by the advisory lock that every desk
    holds, together with the lack of the setting that later desks make. Other programs, such as
    psql, hold no such lock and are left alone.
    """
    op.execute(
        f"""
        CREATE OR REPLACE FUNCTION refuse_old_desk() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF EXISTS (
                SELECT FROM pg_locks
                WHERE pid = pg_backend_pid() AND locktype = 'advisory' AND classid = 1667854947
            ) THEN
                RAISE integrity_constraint_violation USING MESSAGE = '{_OLD_DESK_MESSAGE}';
            END IF;
            RETURN NULL;
        END $$
        """
    )
    for table in sa.inspect(op.get_bind()).get_table_names():
        op.execute(
            f"CREATE TRIGGER {table}_no_old_desk BEFORE INSERT OR UPDATE OR DELETE ON {table} "
            "FOR EACH STATEMENT WHEN (current_setting('circdesk.checks_format', true) IS NULL) "
            "EXECUTE FUNCTION refuse_old_desk()"
        )
