"""Every service call, against an administrator, a clerk, a patron and deleted staff."""

import inspect

import pytest

from services import (
    Actor,
    CopyDetails,
    DeskError,
    NotAllowed,
    PatronDetails,
    Selection,
    StaffDetails,
    TitleDetails,
)
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.takes import Takes
from services.kiosks.requests import KioskRequestFields, Payment
from services.reports import Line
from services.reports.listing import LISTINGS
from services.store.store import Service
from tests.support.world import HAMLET, LAPTOP, MAYA, OTHELLO, PASSWORD, TUNDE

ADMIN, STAFF, ANYONE = {"admin"}, {"admin", "clerk"}, {"admin", "clerk", "patron"}
TITLE, COPY, PATRON, BO = (
    TitleDetails("T"),
    CopyDetails("9"),
    PatronDetails("9", "A", "B"),
    StaffDetails("bo"),
)
FILE = "nowhere/file"
# Who may call it, and with what. The patron is Maya, who has Othello and reservation 1.
CALLS = {
    "accounts.cash_up": (STAFF,),
    "accounts.charge": (STAFF, MAYA, 0, "A dent"),
    "accounts.of": (ANYONE, MAYA),
    "accounts.pay": (STAFF, MAYA, 1),
    "accounts.refund": (ADMIN, MAYA, 1),
    "accounts.waive": (ADMIN, MAYA, 1),
    "backups.rotate": (ADMIN, "/dev/null/folder", 1),
    "backups.save": (ADMIN, FILE),
    "bookings.availability": (ANYONE, OTHELLO, "+1h", "+2h"),
    "bookings.book": (ANYONE, MAYA, LAPTOP, "+1h", "+2h"),
    "bookings.book_weekly": (ANYONE, MAYA, LAPTOP, "+3h", "+4h", "+1w"),
    "bookings.cancel": (ANYONE, 1),
    "bookings.change": (ANYONE, 1),
    "bookings.get": (ANYONE, 1),
    "bookings.count_short_soon": (STAFF,),
    "bookings.slot_at": (ANYONE, "now"),
    "bookings.timeline": (ANYONE,),
    "catalogue.add_copy": (STAFF, 1, COPY),
    "catalogue.add_item": (STAFF, COPY, TITLE),
    "catalogue.add_like": (STAFF, OTHELLO, "9"),
    "catalogue.add_stock": (STAFF, COPY, TITLE, 1),
    "catalogue.add_title": (STAFF, TITLE),
    "catalogue.copy": (STAFF, OTHELLO),
    "catalogue.delete_copy": (STAFF, OTHELLO),
    "catalogue.delete_title": (STAFF, 1),
    "catalogue.find": (ANYONE, "othello"),
    "catalogue.turned_away": (STAFF, 1),
    "catalogue.label_part": (STAFF, OTHELLO, "lid", "9"),
    "catalogue.restock": (STAFF, OTHELLO, 1),
    "catalogue.restore_copy": (STAFF, OTHELLO),
    "catalogue.restore_title": (STAFF, 1),
    "catalogue.set_serial": (STAFF, OTHELLO, ""),
    "catalogue.title": (ANYONE, 1),
    "catalogue.update_copy": (STAFF, 1, COPY, COPY),
    "catalogue.update_title": (STAFF, 1, TITLE, TITLE),
    "devices.add": (ADMIN, "kiosk", PASSWORD),
    "devices.all": (ADMIN,),
    "devices.get": (ADMIN, "kiosk"),
    "devices.remove": (ADMIN, "nobody"),
    "devices.traffic": (ADMIN, "kiosk"),
    "devices.update": (ADMIN, "kiosk"),
    "isbns.look_up": (STAFF, "9780306406157"),
    **{
        f"kiosks.{name}": (set(), KioskRequestFields())
        for name in ("patron", "enable", "item", "lend", "take_back", "renew", "renew_all")
    },
    "kiosks.block": (set(), KioskRequestFields(), ""),
    "kiosks.charset": (set(),),
    "kiosks.pay": (set(), KioskRequestFields(), Payment("1", "cash", "", "")),
    "kiosks.reserve": (set(), KioskRequestFields()),
    "labels.commands": (STAFF,),
    "labels.issue": (STAFF, "item", 1),
    "labels.of": (STAFF, OTHELLO),
    "lending.checkout": (STAFF, MAYA, OTHELLO),
    "lending.holders": (STAFF, OTHELLO),
    "lending.left_behind": (ADMIN, None),
    "lending.loan": (ANYONE, OTHELLO),
    "lending.lose": (STAFF, "9"),
    "lending.make_whole": (STAFF, OTHELLO),
    "lending.mark": (STAFF, OTHELLO, "damaged"),
    "lending.mark_missing": (STAFF, OTHELLO),
    "lending.move_due": (ADMIN, "today", "tomorrow"),
    "lending.recall": (STAFF, OTHELLO),
    "lending.renew": (ANYONE, OTHELLO),
    "lending.take_back": (STAFF, "100500"),
    "lending.when": (STAFF, "+2h"),
    "nightly.__call__": (ADMIN,),
    "notices.preview": (ADMIN,),
    "notices.send": (ADMIN,),
    "notices.send_test": (ADMIN, "a@example.org"),
    "notices.write": (ADMIN, FILE),
    "patrons.add": (STAFF, PATRON),
    "patrons.delete": (STAFF, MAYA),
    "patrons.enrol_card": (STAFF, MAYA, "C1"),
    "patrons.file": (ANYONE, MAYA),
    "patrons.merge": (ADMIN, MAYA, MAYA),
    "patrons.named": (STAFF, "chen", 1),
    "patrons.register": (STAFF, PATRON, "9"),
    "patrons.restore": (STAFF, MAYA),
    "patrons.revoke_card": (STAFF, MAYA, "C1"),
    "patrons.set_password": (STAFF, MAYA, None),
    "patrons.set_pin": (STAFF, MAYA, None),
    "patrons.update": (STAFF, MAYA, PATRON, PATRON),
    "privacy.erase": (ADMIN, MAYA),
    "recognise.__call__": (STAFF, MAYA),
    "recognise.keystrokes": (STAFF, Keystrokes(MAYA), Takes.NOTHING),
    "recognise.looks_like_a_card": (STAFF, MAYA),
    "recognise.swiped": (STAFF, MAYA),
    "recognise.require_known": (STAFF, MAYA),
    "reports.choices": (ADMIN, Selection("journal")),
    "reports.overview": (ADMIN,),
    "reports.page": (ADMIN, Selection("journal"), 0, 1),
    "reports.period": (ADMIN, "1 Feb", None),
    "reports.index_of": (ADMIN, Selection("journal"), Line(("",), {}), 1),
    "reports.stream": (ADMIN, "journal"),
    "reports.totals": (ADMIN, Selection("journal")),
    "reservations.cancel": (ANYONE, 1),
    "reservations.move": (ADMIN, 1, 1),
    "reservations.place": (ANYONE, MAYA, OTHELLO),
    "reservations.place_title": (ANYONE, MAYA, 1),
    "self_service.check_item": (set(), OTHELLO),
    "self_service.check_patron": (set(), MAYA),
    "self_service.submit": (set(), "", OTHELLO, MAYA, None),
    "settings.all": (ADMIN,),
    "settings.get": (ADMIN, "agency"),
    "settings.set": (ADMIN, "agency", "1234"),
    "settings.set_all": (ADMIN, {}, {}),
    "sign_in.change_password": (ANYONE, "wrong", PASSWORD),
    "staff.add": (ADMIN, BO, PASSWORD),
    "staff.delete": (ADMIN, "nobody"),
    "staff.details": (ADMIN, "ann"),
    "staff.save_theme": (STAFF, "nord"),
    "staff.restore": (ADMIN, "ann"),
    "staff.set_password": (ADMIN, "nobody", PASSWORD),
    "staff.theme": (ANYONE,),
    "staff.update": (ADMIN, BO, BO),
    "standing.agree": (STAFF, MAYA, "book"),
    "standing.check_delinquency": (ADMIN,),
    "standing.set_blacklisted": (ADMIN, MAYA, False),
    "standing.set_delinquent": (ADMIN, MAYA, False),
    "standing.set_expiry": (STAFF, MAYA, None),
    "stocktake.see": (STAFF, OTHELLO),
    "stocktake.start_again": (ADMIN,),
    "transfer.export": (ADMIN, "items", FILE),
    "transfer.read": (ADMIN, "items", FILE),
    "undo.last": (STAFF,),
    "undo.preview": (STAFF,),
}
BEFORE_SIGN_IN = {
    "sign_in.__call__",
    "sign_in.refuse_scan",
    "kiosks.sign_in",
    "devices.log_traffic",
}
STAFF_LISTS = {
    *("queues", "title-queue", "hold-shelf", "pull-list", "expired", "stocktake", "item-history"),
    *("deleted-titles", "patron-search", "deleted-patrons", "patron-cards", "stock"),
    *("bookings", "coming-bookings", "today", "conflicts"),
}
OWN_LISTS = {
    "patron-loans",
    "patron-history",
    "patron-reservations",
    "patron-ledger",
    "patron-bookings",
}


@pytest.fixture
def actors(world):
    world.lend(MAYA, OTHELLO)
    world.reserve(MAYA, HAMLET)
    world.site.staff.add(world.admin, StaffDetails("gone", "admin"), PASSWORD)
    world.site.staff.delete(world.admin, "gone")
    return {
        "deleted": Actor("gone", "gone", "admin", "x", staff_id=3),
        "patron": Actor("patron", "Maya", "patron", "x", patron_id=1),
        "clerk": world.clerk,
        "admin": world.admin,
    }


def is_allowed(call, *arguments):
    try:
        if hasattr(result := call(*arguments), "__enter__"):
            with result:
                pass
    except DeskError as error:
        return not isinstance(error, NotAllowed)
    return True


def test_the_table_has_every_call(world):
    services = {name: each for name, each in vars(world.site).items() if isinstance(each, Service)}
    methods = {
        f"{name}.{method}"
        for name, service in services.items()
        for method, _ in inspect.getmembers(service, inspect.ismethod)
        if method == "__call__" or not method.startswith("_")
    }
    assert methods == {*CALLS, *BEFORE_SIGN_IN}


def test_each_call_is_allowed_to_just_those_in_the_table(world, actors):
    for name, (roles, *arguments) in CALLS.items():
        service, method = name.split(".")
        call = getattr(getattr(world.site, service), method)
        assert {
            role for role, actor in actors.items() if is_allowed(call, actor, *arguments)
        } == roles, name


def test_each_list_is_shown_to_just_those_it_is_for(world, actors):
    for name in LISTINGS:
        roles = (
            ANYONE
            if name in (*OWN_LISTS, "catalogue", "title-copies")
            else STAFF
            if name in STAFF_LISTS
            else ADMIN
        )
        page = (Selection(name, subject=1), 0, 5)
        assert {
            role
            for role, actor in actors.items()
            if is_allowed(world.site.reports.page, actor, *page)
        } == roles, name


def test_a_patron_is_refused_all_that_is_someone_elses(world, actors):
    site, maya = world.site, actors["patron"]
    world.lend(TUNDE, "100500")
    theirs = world.reserve(TUNDE, HAMLET).id
    booked = site.bookings.book(world.clerk, TUNDE, LAPTOP, "+1h", "+2h").number
    attempts = [
        *(
            (call, booked)
            for call in (site.bookings.get, site.bookings.change, site.bookings.cancel)
        ),
        (site.bookings.book, TUNDE, LAPTOP, "+3h", "+4h"),
        *(
            (call, code)
            for call in (site.accounts.of, site.patrons.file)
            for code in (TUNDE, "39999999", world.account(TUNDE).patron.id)
        ),
        (site.lending.renew, "100500"),
        (site.lending.loan, "100500"),
        (site.reservations.place, TUNDE, OTHELLO),
        (site.reservations.place_title, TUNDE, 1),
        (site.reservations.cancel, theirs),
        *((site.reports.page, Selection(name, subject=2), 0, 5) for name in OWN_LISTS),
    ]
    assert [call for call, *arguments in attempts if is_allowed(call, maya, *arguments)] == []
