"""No scan is lost, doubled or given to the wrong patron, through real ptys."""

import random
import re
import signal
import socket
import time

import pytest

from services.barcodes.schemes import library_label
from tests.support.effort import EFFORT
from tests.support.terminal import ESC, F1, F2, F3, F4, F5, F6, F10, ctrl, until
from tests.support.world import BOOKS, HAMLET, JOSE, MAYA, MAYA_CARD, OTHELLO, PRIYA, TUNDE

CARDS = {MAYA_CARD: MAYA, TUNDE: TUNDE, JOSE: JOSE, PRIYA: PRIYA}
LABELS = library_label(1, "1234", 1) + "\r", library_label(1, "1234", 2) + "\r"


def script(world, to_checkout, to_returns, scans=200, detours=("",)):
    """A burst of input, and the journal that it must leave."""
    world.set("rule.any.any", "limit=none")
    world.set("rule.faculty.any", "none")
    items = [library_label(3, "1234", number) for number in range(40)]
    for item in items:
        world.add_item(item, "A book")
    dice, typed, journal, out, patron, returning = random.Random(7), "", [], {}, None, False
    for _ in range(scans):
        if dice.random() < 0.12:
            returning, patron = not returning, None
            typed += dice.choice(detours) + (to_returns if returning else to_checkout)
        code = dice.choices(
            [dice.choice(items), dice.choice(list(CARDS)), "999999", "39999999"], [16, 4, 1, 1]
        )[0]
        typed += code + dice.choice(["\r", "\n", "\r\n", "\t"])
        if code in CARDS:
            returning, patron = False, CARDS[code]
        elif code in ("999999", "39999999"):
            patron = None
        elif returning and code in out:
            journal.append(("return", code, out.pop(code)))
        elif patron and code in items and code not in out:
            out[code] = patron
            journal.append(("checkout", code, patron))
    return f"{typed}{MAYA}\r{OTHELLO}\r", [*journal, ("checkout", OTHELLO, MAYA)]


def journal(world):
    entries = world.report("journal", "action", "barcode", "patron")[::-1]
    return [entry for entry in entries if entry[0] in ("checkout", "return")]


def test_two_hundred_scans_at_once_by_keyboard(world, terminal):
    typed, expected = script(world, F2, F3)
    desk = terminal()
    desk.send(typed)
    desk.wait_for(f"OUT    {OTHELLO}")
    assert len(expected) > 50
    assert journal(world) == expected


def test_a_burst_of_scans_with_other_screens_and_forms_between_them(world, desk):
    detours = (F1, F4, f"{F5}oth", f"{F6}maya\r", f"{F6}{ctrl('n')}\t{ESC}", f"{F5}{ctrl('x')}")
    typed, expected = script(world, F2, F3, EFFORT.scans_in_a_burst, detours)
    desk.send(typed)
    while OTHELLO not in desk.rows("OUT"):  # It may take as long as it likes, if it keeps going.
        drawn = len(desk.output)
        until(lambda drawn=drawn: len(desk.output) > drawn or OTHELLO in desk.rows("OUT"))
    assert journal(world) == expected


def test_a_terminal_that_takes_no_output_holds_up_no_scan(world, desk):
    typed, expected = script(world, F2, F3, 60)
    with desk.stalled():
        desk.send(typed)
        until(lambda: OTHELLO in world.loans())
        assert OTHELLO not in desk.text
    desk.wait_for_row("OUT", OTHELLO)
    assert journal(world) == expected


def test_two_hundred_scans_at_once_by_serial_line_and_again_after_unplugging(
    world, terminal, cable
):
    typed, expected = script(world, *LABELS)
    desk = terminal("--scanner", cable.path)
    desk.wait_for("wand connected")
    cable.send(typed)
    desk.wait_for(f"OUT    {OTHELLO}")
    cable.unplug()
    desk.wait_for("wand lost")
    cable.plug_in()
    cable.send(f"{TUNDE}\r{HAMLET}\r")
    desk.wait_for("wand connected", f"OUT    {HAMLET}")
    assert journal(world) == [*expected, ("checkout", HAMLET, TUNDE)]


def test_a_pause_ends_a_serial_scan_and_a_scan_may_come_in_pieces(world, terminal, cable):
    desk = terminal("--scanner", cable.path)
    cable.send(MAYA)
    desk.wait_for("CARD")
    cable.send(f"{OTHELLO}\r")
    desk.wait_for(f"OUT    {OTHELLO}")
    for digit in f"{HAMLET}\r":
        cable.send(digit)
        time.sleep(0.01)
    desk.wait_for(f"OUT    {HAMLET}")
    assert world.loans() == {OTHELLO: MAYA, HAMLET: MAYA}


def test_a_scan_cut_off_by_a_lost_line_is_refused_and_closes_the_patron(world, terminal):
    with socket.create_server(("127.0.0.1", 0)) as server:
        desk = terminal("--scanner", f"socket://127.0.0.1:{server.getsockname()[1]}")
        with server.accept()[0] as wand:
            wand.sendall(f"{MAYA}\r{OTHELLO}\r{HAMLET}".encode())
    desk.wait_for("lost in mid-scan", "Nobody is open")
    assert world.loans() == {OTHELLO: MAYA}


def test_a_missing_port_is_shown_and_does_not_hold_up_quitting(terminal, tmp_path, cable):
    desk = terminal("--scanner", tmp_path / "absent", "--scanner", cable.path)
    desk.wait_for("1 of 2 wands lost")
    desk.send(F10)
    assert desk.exit_status() == 0


def test_escape_a_paste_and_resizing_alter_no_scan(world, terminal):
    desk = terminal()
    desk.send(b"\x1b" + MAYA.encode() + b"\r100")
    desk.resize(30, 8)
    desk.send(f"443\r\x1b[200~{BOOKS[0]}\n{BOOKS[1]}\n\x1b[201~\x02{HAMLET}\x03")
    until(lambda: HAMLET in world.loans())
    desk.resize(100, 30)
    desk.wait_for(f"OUT    {HAMLET}")
    assert world.loans() == dict.fromkeys((OTHELLO, BOOKS[0], BOOKS[1], HAMLET), MAYA)


def test_a_title_sends_the_terminal_no_command(world, terminal):
    world.add_item("100701", "Evil\x1b]0;owned\x07\x9b2J")
    desk = terminal()
    desk.send(f"{MAYA}\r100701\r{F5}evil")
    desk.wait_for("1 of 1", "Evil ]0;owned")
    assert re.findall(rb".{0,20}(?:\x1b\]0;|\x07|\xc2\x9b)", desk.output) == []


@pytest.mark.parametrize(
    ("options", "env"),
    [(["--plain"], {}), ([], {"TERM": "vt100"}), ([], {"LC_ALL": "C"}), ([], {"NO_COLOR": "1"})],
)
def test_plain_is_seven_bit_and_neither_it_nor_no_color_has_colour(terminal, options, env):
    desk = terminal(*options, **env)
    desk.send(f"{JOSE}\r{OTHELLO}\r999999\r")
    desk.wait_for("STOP")
    assert desk.output.isascii() == ("NO_COLOR" not in env)
    assert {
        (char.fg, char.bg) for line in desk.screen.buffer.values() for char in line.values()
    } == {("default", "default")}


@pytest.mark.parametrize("how", ["hang-up", "SIGTERM", "F10"])
def test_scans_already_received_are_finished_before_it_goes(world, terminal, cable, how):
    world.set("rule.any.any", "limit=none")
    desk = terminal("--scanner", cable.path)
    desk.send("\r".join([MAYA, *BOOKS, ""]))
    until(world.loans)
    {
        "hang-up": desk.hang_up,
        "SIGTERM": lambda: desk.process.send_signal(signal.SIGTERM),
        "F10": lambda: desk.send(F10),
    }[how]()
    assert desk.exit_status() == 0
    assert world.loans() == dict.fromkeys(BOOKS, MAYA)
    terminal("--scanner", cable.path).wait_for("wand connected")
