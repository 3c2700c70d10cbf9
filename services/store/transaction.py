"""One transaction: who is acting, when, under which policy, and what has been written."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, TypeVar

from sqlalchemy import Connection, bindparam, column, table
from sqlmodel import Session, col, select

from models import migrations, prepared
from models.base import Table
from models.catalogue import Item
from models.database import Database
from models.devices import Device
from models.history import JournalEntry, UndoStep
from models.people import Patron, Staff
from models.policy import Setting
from models.prepared import Prepared
from services import policy
from services.basics import dates, times
from services.basics.access import ADMINS, CLOCKWORK, Actor
from services.basics.errors import BadInput, NotAllowed
from services.basics.text import given, printable
from services.policy import Policy
from services.store.totals import RunningTotals

Clock = Callable[[], datetime]
Row = TypeVar("Row", bound=Table)

_SOON = timedelta(minutes=1)
_STORED_FORMAT = table(migrations.VERSION_TABLE, column("version_num"))
# All that can have changed since the last transaction, in one round trip.
_FORMAT_POLICY_AND_ROLE = Prepared(
    select(
        select(_STORED_FORMAT.c.version_num).scalar_subquery(),
        select(Setting.value).where(Setting.key == policy.REVISION).scalar_subquery(),
        select(Staff.role)
        .where(Staff.id == bindparam("staff"), col(Staff.active))
        .scalar_subquery(),
    )
)


def system_clock() -> datetime:
    return datetime.now(UTC)


class Transaction:
    def __init__(
        self, connection: Connection, actor: Actor, role: str, now: datetime, rules: Policy
    ) -> None:
        self.connection = connection
        self.actor = actor
        self.role = role
        self.now = now
        self.policy = rules
        self.calendar = rules.calendar
        self.today = rules.calendar.day_of(now)
        self.totals = RunningTotals(connection, rules.calendar, now)
        # Naming the action makes this transaction one step for undo.
        self.undo_as: str | None = None
        self._changes: list[dict[str, Any]] = []
        self._entries: list[dict[str, Any]] = []
        self._known: prepared.Known = {}
        self._session: Session | None = None

    @property
    def session(self) -> Session:
        """For queries that are not prepared. A usual scan has none, and is spared making it."""
        if self._session is None:
            self._session = Session(self.connection, join_transaction_mode="rollback_only")
        return self._session

    def close(self) -> None:
        if self._session:
            self._session.close()

    def require(self, roles: frozenset[str]) -> None:
        if self.role not in roles:
            who = "an administrator" if roles == ADMINS else "staff"
            raise NotAllowed(f"Only {who} can do that.")

    @contextmanager
    def as_of(self, moment: datetime) -> Iterator[None]:
        """For recording what has happened already, with its own dates."""
        present = self.now, self.today
        self.now, self.today = moment, self.calendar.day_of(moment)
        try:
            yield
        finally:
            self.now, self.today = present

    def require_own(self, patron_id: int | None) -> None:
        if self.role == "patron" and patron_id != self.actor.patron_id:
            raise NotAllowed("You can use only your own account.")

    def rows(self, statement: Prepared, **values: object) -> list[Any]:
        return statement.rows(self.connection, values, self._known)

    def column(self, statement: Prepared, **values: object) -> list[Any]:
        return [row[0] for row in self.rows(statement, **values)]

    def get(self, table: type[Row], row_id: int | None) -> Row:
        if row_id is not None and (table, row_id) not in self._known:
            self.rows(prepared.getting(table), id=row_id)
        row: Row | None = self._known.get((table, row_id or 0))
        if row is None:
            raise BadInput(f"That {table.__name__.lower()} is no longer on record.")
        return row

    def add(self, row: Row) -> Row:
        row.id = prepared.add(self.connection, type(row), vars(row))
        self._known[type(row), row.id] = row
        self._changes.append({"table": row.__tablename__, "id": row.id, "before": None})
        return row

    def change(self, row: Table, **values: object) -> None:
        """Written at once, as the order of writes matters to the unique indexes."""
        before = {name: getattr(row, name) for name in values if getattr(row, name) != values[name]}
        if not before:
            return
        table, session = type(row), self._session
        prepared.changing(table, tuple(before)).run(self.connection, values | {"row": row.id})
        # A query that was not prepared has an object of its own for the same row.
        tracked = session and session.identity_map.get(session.identity_key(table, row.id))
        for each in filter(None, (row, self._known.get((table, row.id)), tracked)):
            vars(each).update(values)  # Not by assignment, or a session would write it again.
        stored = {k: v.isoformat() if isinstance(v, date) else v for k, v in before.items()}
        self._changes.append({"table": row.__tablename__, "id": row.id, "before": stored})

    def journal(
        self, action: str, detail: str = "", *, item: Item | None = None, **more: object
    ) -> None:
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
        self._entries.append(entry | more)

    def due_detail(self, at: datetime) -> str:
        """For the journal, which is read in other years too."""
        due = self.calendar.as_due(at)
        return f"due {due:%Y-%m-%d %H:%M}" if isinstance(due, datetime) else f"due {due}"

    def show(self, when: date) -> str:
        """A day, or an instant, as the site reads it."""
        if isinstance(when, datetime):
            when = self.calendar.as_due(when)
        return dates.show(when, self.today)

    def when(self, typed: date | str, field: str = "due") -> date:
        """A day, or a datetime if it has a time of day."""
        if isinstance(typed, date):
            dates.require_usable(typed, field)
        if isinstance(typed, datetime):
            # Scripts give these for whole days too: with no zone, at midnight, or as "now".
            is_a_time = typed.tzinfo and typed.time() != time() and typed > self.now + _SOON
            return typed.replace(microsecond=0) if is_a_time else self.calendar.day_of(typed)
        if isinstance(typed, date):
            return typed
        now, order = self.now.astimezone(self.calendar.zone), self.policy.month_first
        return times.parse(given(typed, field), now, month_first=order, field=field)

    def date(
        self, typed: date | str, *, past: bool = False, field: str = "date", is_limit: bool = False
    ) -> date:
        """Return the day that was typed or given.

        A limit, such as an expiry, is only compared with other days. A program may therefore give
        any `date` for it, such as `date.max` for "never".
        """
        if isinstance(typed, datetime):
            dates.require_usable(typed, field)
            return self.calendar.day_of(typed)
        if isinstance(typed, date):
            if not is_limit:
                dates.require_usable(typed, field)
            return typed
        order = self.policy.month_first
        return dates.parse(typed, self.today, month_first=order, past=past, field=field)

    def finish(self) -> None:
        step_id = None
        if self.undo_as and self._changes:
            step = {"station": self.actor.station, "at": self.now, "action": self.undo_as}
            step_id = prepared.add(
                self.connection, UndoStep, step | {"changes": self._changes, "undone": False}
            )
        for entry in self._entries:
            prepared.add(
                self.connection, JournalEntry, entry | {"step_id": step_id or entry["step_id"]}
            )
        self.totals.journalled(self._entries)
        self._changes, self._entries = [], []
        if self._session:
            self._session.flush()


class Store:
    """Hands out transactions, each checked against the actor's role as it is now."""

    def __init__(
        self, database: Database, clock: Clock, each_day: Callable[["Store"], None]
    ) -> None:
        self.database = database
        self.clock = clock
        self._each_day = each_day
        self._caught_up: date | None = None
        self._totalled: date | None = None
        self.policy: Policy | None = None

    @contextmanager
    def read(
        self, actor: Actor, roles: frozenset[str], *, catch_up: bool = True
    ) -> Iterator[Transaction]:
        if catch_up:
            self._catch_up()
        with self.database.read() as link, closing(self._begin(link, actor, roles)) as transaction:
            yield transaction

    @contextmanager
    def write(
        self, actor: Actor, roles: frozenset[str], *, catch_up: bool = True, is_import: bool = False
    ) -> Iterator[Transaction]:
        if catch_up:
            self._catch_up()
            self._catch_up_totals()
        with (
            self.database.write(is_import=is_import) as link,
            closing(self._begin(link, actor, roles)) as transaction,
        ):
            yield transaction
            transaction.finish()

    def _catch_up(self) -> None:
        """Do what a new day brings, so that the desk is right without a nightly job."""
        if self.policy is None:
            with self.database.read() as connection:
                self.policy = policy.load(connection)
        today = self.policy.calendar.day_of(self.clock())
        if today != self._caught_up:
            self._each_day(self)
            self._caught_up = today

    def _catch_up_totals(self) -> None:
        """Only before a write: a report needs no lock, and counts for itself if it has to."""
        if (today := self._caught_up) != self._totalled:
            with self.write(CLOCKWORK, ADMINS, catch_up=False) as transaction:
                transaction.totals.catch_up()
            self._totalled = today

    def _begin(self, connection: Connection, actor: Actor, roles: frozenset[str]) -> Transaction:
        rows = _FORMAT_POLICY_AND_ROLE.rows(connection, {"staff": actor.staff_id}, {})
        stored_format, revision, role = rows[0]
        migrations.require_current(stored_format)
        rules = self.policy
        if rules is None or rules.revision != revision:
            rules = self.policy = policy.load(connection)
        if actor.patron_id is not None:
            active = select(Patron.active).where(Patron.id == actor.patron_id)
            role = "patron" if connection.scalar(active) else None
        elif actor.staff_id is None:
            role = actor.role
        if role is None:
            raise NotAllowed("Your account has been removed. Ask an administrator.")
        now = self.clock().astimezone(UTC).replace(microsecond=0)
        transaction = Transaction(connection, actor, role, now, rules)
        transaction.require(roles)
        if (
            actor.device_id is not None
            and not transaction.get(Device, actor.device_id).password_hash
        ):
            raise NotAllowed("This device has been removed.")
        return transaction


class Service:
    def __init__(self, store: Store) -> None:
        self._store = store
