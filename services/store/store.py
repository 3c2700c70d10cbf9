"""The store, which hands each service call its transaction, and the base class of services."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime

from sqlalchemy import Connection, bindparam, column, table
from sqlmodel import col, select

from models import migrations
from models.database import Database
from models.devices import Device
from models.people import Patron, Staff
from models.policy import Setting
from models.prepared import Prepared
from models.states import Role
from services import policy
from services.basics.access import ADMINS, AUTOMATIC, Actor
from services.basics.errors import NotAllowed
from services.policy import Policy
from services.store.transaction import Transaction

Clock = Callable[[], datetime]

_STORED_FORMAT = table(migrations.VERSION_TABLE, column("version_num"))
# This reads the database's format (its last migration), the revision of the site's settings and
# rules, and the actor's role. Another desk can change any of the three, so each transaction reads
# them again. They are one statement, so that this costs one round trip.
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


class Store:
    """The source of every service's transactions, shared by all the services of a site.

    Before it hands one out, it checks that the actor's present role allows the call. On the first
    call of each day it also runs `each_day`, which does such things as expiring holds, so that the
    desk is right without a nightly job.
    """

    def __init__(
        self, database: Database, clock: Clock, each_day: Callable[["Store"], None]
    ) -> None:
        self.database = database
        self.clock = clock
        # The site's settings and rules, as the last transaction found them.
        self.policy: Policy | None = None
        self._each_day = each_day
        self._daily_work_done_on: date | None = None
        self._totals_updated_on: date | None = None

    @contextmanager
    def read(
        self, actor: Actor, roles: frozenset[str], *, catch_up: bool = True
    ) -> Iterator[Transaction]:
        """Begin a transaction that only reads, if the actor has one of these roles.

        With `catch_up=False`, `each_day` is not run first. That is for calls that must change
        nothing, and for the transactions of `each_day` itself, which would otherwise run it again.
        """
        if catch_up:
            self._do_daily_work()
        with (
            self.database.read() as connection,
            closing(self._begin(connection, actor, roles)) as transaction,
        ):
            yield transaction

    @contextmanager
    def write(
        self, actor: Actor, roles: frozenset[str], *, catch_up: bool = True, is_import: bool = False
    ) -> Iterator[Transaction]:
        """Wait to be the only writer, and begin a transaction if the actor has one of these roles.

        It commits when the block ends, and rolls back on any exception. `catch_up` is as for
        `read`. With `is_import`, other writers wait for as long as this one takes.
        """
        if catch_up:
            self._do_daily_work()
            self._update_totals()
        with (
            self.database.write(is_import=is_import) as connection,
            closing(self._begin(connection, actor, roles)) as transaction,
        ):
            yield transaction
            transaction.finish()

    def _do_daily_work(self) -> None:
        """Run `each_day`, unless this store has already done so today."""
        if self.policy is None:
            # The policy holds the time zone, which decides what day it is.
            with self.database.read() as connection:
                self.policy = policy.load(connection)
        today = self.policy.calendar.day_of(self.clock())
        if today != self._daily_work_done_on:
            self._each_day(self)
            self._daily_work_done_on = today

    def _update_totals(self) -> None:
        """Bring the running totals up to today, unless this store has already done so.

        Only a write does this, because it needs the write lock and a report must not. A report
        that finds the totals behind counts from the records instead.
        """
        today = self._daily_work_done_on  # `_do_daily_work` has just set this.
        if today != self._totals_updated_on:
            with self.write(AUTOMATIC, ADMINS, catch_up=False) as transaction:
                transaction.totals.catch_up()
            self._totals_updated_on = today

    def _begin(self, connection: Connection, actor: Actor, roles: frozenset[str]) -> Transaction:
        """Make the Transaction, after checking the database's format and the actor's rights."""
        rows = _FORMAT_POLICY_AND_ROLE.rows(connection, {"staff": actor.staff_id}, loaded_rows={})
        stored_format, policy_revision, staff_role = rows[0]
        migrations.require_current(stored_format)

        rules = self.policy
        if rules is None or rules.revision != policy_revision:
            rules = policy.load(connection)
            self.policy = rules

        role = _present_role(connection, actor, staff_role)
        if role is None:
            raise NotAllowed("Your account has been removed. Ask an administrator.")
        now = self.clock().astimezone(UTC).replace(microsecond=0)
        transaction = Transaction(connection, actor, role=role, now=now, rules=rules)
        transaction.require(roles)

        if actor.device_id is not None:
            # A device that has been removed keeps its row, and loses its password.
            device = transaction.get(Device, actor.device_id)
            if not device.password_hash:
                raise NotAllowed("This device has been removed.")
        return transaction


def _present_role(connection: Connection, actor: Actor, staff_role: str | None) -> str | None:
    """Return the actor's role as it is now, or None if their account has been removed.

    `staff_role` is what has just been read from the actor's staff record, if there is one.
    """
    if actor.patron_id is not None:
        is_active = connection.scalar(select(Patron.active).where(Patron.id == actor.patron_id))
        return Role.PATRON.value if is_active else None
    if actor.staff_id is not None:
        return staff_role
    # A device, a script or circdesk itself has no record that could give it another role.
    return actor.role


class Service:
    """The base class of the services on a `Site`. It gives each of them the store."""

    def __init__(self, store: Store) -> None:
        self._store = store
