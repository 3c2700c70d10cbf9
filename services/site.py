"""The one wiring point: a database and a clock, with every service on them."""

from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Self

from models import opening
from models.database import Database
from services import policy
from services.basics import text
from services.basics.access import ADMINS, CLOCKWORK, PEOPLE, Actor
from services.basics.errors import BadInput, StorageError
from services.basics.steady_clock import Steady
from services.catalogue import Catalogue
from services.catalogue.labels import Labels
from services.catalogue.stocktake import Stocktake
from services.circulation import queues
from services.circulation.accounts import Accounts
from services.circulation.bookings import Bookings
from services.circulation.lending import Lending
from services.circulation.reservations import Reservations
from services.circulation.self_service import SelfService
from services.circulation.standing import Standing
from services.circulation.undo import Undo
from services.finding.recognise import Recognise
from services.kiosks import DeviceAccounts, Kiosks
from services.notices import Notices
from services.people import passwords, staff
from services.people.patrons import Patrons
from services.people.privacy import Privacy
from services.people.sign_in import SignIn
from services.policy import Policy
from services.policy.options import agency_number, time_zone
from services.policy.presets import PRESETS
from services.reports import Reports
from services.store import scrubbing
from services.store.transaction import Clock, Store, Transaction, system_clock
from services.transfer import Transfer
from services.transfer.isbns import Isbns
from services.upkeep import backups, integrity, settings
from services.upkeep.nightly import Nightly


class Site:
    """Safe to share between threads. Each call on a service is one transaction."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self._store = store = Store(database, clock, each_day=queues.expire_if_due)
        self.clock = clock
        self.steady = Steady(clock)
        # Fit to show: it holds no password.
        self.name = database.name
        self.accounts = Accounts(store)
        self.backups = backups.Backups(store)
        self.bookings = Bookings(store)
        self.catalogue = Catalogue(store)
        self.devices = DeviceAccounts(store)
        self.kiosks = Kiosks(store)
        self.isbns = Isbns(store)
        self.labels = Labels(store)
        self.lending = Lending(store)
        self.nightly = Nightly(store)
        self.notices = Notices(store)
        self.patrons = Patrons(store)
        self.privacy = Privacy(store)
        self.recognise = Recognise(store)
        self.reports = Reports(store)
        self.reservations = Reservations(store)
        self.self_service = SelfService(store)
        self.settings = settings.Settings(store)
        self.sign_in = SignIn(store)
        self.staff = staff.StaffAccounts(store)
        self.standing = Standing(store)
        self.stocktake = Stocktake(store)
        self.transfer = Transfer(store)
        self.undo = Undo(store)

    @classmethod
    def open(cls, where: str | Path, *, clock: Clock = system_clock) -> Self:
        return cls(opening.existing(where), clock)

    @classmethod
    def create(
        cls,
        where: str | Path,
        *,
        admin: str,
        password: str,
        preset: str = "library",
        timezone: str | None = None,
        agency: str | None = None,
        clock: Clock = system_clock,
        term_end: date | str | None = None,
    ) -> Self:
        """Make a new site, whole or not at all. The time zone defaults to this machine's."""
        first = staff.StaffDetails(staff.checked_login(admin), "admin")
        zone = time_zone(timezone or local_zone()).key
        values = {"timezone": zone, "date-order": "mdy" if _in_the_us(zone) else "dmy"}
        values |= PRESETS[text.chosen(preset, "preset", list(PRESETS))].settings
        if agency:
            values["agency"] = agency_number(agency)
        password_hash = passwords.hashed(password)

        with opening.new(where) as connection:

            def begin() -> Transaction:
                return Transaction(
                    connection, Actor.system(), "admin", clock(), policy.load(connection)
                )

            transaction = begin()
            for key, value in values.items():
                settings.apply(transaction, key, value)
            transaction.finish()
            transaction = begin()  # Again, now that there is a time zone to date things in.
            if term_end:
                settings.apply(transaction, "max-due-date", str(term_end))
            staff.add(transaction, first, password_hash)
            scrubbing.mark_clean(transaction)
            transaction.finish()
        return cls.open(where, clock=clock)

    @staticmethod
    def restore(where: str | Path, backup: str | Path) -> Path | None:
        """Put a backup in the place of whatever is there. Returns where that was kept."""
        return backups.restore(where, Path(backup))

    def policy(self) -> Policy:
        with self._store.read(CLOCKWORK, ADMINS, catch_up=False) as transaction:
            return transaction.policy

    def last_policy(self) -> Policy:
        """As the last call found it, with no query."""
        return self._store.policy or self.policy()

    def require_admin(self, actor: Actor) -> None:
        """For what only administrators may see, though it is not in the database."""
        with self._store.read(actor, ADMINS, catch_up=False):
            return

    def role_of(self, actor: Actor) -> str:
        """As it is now, which may not be as it was at sign-in."""
        with self._store.read(actor, PEOPLE, catch_up=False) as transaction:
            return transaction.role

    def today(self) -> date:
        return self.policy().calendar.day_of(self.clock())

    def check(self, actor: Actor) -> list[str]:
        """Everything wrong with the database or its lending invariants. It changes nothing."""
        faults = self._store.database.faults()
        try:
            with self._store.read(actor, ADMINS, catch_up=False) as transaction:
                return faults + integrity.problems(transaction)
        except StorageError as error:
            return [*faults, str(error)]

    def close(self) -> None:
        self._store.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def local_zone() -> str:
    from tzlocal import get_localzone_name

    try:
        return time_zone(get_localzone_name() or "UTC").key
    except (LookupError, ValueError, BadInput):
        return "UTC"


def _in_the_us(zone: str) -> bool:
    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    return zone.startswith("US/") or any(row[0] == "US" and row[2] == zone for row in rows)
