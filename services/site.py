"""The `Site` class, through which the console, the devices and scripts reach every service."""

from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Self

from sqlalchemy import Connection

from models import opening
from models.database import Database
from services import policy
from services.basics import text
from services.basics.access import ADMINS, AUTOMATIC, PEOPLE, Actor
from services.basics.errors import BadInput, StorageError
from services.basics.states import Role
from services.basics.steady_clock import SteadyClock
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
from services.policy.options import checked_agency_number, time_zone
from services.policy.presets import PRESETS
from services.reports import Reports
from services.store import scrubbing
from services.store.store import Clock, Store, system_clock
from services.store.transaction import Transaction
from services.transfer import Transfer
from services.transfer.isbns import Isbns
from services.upkeep import backups, integrity, settings
from services.upkeep.nightly import Nightly


class Site:
    """One library or equipment desk: its database, with every service as an attribute.

    Get one from `Site.open` or `Site.create`. It is safe to share between threads, and each call
    on a service is one transaction.

    The methods here pass `catch_up=False` to the store, so that asking a question never sets off
    the work that is done once a day, such as expiring holds.
    """

    def __init__(self, database: Database, clock: Clock) -> None:
        store = Store(database, clock, each_day=queues.catch_up_with_new_day)
        self._store = store
        self.clock = clock
        # For measuring how long something took, whatever is done to the clock meanwhile.
        self.steady = SteadyClock(clock)
        # Where the database is. It can be shown to anyone, as it holds no password.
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
        """Open the site at a path or a PostgreSQL URL, upgrading its format if that is older."""
        return cls(opening.open_existing(where), clock)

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
        """Make a new site, whole or not at all. The time zone defaults to this machine's.

        `admin` and `password` are the first administrator's login and password. `preset` names the
        settings to start from. `agency` is the library's four-digit number in its barcodes, and
        `term_end` is the latest date on which a loan may be due.
        """
        first_admin = staff.StaffDetails(staff.checked_login(admin), Role.ADMIN.value)
        first_settings = _first_settings(preset=preset, timezone=timezone, agency=agency)
        password_hash = passwords.hash_new_password(password)

        with opening.create_new(where) as connection:
            transaction = _setup_transaction(connection, clock)
            for key, value in first_settings.items():
                settings.apply_setting(transaction, key, value)
            transaction.finish()

            # The rest has dates in it, so it needs a Transaction that knows the time zone.
            transaction = _setup_transaction(connection, clock)
            if term_end:
                settings.apply_setting(transaction, "max-due-date", str(term_end))
            staff.add(transaction, first_admin, password_hash)
            # A new database holds no old copies of erased details, so it needs no scrub.
            scrubbing.mark_clean(transaction)
            transaction.finish()
        return cls.open(where, clock=clock)

    @staticmethod
    def restore(where: str | Path, backup: str | Path) -> Path | None:
        """Replace a site's database with a backup. Return where the old one was kept, if any."""
        return backups.restore(where, Path(backup))

    def policy(self) -> Policy:
        """Return the site's settings, calendar and loan rules, as they are now."""
        with self._store.read(AUTOMATIC, ADMINS, catch_up=False) as transaction:
            return transaction.policy

    def last_policy(self) -> Policy:
        """Return the policy as the last call found it, to save asking the database again."""
        return self._store.policy or self.policy()

    def require_admin(self, actor: Actor) -> None:
        """Raise NotAllowed unless the actor is an administrator.

        This guards things that are not in the database, and so have no service call to do it.
        """
        # Beginning the transaction is what checks the role.
        with self._store.read(actor, ADMINS, catch_up=False):
            return

    def role_of(self, actor: Actor) -> str:
        """Return the actor's role as it is now, which may not be what it was at sign-in."""
        with self._store.read(actor, PEOPLE, catch_up=False) as transaction:
            return transaction.role

    def today(self) -> date:
        """Return today's date in the site's time zone."""
        return self.policy().calendar.day_of(self.clock())

    def check(self, actor: Actor) -> list[str]:
        """Describe any damage to the database, and any records that disagree. Change nothing."""
        faults = self._store.database.faults()
        try:
            with self._store.read(actor, ADMINS, catch_up=False) as transaction:
                return faults + integrity.problems(transaction)
        except StorageError as error:
            # It is too damaged to read, which is one more thing to report.
            return [*faults, str(error)]

    def close(self) -> None:
        self._store.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def local_zone() -> str:
    """Return the name of this machine's time zone, or "UTC" if it cannot be told."""
    from tzlocal import get_localzone_name

    try:
        return time_zone(get_localzone_name() or "UTC").key
    except (LookupError, ValueError, BadInput):
        return "UTC"


def _first_settings(*, preset: str, timezone: str | None, agency: str | None) -> dict[str, str]:
    """Return the settings that a new site starts with, or raise BadInput."""
    zone = time_zone(timezone or local_zone()).key
    date_order = "mdy" if _is_in_the_us(zone) else "dmy"
    preset_name = text.chosen(preset, "preset", list(PRESETS))
    values = {"timezone": zone, "date-order": date_order} | PRESETS[preset_name].settings
    if agency:
        values["agency"] = checked_agency_number(agency)
    return values


def _setup_transaction(connection: Connection, clock: Clock) -> Transaction:
    """Return a Transaction on a site that is still being made, and so has no store yet."""
    return Transaction(
        connection,
        Actor.system(),
        role=Role.ADMIN.value,
        now=clock(),
        rules=policy.load(connection),
    )


def _is_in_the_us(zone: str) -> bool:
    """Return whether a time zone is in the United States, where dates have the month first."""
    if zone.startswith("US/"):
        return True
    zone_table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    for line in zone_table.splitlines():
        if line.startswith("US\t"):
            _country, _coordinates, zone_name, *_comments = line.split("\t")
            if zone_name == zone:
                return True
    return False
