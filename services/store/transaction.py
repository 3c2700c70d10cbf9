"""The transaction in which a service call runs.

Every call on a service has this shape:

    with self._store.write(actor, STAFF) as transaction:
        item = transaction.get(Item, item_id)
        transaction.change(item, location="Annex")
        transaction.journal("edit copy", "location", item=item)

The block commits when it ends. If it raises an exception, nothing is written.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any, TypeVar

from sqlalchemy import Connection
from sqlmodel import Session

from models import prepared
from models.base import Table
from models.catalogue import Item
from models.history import JournalEntry, UndoStep
from models.prepared import Prepared
from models.states import Role
from services.basics import dates, times
from services.basics.access import ADMINS, Actor
from services.basics.errors import BadInput, NotAllowed
from services.basics.text import printable, require_text
from services.policy import Policy
from services.store.state_moves import require_legal_move
from services.store.totals import RunningTotals

Row = TypeVar("Row", bound=Table)

# A time from a program that is no further ahead than this is taken to mean "now".
_ABOUT_NOW = timedelta(minutes=1)
_MIDNIGHT = time()


class Transaction:
    """One database transaction, with who is acting, the time, and the site's policy.

    It also remembers what `add`, `change` and `journal` have been given. From that, `finish`
    writes the journal and the step that undo can take back.
    """

    def __init__(
        self, connection: Connection, actor: Actor, role: str, now: datetime, rules: Policy
    ) -> None:
        self.connection = connection
        self.actor = actor
        # The actor's role as it is now. `actor.role` is what it was at sign-in.
        self.role = role
        # The clock is read once, so that all that one call writes has the same time.
        self.now = now
        self.policy = rules
        self.calendar = rules.calendar
        self.today = rules.calendar.day_of(now)
        self.totals = RunningTotals(connection, rules.calendar, now)
        # Set this to the name of the action, such as "checkout", to let undo take it back.
        self.undo_as: str | None = None
        self._is_undoing = False
        # Each write so far, with the values that it replaced. These become the undo step.
        self._changes: list[dict[str, Any]] = []
        self._journal_entries: list[dict[str, Any]] = []
        self._loaded_rows: prepared.LoadedRows = {}
        self._session: Session | None = None

    # Who is acting, and when.

    def require(self, roles: frozenset[str]) -> None:
        """Raise NotAllowed unless the actor has one of these roles."""
        if self.role not in roles:
            who = "an administrator" if roles == ADMINS else "staff"
            raise NotAllowed(f"Only {who} can do that.")

    def require_own_account(self, patron_id: int | None) -> None:
        """Raise NotAllowed if the actor is a patron, and this is somebody else's account."""
        if self.role == Role.PATRON and patron_id != self.actor.patron_id:
            raise NotAllowed("You can use only your own account.")

    @contextmanager
    def as_of(self, moment: datetime) -> Iterator[None]:
        """Set `now` and `today` to another moment, for the length of the block.

        This is for recording something that has happened already, with its own dates, such as
        a loan that a kiosk made while it was offline.
        """
        real_now = self.now
        real_today = self.today
        self.today = self.calendar.day_of(moment)
        self.now = moment
        try:
            yield
        finally:
            self.now = real_now
            self.today = real_today

    # Reading.

    @property
    def session(self) -> Session:
        """The SQLModel session, for queries that are not `Prepared`.

        It is made on first use, because a usual scan has no such query and making it takes time.
        """
        if self._session is None:
            # In this mode, committing or closing the session leaves our transaction open.
            self._session = Session(self.connection, join_transaction_mode="rollback_only")
        return self._session

    def rows(self, statement: Prepared, **values: object) -> list[Any]:
        """Run a prepared query with these parameters, and return its rows as tuples."""
        return statement.rows(self.connection, values, self._loaded_rows)

    def column(self, statement: Prepared, **values: object) -> list[Any]:
        """Run a prepared query with these parameters, and return the first value of each row."""
        return [row[0] for row in self.rows(statement, **values)]

    def get(self, table: type[Row], row_id: int | None) -> Row:
        """Return the row with this id, or raise BadInput if there is none.

        A row is read only once in a transaction. Later calls return the same object.
        """
        row: Row | None = None
        if row_id is not None:
            if (table, row_id) not in self._loaded_rows:
                self.rows(prepared.select_by_id(table), id=row_id)
            row = self._loaded_rows.get((table, row_id))
        if row is None:
            raise BadInput(f"That {table.__name__.lower()} is no longer on record.")
        return row

    # Writing.

    def add(self, row: Row) -> Row:
        """Insert a new row at once, and note it for undo. Return it, with its id set."""
        row.id = prepared.add(self.connection, type(row), vars(row))
        self._loaded_rows[type(row), row.id] = row
        self._changes.append({"table": row.__tablename__, "id": row.id, "before": None})
        return row

    def change(self, row: Table, **values: object) -> None:
        """Set some columns of a row, and note their old values for undo.

        The row is written at once, and not at the commit, because the order of writes matters to
        the unique indexes: one loan of a copy must end before the next begins.

        A change of state must be one of the legal moves in `models/states.py`, or this raises
        IllegalMove.
        """
        old_values = {
            name: getattr(row, name)
            for name, new_value in values.items()
            if getattr(row, name) != new_value
        }
        if not old_values:
            return
        if not self._is_undoing:
            require_legal_move(row, values)
        statement = prepared.update_by_id(type(row), tuple(old_values))
        statement.run(self.connection, values | {"row": row.id})
        self._update_objects(row, values)
        self._changes.append(
            {"table": row.__tablename__, "id": row.id, "before": _fit_for_json(old_values)}
        )

    @contextmanager
    def undoing(self) -> Iterator[None]:
        """Let `change` make any move between states in this block, because undo goes backwards."""
        self._is_undoing = True
        try:
            yield
        finally:
            self._is_undoing = False

    def _update_objects(self, row: Table, values: dict[str, object]) -> None:
        """Give the new values to every object that stands for this row.

        Prepared queries share one object for a row, and the session has another of its own. The
        values go in through `vars`, because the session would see an assignment and write it again.
        """
        vars(row).update(values)
        loaded_row: Table | None = self._loaded_rows.get((type(row), row.id))
        if loaded_row is not None:
            vars(loaded_row).update(values)
        if self._session is not None:
            key = self._session.identity_key(type(row), row.id)
            session_row = self._session.identity_map.get(key)
            if session_row is not None:
                vars(session_row).update(values)

    def journal(
        self, action: str, detail: str = "", *, item: Item | None = None, **more: object
    ) -> None:
        """Add an entry to the journal, which is the permanent record of who did what.

        `more` sets other columns of `JournalEntry`, such as `patron_id`. The entry is not written
        until `finish`, when the id of its undo step is known.
        """
        entry = {
            "at": self.now,
            "who": self.actor.login,
            "station": self.actor.station,
            "action": action,
            "detail": printable(detail),  # A file's name can hold bytes that are not text.
            "item_id": item.id if item else None,
            "title_id": item.title_id if item else None,
            "patron_id": None,
            "overridden": "",
            "authorised_by": "",
            "step_id": None,
        }
        self._journal_entries.append(entry | more)

    def finish(self) -> None:
        """Write the undo step and the journal entries. The store calls this before it commits."""
        step_id = self._write_undo_step()
        for entry in self._journal_entries:
            # With no new step, an entry keeps any `step_id` that it was given. The entry for an
            # undo has one, which names the step that it took back.
            if step_id is not None:
                entry["step_id"] = step_id
            prepared.add(self.connection, JournalEntry, entry)
        self.totals.count_journal_entries(self._journal_entries)
        self._changes = []
        self._journal_entries = []
        if self._session:
            self._session.flush()

    def _write_undo_step(self) -> int | None:
        """Store the changes as one step for undo and return its id, if they can be undone."""
        if not self.undo_as or not self._changes:
            return None
        step = {
            "station": self.actor.station,
            "at": self.now,
            "action": self.undo_as,
            "changes": self._changes,
            "undone": False,
        }
        return prepared.add(self.connection, UndoStep, step)

    def close(self) -> None:
        if self._session:
            self._session.close()

    # Dates, as this site writes and reads them.

    def describe_due_date(self, at: datetime) -> str:
        """Describe a due date for the journal, as in "due 2027-03-01".

        It always has the year, because the journal is read in later years too.
        """
        due = self.calendar.due_as_shown(at)
        if isinstance(due, datetime):
            return f"due {due:%Y-%m-%d %H:%M}"
        return f"due {due}"

    def show(self, when: date) -> str:
        """Format a day or an instant for a message, in the site's time zone."""
        if isinstance(when, datetime):
            when = self.calendar.due_as_shown(when)
        return dates.show(when, self.today)

    def read_day_or_moment(self, typed: date | str, field: str = "due") -> date:
        """Return the day or the moment that was typed, or given by a program.

        The result is a datetime if it names a time of day, and otherwise a date. `field` is the
        field to blame if it cannot be used.
        """
        if not isinstance(typed, date):
            local_now = self.now.astimezone(self.calendar.zone)
            return times.parse(
                require_text(typed, field),
                local_now,
                month_first=self.policy.month_first,
                field=field,
            )
        dates.require_usable(typed, field)
        if not isinstance(typed, datetime):
            return typed
        # Programs give a datetime for a whole day too: with no zone, at midnight, or as "now".
        means_whole_day = (
            typed.tzinfo is None or typed.time() == _MIDNIGHT or typed <= self.now + _ABOUT_NOW
        )
        if means_whole_day:
            return self.calendar.day_of(typed)
        return typed.replace(microsecond=0)

    def read_day(
        self, typed: date | str, *, past: bool = False, field: str = "date", is_limit: bool = False
    ) -> date:
        """Return the day that was typed, or given by a program.

        With `past`, text such as "friday" means the last Friday and not the next. `field` is the
        field to blame if it cannot be used.

        `is_limit` is for a day such as an expiry, which is only compared with other days and is
        never counted on from. A program may then give any date, such as `date.max` for "never".
        """
        if isinstance(typed, datetime):
            dates.require_usable(typed, field)
            return self.calendar.day_of(typed)
        if isinstance(typed, date):
            if not is_limit:
                dates.require_usable(typed, field)
            return typed
        return dates.parse(
            typed, self.today, month_first=self.policy.month_first, past=past, field=field
        )


def _fit_for_json(values: dict[str, Any]) -> dict[str, Any]:
    """Return the values with dates and times as text, because an undo step is stored as JSON."""
    return {
        name: value.isoformat() if isinstance(value, date) else value
        for name, value in values.items()
    }
