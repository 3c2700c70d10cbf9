"""A scan is served as a scan, or refused with a bell and a row. Typing is never taken for one."""

import pytest

from services import Selection
from tests.support.world import HAMLET, JOSE, LAPTOP, MAYA, OTHELLO, PASSWORD, TUNDE

SAVE = "{ctrl+s}"
UNKNOWN_CARD = "39999999"


@pytest.fixture
def world(new_world):
    world = new_world("helpdesk")
    world.add_stock(20, code="HDMI")
    for label in ("LT021", "4711", "10"):
        world.add_item(label, "Laptop", kind="equipment")
    return world


@pytest.fixture(params=["in one burst", "key by key", "by serial line"])
def scan(request):
    """A function that scans a code at a console, for each way in which a scan can arrive."""
    return {
        "in one burst": lambda desk, code: desk(f"{code}\r"),
        "key by key": lambda desk, code: desk.key_by_key(code),
        "by serial line": lambda desk, code: desk.wand(code),
    }[request.param]


def ledger(world, patron=MAYA):
    selection = Selection("patron-ledger", subject=world.account(patron).patron.id)
    return world.report(selection, "amount", "note")


def refused_codes(desk):
    rows = desk.app.navigator.session.desk_queue.rows
    return [row.code for row, _ in rows if row.tag == "STOP"]


def field_texts(desk):
    return {field.name: field.text for field in desk.app.screen.fields}


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("/charge 45 ", "LT021"),
        ("/charge 45 ", "LT099"),
        ("/charge 45 lid", "LT021"),
        ("/pay 10 ", "HDMI"),
        ("/pay ", "10"),
        ("/restock HDMI ", "4711"),
    ],
)
def test_a_scan_behind_a_command_stops_it(world, console, scan, typed, code):
    world.site.accounts.charge(world.clerk, MAYA, 5000, "A made-up debt")
    desk = console()
    desk(f"{MAYA}\r")
    journal = world.report("journal")
    desk.by_hand(typed)
    scan(desk, code)
    assert world.report("journal") == journal
    assert (refused_codes(desk), desk.app.bells) == ([code], 1)
    desk(f"{OTHELLO}\r")
    assert world.loans() == ({} if code == "LT099" else {OTHELLO: MAYA})


def test_a_command_that_asks_for_an_item_takes_a_scan(world, console, scan):
    desk = console()
    desk.by_hand(f"{MAYA}\r/reserve ")
    scan(desk, "LT021")
    assert (world.report("queues", "patron"), desk.app.bells) == ([MAYA], 0)


@pytest.mark.parametrize("note", ["broken since 2024", "lid of 4711", "lost HDMI", "ref 123456"])
def test_a_note_typed_by_hand_can_end_in_anything(world, console, note):
    desk = console()
    desk(f"{MAYA}\r")
    desk.by_hand(f"/charge 5 {note}\r{OTHELLO}\r")
    assert (ledger(world), world.loans()) == ([(5, note)], {OTHELLO: MAYA})


def test_a_note_that_ends_in_somebodys_card_is_kept_and_closes_the_patron(world, console):
    desk = console()
    desk(f"{MAYA}\r")
    assert "Closed Maya Chen" in desk.by_hand(f"/charge 5 shared with {TUNDE}\r")
    assert ledger(world) == [(5, f"shared with {TUNDE}")]


def test_keys_typed_ahead_on_a_slow_line_are_not_a_scan(world, console):
    desk = console()
    desk(f"{MAYA}\r/charge 15 broken since 2024\r/pay 10\r/restock HDMI 4711\r{OTHELLO}\r")
    assert (world.account(MAYA).balance, world.loans()) == (500, {OTHELLO: MAYA})
    assert desk.app.bells == 0


def test_a_scan_that_the_line_cuts_in_two_is_still_a_scan(world, console):
    desk = console()
    desk(f"{MAYA}\r")
    desk.by_hand("/charge 45 ")
    desk.press("LT", "021\r")
    assert (ledger(world), refused_codes(desk)) == ([], ["LT021"])


@pytest.mark.parametrize("prefixed", ["{ctrl+b}zz", "]C0zz"])
def test_a_wands_prefix_is_proof_by_itself(world, console, prefixed):
    desk = console()
    desk(f"{MAYA}\r")
    desk.by_hand("/charge 45 ")
    desk(f"{prefixed}\r")
    assert (ledger(world), desk.app.bells) == ([], 1)


def test_scans_fill_nothing_in_the_register_form(world, console, scan):
    desk = console()
    desk(f"{UNKNOWN_CARD}\r{{ctrl+y}}")
    blank_form = field_texts(desk)
    bells = desk.app.bells
    for code in (HAMLET, TUNDE, OTHELLO):
        scan(desk, code)
    assert (field_texts(desk), desk.app.bells) == (blank_form, bells + 3)
    assert refused_codes(desk) == [UNKNOWN_CARD, HAMLET, TUNDE, OTHELLO]


@pytest.mark.parametrize("card", [TUNDE, "38888888"])
def test_a_new_patron_is_not_opened_if_another_card_came_meanwhile(world, console, card):
    desk = console()
    desk(f"{UNKNOWN_CARD}\r{{ctrl+y}}Ada\rExample")
    desk(f"{card}\r")
    assert "Registered Ada Example. Scan their card" in desk(SAVE)
    desk(f"{OTHELLO}\r")
    assert world.loans() == {}


def test_a_new_patron_whose_details_were_typed_ahead_is_opened(world, console):
    console()(f"{UNKNOWN_CARD}\r{{ctrl+y}}Ada\rExample\r\r\r5550100123\r{SAVE}{OTHELLO}\r")
    assert world.loans() == {OTHELLO: UNKNOWN_CARD}
    assert world.site.patrons.file(world.clerk, UNKNOWN_CARD).details.phone == "5550100123"


@pytest.mark.parametrize("label", [LAPTOP, "200999"])
def test_a_label_is_never_a_phone_number(world, console, scan, label):
    desk = console()
    desk(f"{UNKNOWN_CARD}\r{{ctrl+y}}Ada{{tab}}Example{{tab}}{{tab}}{{tab}}")
    scan(desk, label)
    desk(SAVE)
    assert world.site.patrons.file(world.clerk, UNKNOWN_CARD).details.phone == ""
    assert refused_codes(desk) == [UNKNOWN_CARD, label]


@pytest.mark.parametrize("label", [LAPTOP, "4711", "87654"])
def test_a_scan_is_never_an_amount(world, console, scan, label):
    world.site.accounts.charge(world.clerk, MAYA, 500, "A made-up debt")
    desk = console()
    desk(f"{MAYA}\r{{ctrl+a}}/pay\r")
    scan(desk, label)
    assert (field_texts(desk)["amount"], desk.app.bells) == ("5.00", 1)
    # The amount is selected again, so what is typed next replaces it.
    desk.by_hand(f"2{SAVE}")
    assert world.account(MAYA).balance == 300


@pytest.mark.parametrize("keys", ["{tab}", "{tab} "], ids=["closed", "open"])
def test_a_scan_on_a_drop_down_is_refused_and_chooses_nothing(world, console, scan, keys):
    world.add_item("OTHER1", "Its label starts like a method of payment")
    world.site.accounts.charge(world.clerk, MAYA, 500, "A made-up debt")
    desk = console()
    desk(f"{MAYA}\r{{ctrl+a}}/pay\r{keys}")
    scan(desk, "OTHER1")
    assert (field_texts(desk)["method"], refused_codes(desk)) == ("cash", ["OTHER1"])
    assert desk.app.bells == 1


@pytest.mark.parametrize("overlay", ["{ctrl+p}", "{f1}"])
def test_a_label_with_no_digit_closes_the_palette_or_help_and_is_lent(
    world, console, scan, overlay
):
    desk = console()
    desk(f"{MAYA}\r{overlay}")
    scan(desk, "HDMI")
    assert world.loans() == {"HDMI": MAYA}


@pytest.mark.parametrize("screen", ["{ctrl+a}", "{ctrl+a}{ctrl+e}", "/password\r", "/conflicts\r"])
def test_a_card_on_any_screen_makes_the_desk_forget_the_returner(world, console, scan, screen):
    world.lend(MAYA, OTHELLO)
    desk = console()
    desk(f"{{f3}}{OTHELLO}\r{screen}")
    scan(desk, TUNDE)
    desk("{escape}{escape}{escape}")
    assert "Scan a patron's card" in desk.by_hand("/charge 5 note\r")
    assert ledger(world) == ledger(world, TUNDE) == []


@pytest.mark.parametrize("to_record", [f"{MAYA}\r{{ctrl+a}}", f"{{f6}}{MAYA}\r"])
def test_a_card_chooses_the_duplicate_however_the_record_was_opened(
    world, console, scan, to_record
):
    desk = console("admin")
    desk(f"{to_record}/merge\r")
    assert "Move all that José García" in scan(desk, JOSE)
    desk("{ctrl+y}")
    assert world.account(JOSE).patron.code == MAYA


def test_a_scan_is_never_a_password_and_a_password_is_never_a_scan(world, console):
    desk = console()
    desk(f"/password\r{PASSWORD}\r")
    desk(f"{TUNDE}\r")
    assert (field_texts(desk)["password"], refused_codes(desk)) == ("", [TUNDE])
    desk.press("31415926\r", "31415926\r", SAVE)
    assert world.site.sign_in("dana", "31415926", "desk1").role == "clerk"


def test_an_administrator_whose_login_is_their_card_can_authorise(world, console):
    was = world.site.staff.details(world.admin, "ann")
    world.site.staff.update(world.admin, was, type(was)(JOSE, "admin"))
    world.site.standing.set_blacklisted(world.admin, MAYA, True)
    desk = console()
    desk.press(f"{MAYA}\r{OTHELLO}\r{{ctrl+o}}", f"{JOSE}\r", f"{PASSWORD}\r")
    assert world.loans() == {OTHELLO: MAYA}
