"""Every screen, on the demo site. `make snapshots` takes them again."""

import shutil
from dataclasses import replace
from functools import cache

import pytest

from devices import ports
from devices.line import LineSettings
from services import Site, demo
from tests.support.console import screen_text, type_at
from tests.support.world import ZONE, Clock
from tui.app import Console
from tui.station.launch_options import LaunchOptions

LENDING = "30045721\r100443\r100443\r31234000000032\r100445\r"
# What is typed, and what must then be on the screen.
SCREENS = {
    "checkout-empty": ("", "Nobody is open"),
    "checkout": (LENDING, "OUT    100443|AGAIN|Held for Tunde Okafor|Ctrl+O override|3 on loan"),
    "name-search": ("chen\r{down}", "Maya Chen|› Lena Chenoweth"),
    "returns": ("/drop yesterday\r100449\r", "BOOK DROP|fine 1.00|Hold shelf for Priya Raman"),
    "stocktake": (
        "/stocktake Stacks\r100443\r100450\r100900\r",
        "SEEN|on loan to Maya|Belongs in Desk",
    ),
    "override": (
        "{ctrl+l}{up}sam\rdemo-desk\r30045721\r100445\r{ctrl+o}",
        "Administrator|You stay signed in",
    ),
    "help": ("{f1}", "To lend|/returns"),
    "palette": ("{ctrl+p}res", "/reserves|/reserve-copy"),
    "commands": ("/re", "/renew [ITEM]|Renew one item|/returns"),
    "themes": ("/theme\rlight", "textual-light|Light"),
    "question": ("{f6}kofi{ctrl+x}", "Delete Kofi Asante?|Ctrl+Y for yes"),
    "locked": ("{ctrl+l}100443\r", "Locked by Dana Ortiz|was not acted on"),
    "password": ("/password\r", "Present password"),
    "queues": ("{f4}", "Winter at Kettle Harbour|waiting"),
    "pull-list": ("{f4}{right}", "100448"),
    "hold-shelf": ("{f4}{right}{right}", "Tunde Okafor"),
    "expired": ("{f4}" + "{right}" * 3, "No pick-up has lapsed"),
    "catalogue": ("{f5}", "Calculus Without Tears|1 of 20"),
    "title": ("{f5}calc\r", "R. P. Oyelaran|Priya Raman"),
    "title-form": ("{f5}{ctrl+n}100999\rA Title\r\r\r\r\rsoon\r\r12,5", "The year must be|= 12.50"),
    "copy": ("{f5}100449\r", "On loan to José García|5 days late"),
    "copy-form": ("{f5}31234000000032\r{ctrl+e}{down}", "good|lens cap; battery"),
    "choices": ("{f5}31234000000032\r{ctrl+e}{down}{down} ", "circulating|reference"),
    "patrons": ("{f6}", "Kofi Asante"),
    "patron": ("{f6}maya\r", "owes 2.50|Organic Chemistry"),
    "patron-account": ("{f6}maya\r{right}{right}", "14 days late|-1.00"),
    "patron-form": ("{f6}maya{ctrl+e}" + "{down}" * 6 + "14 jan", "= Thu 14 Jan 2027"),
    "payment": ("{f6}maya\r/pay\r", "Amount  2.50|cash"),
    "reports": ("{f7}", "1 overdue|Loans a day|By weekday and hour"),
    "report": ("{f7}overdue\r", "José García|1.25"),
    "report-period": ("{f7}overdue\r{ctrl+f}", "last month|kind: book"),
    "report-row": ("{f7}overdue\r{ctrl+v}", "j3@example.org"),
    "staff": ("{f8}", "Sam Reyes"),
    "staff-form": ("{f8}{ctrl+n}", "New password"),
    "rules": ("{f8}{right}", "5.00/day"),
    "rule-form": ("{f8}{right}\r", "Loan rule: any patron, any item|14d, 4h or term"),
    "calendar": ("{f8}{right}{right}", "max-due-date"),
    "prefixes": ("{f8}" + "{right}" * 3, "No prefixes"),
    "notices": ("{f8}" + "{left}" * 3, "waiting|overdue"),
    "wording": ("{f8}" + "{left}" * 3 + "{ctrl+e}", "Dear {name},"),
    "notice-preview": ("{f8}" + "{left}" * 3 + "/preview\r", "Dear Sam Sample,"),
    "data": ("{f8}{left}{left}", "import marc"),
    "import-form": ("{f8}{left}{left}\r", "Assign barcodes"),
    "labels-form": ("{f5}{ctrl+w}", "letter|Avery 5160"),
    "settings": ("{f8}" + "{right}" * 4, "pickup-days|a clerk may"),
}
HELPDESK = {
    "counting": ("30045721\rLT021\rHDMI\r3\rAA\r", "3 x HDMI cable|Stock is low|to keep"),
    "kit": ("{f3}CAM01\r2\r/charge 45 battery\r", "from Tunde Okafor|lacks: battery|owes 45.00"),
    "whose": ("{f3}HDMI\r", "Whose HDMI?|Priya Raman"),
    "register": ("30049999\r{ctrl+y}Omar", "The owner of card 30049999"),
    "agreement": ("30045730\r/find proj\rLT021\r", "2 of 3 free|Ctrl+Y records"),
    "adding": ("/copies LT001\rLT031\r", "another Slate 13 laptop|serial number of LT031"),
    "booking": ("30045724\r/book 3x proj tue 11-12\r", "Booked: 2 x Lumen|nearest free time"),
    "today": ("{f4}" + "{tab}" * 4, "get ready|coming back|overdue"),
    "bookings": ("{f4}" + "{tab}" * 5, "Bjørn Eide|booked"),
    "timeline": ("{f4}{left}{down}{down}", "Mon 01 Feb|10h|Lumen projector: 1 of 3 free"),
    "week": ("{f4}{left}{ctrl+v}{right}", "Sun 07|Tue 02 Feb"),
    "booking-form": ("{f4}{left}{right}\r30045725\r", "for Lena Chenoweth|Weekly until"),
    "equipment-form": ("{f5}{ctrl+n}", "Serial|Parts|equipment"),
    "stock-form": ("{f5}/new-stock\r", "How many|Given away"),
}
# What a wide screen shows besides.
MAIN = {
    "checkout": "|Organic Chemistry",
    "returns": "",
    "queues": "|Chosen",
    "catalogue": "|Chosen",
    "patron": "|Chosen",
    "reports": "",
}


@pytest.fixture(scope="session")
def demo_file(tmp_path_factory):
    @cache
    def built(preset):
        path = tmp_path_factory.mktemp("demo") / "demo.db"
        demo.build(path, Clock(), ZONE.key, preset).close()
        return path

    return built


@pytest.fixture
def preset():
    return "library"


@pytest.fixture
def start(demo_file, preset, tmp_path, monkeypatch):
    monkeypatch.chdir("/")  # Forms that ask for a file say which folder it is from.
    with Site.open(path := shutil.copy(demo_file(preset), tmp_path), clock=Clock()) as site:
        yield LaunchOptions(
            path, site, "desk1", actor=site.sign_in(demo.LOGIN, demo.PASSWORD, "desk1")
        )


def after(typed, expected):
    async def run(pilot):
        await type_at(pilot.app, "")
        text = await type_at(pilot.app, typed)
        assert all(each in text for each in expected.split("|")), text

    return run


@pytest.mark.parametrize("name", SCREENS)
def test_screen(snap_compare, start, name):
    assert snap_compare(Console(start), run_before=after(*SCREENS[name]))


@pytest.mark.parametrize("name", HELPDESK)
@pytest.mark.parametrize("preset", ["helpdesk"])
def test_at_a(snap_compare, start, name):
    assert snap_compare(Console(start), run_before=after(*HELPDESK[name]))


@pytest.mark.parametrize("name", MAIN)
def test_wide(snap_compare, start, name):
    typed, expected = SCREENS[name]
    run = after(typed, expected + MAIN[name])
    assert snap_compare(Console(start), terminal_size=(140, 40), run_before=run)


@pytest.mark.parametrize("name", MAIN)
def test_plain(snap_compare, start, name):
    async def run(pilot):
        await after(SCREENS[name][0], "F1 Help")(pilot)
        assert screen_text(pilot.app).isascii()

    assert snap_compare(Console(replace(start, plain=True)), run_before=run)


def test_sign_in(snap_compare, start):
    assert snap_compare(
        Console(replace(start, actor=None)), run_before=after("dana\rwrong\r", "Wrong login")
    )


def test_set_up(snap_compare, tmp_path):
    app = Console(LaunchOptions(str(tmp_path / "new.db"), None, "desk1"))
    assert snap_compare(app, run_before=after("ann\r\r\r\rEurope/Paris{up}", "library"))


def test_a_patrons_own_account(snap_compare, start):
    start.site.patrons.set_password(start.actor, "30045721", "her own one")
    typed = "m1@example.org\rher own one\r"
    assert snap_compare(
        Console(replace(start, actor=None)), run_before=after(typed, "My account|owes 2.50")
    )


def test_import_preview(snap_compare, start, tmp_path):
    (tmp_path / "in.csv").write_text(
        "Barcode,Title,ISBN,Colour\n7,Emma,123,red\n3.1E+13,Persuasion,,\n"
    )
    expected = "1 added|1 bad row|Ignored columns: Colour|not a valid ISBN"
    app = Console(replace(start, confined=tmp_path))
    assert snap_compare(app, run_before=after("{f8}{left}{left}\rin.csv{ctrl+s}", expected))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [("", "/dev/ttyS9|not in use"), ("loop\r", "0 good, 0 bad")],
    ids=["ports", "traffic"],
)
def test_lines(snap_compare, start, monkeypatch, typed, expected):
    monkeypatch.setattr(ports, "list_serial_ports", lambda: [("/dev/ttyS9", "A made-up port")])
    app = Console(replace(start, lines=LineSettings(["loop://"])))

    async def run(pilot):
        while app.wands.status[0] != "wand connected":
            await pilot.pause(0.01)
        await after("{f8}{left}" + typed, expected)(pilot)

    assert snap_compare(app, run_before=run)
