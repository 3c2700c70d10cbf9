import re

import pytest
from rich.cells import cell_len

from services import Selection
from tests.support.console import Operator
from tests.support.terminal import until
from tests.support.world import ATLAS, BOOKS, HAMLET, MAYA, OTHELLO, PASSWORD, PRIYA, TUNDE
from tui.station.launch_options import LaunchOptions


def test_a_scan_means_what_the_mode_was_at_its_place_in_the_queue(world, console):
    world.lend(TUNDE, HAMLET)
    console()(
        f"{MAYA}\r{OTHELLO}\r{{f3}}{HAMLET}\r/checkout\r{TUNDE}\r{BOOKS[0]}\r{BOOKS[1]}\r{{ctrl+z}}"
    )
    assert world.loans() == {OTHELLO: MAYA, BOOKS[0]: TUNDE}


@pytest.mark.parametrize(
    "title", ["Hamlet [DVD]", "[/b]", "[red]x[/]", "源氏物語" * 12, "Bad\x1b[2J\u202etitle"]
)
def test_a_title_is_shown_as_plain_text(world, console, title):
    world.add_item("100701", title)
    desk = console()
    (row,) = (line for line in desk(f"{MAYA}\r100701\r").splitlines() if " OUT " in line)
    assert title.replace("\x1b", " ").replace("\u202e", " ")[:12] in row
    assert (row.endswith("due Mon 15 Feb"), cell_len(row)) == (True, 78)


def test_what_wands_send_never_quits_overrides_or_runs_a_command(world, console):
    desk = console("admin")
    text = desk(
        f"{{ctrl+b}}{MAYA}{{ctrl+c}}{ATLAS}{{ctrl+d}}{{ctrl+q}}\r{{tab}}\r{OTHELLO}{{tab}}\r{{ctrl+c}}"
    )
    assert (world.loans(), desk.app.bells, "To quit" in text) == ({OTHELLO: MAYA}, 1, False)
    assert "To quit, press F10" in desk("x{backspace}{ctrl+c}")


def test_an_administrator_authorises_on_a_clerks_screen(world, console):
    desk = console()
    assert "Only an administrator" in desk(f"{MAYA}\r{ATLAS}\r{{ctrl+o}}dana\r{PASSWORD}\r")
    text = desk(f"{{up}}{{ctrl+u}}ann\r{PASSWORD}\r{OTHELLO}\r")
    assert (world.loans(), "Dana Ortiz (clerk)" in text) == ({ATLAS: MAYA, OTHELLO: MAYA}, True)
    assert world.report("overrides", "who", "authorised_by") == [("dana", "ann")]


@pytest.mark.parametrize("before", ["", "{up}"])
def test_the_next_patrons_scans_close_the_override_form_and_are_served(world, console, before):
    console()(f"{MAYA}\r{ATLAS}\r{{ctrl+o}}{before}{TUNDE}\r{OTHELLO}\r")
    assert world.loans() == {OTHELLO: TUNDE}


@pytest.mark.parametrize("before", ["", "{up}"])
def test_an_unknown_card_on_the_override_form_gives_nobody_the_next_item(world, console, before):
    text = console()(f"{MAYA}\r{ATLAS}\r{{ctrl+o}}{before}39999999\r{OTHELLO}\r{OTHELLO}\r")
    assert (world.loans(), "STOP   39999999" in text, "Closed Maya" in text) == ({}, True, True)


def test_a_serial_scan_closes_the_override_form_and_is_served(world, console):
    desk = console()
    desk(f"{MAYA}\r{ATLAS}\r{{ctrl+o}}")
    desk.wand(TUNDE)
    desk.wand(OTHELLO)
    assert world.loans() == {OTHELLO: TUNDE}


def test_the_override_key_follows_the_whole_of_a_long_refusal(world, console):
    world.site.standing.set_delinquent(world.admin, MAYA, True)
    lines = console()(f"{MAYA}\r{ATLAS}\r").split("STOP")[1].splitlines()
    assert "Ctrl+O" not in lines[0]
    assert re.search(r"delinquent\s+Ctrl\+O override", "\n".join(lines))


def test_a_patron_without_a_card_is_found_by_name(world, console):
    console()(f"chen\r{{down}}\r{OTHELLO}\r")
    assert world.loans() == {OTHELLO: PRIYA}


def test_another_screen_closes_the_open_patron(world, console):
    assert "Scan the patron's card" in console()(f"{MAYA}\r{{f5}}{{f2}}{OTHELLO}\r")
    assert world.loans() == {}


def test_an_idle_desk_closes_its_patron_and_then_locks(world, console):
    desk = console()
    desk(f"{MAYA}\r")
    world.clock.advance(minutes=2)
    assert "Nobody is open" in desk.after(desk.app.tick)
    world.clock.advance(minutes=8)
    assert "Locked by Dana Ortiz" in desk.after(desk.app.tick)


def test_a_scan_on_a_locked_desk_rings_and_is_not_acted_on(world, console):
    world.lend(MAYA, OTHELLO)
    desk = console()
    desk("{f3}{ctrl+l}{f2}")
    assert "not acted on" in desk(f"{OTHELLO}\r")
    assert "not acted on" in desk.wand(OTHELLO)
    assert (world.loans(), desk.app.bells) == ({OTHELLO: MAYA}, 2)
    assert "the desk was locked" in desk(f"dana\r{PASSWORD}\r")


def test_a_scan_as_a_login_rings_and_leaves_the_form_ready(console):
    desk = console(None)
    assert "not acted on" in desk(f"{MAYA}\r")
    assert "Dana Ortiz (clerk)" in desk(f"dana\r{PASSWORD}\r")


@pytest.mark.parametrize("overlay", ["{f1}", "{ctrl+p}"])
def test_help_and_the_palette_never_swallow_a_scan(world, console, overlay):
    desk = console()
    desk(f"{MAYA}\r{overlay}{OTHELLO}\r{overlay}")
    desk.wand(HAMLET)
    assert world.loans() == {OTHELLO: MAYA, HAMLET: MAYA}


def test_a_serial_scan_on_another_screen_is_acted_on_there_or_visibly_refused(console):
    desk = console()
    desk("{f5}")
    assert "Not on loan" in desk.wand(OTHELLO)
    assert "Nothing here matches 999999" in desk.wand("999999")
    desk("{ctrl+u}/password\r")
    assert f"{HAMLET} That scan was ignored" in desk.wand(HAMLET)
    assert f"STOP   {HAMLET}" in desk("{f2}")


def test_a_serial_scan_is_never_a_typed_command(world, console):
    desk = console()
    desk(f"{MAYA}\r{OTHELLO}\r")
    desk.wand("/undo")
    assert world.loans() == {OTHELLO: MAYA}


def test_every_command_is_in_help_and_the_palette_runs_them(console):
    desk = console(size=(100, 70))
    text = desk("{f1}")
    assert [
        each.name
        for each in desk.app.navigator.session.global_commands
        if (f"/{each.name}" in text) == each.is_for_admins
    ] == []
    assert "Taking items back" in desk("{escape}{ctrl+p}returns\r")
    assert "║ /drop " in desk("{ctrl+p}drop\r")
    assert "There is no command /nope" in desk("{ctrl+u}/nope\r")


def test_a_swipe_is_not_echoed(console):
    assert "4000" not in console()(";4000000000000002=28")


def test_an_unexpected_error_is_one_line_and_the_desk_carries_on(
    world, console, monkeypatch, tmp_path
):
    desk = console()
    with monkeypatch.context() as patch:
        patch.setattr(world.site.lending, "checkout", lambda *_, **__: {}[PASSWORD])
        assert "Unexpected error (KeyError)" in desk(f"{MAYA}\r{OTHELLO}\r")
    assert f"OUT    {HAMLET}" in desk(f"{HAMLET}\r")
    log = next(tmp_path.rglob("errors.log")).read_text()
    assert ("KeyError" in log, PASSWORD in log) == (True, False)


@pytest.mark.parametrize("size", [(1, 1), (20, 5), (40, 12), (160, 45)])
def test_every_screen_is_drawn_at_any_size(world, console, size, tmp_path):
    desk = console("admin", size)
    for typed in (
        f"{MAYA}\r{OTHELLO}\r{ATLAS}\r",
        "{f1}",
        "{f4}",
        "{f5}oth\r",
        "{ctrl+e}",
        "{f6}\r",
        "{f7}",
        "\r",
        "{f8}",
    ):
        desk(typed)
    assert (world.loans(), list(tmp_path.rglob("errors.log"))) == ({OTHELLO: MAYA}, [])


def test_the_first_start_sets_up_a_site(tmp_path):
    desk = Operator(LaunchOptions(str(tmp_path / "new.db"), None, "desk1"))
    assert "passwords differ" in desk("ann\rlong enough\rlong enuff\rhelp\rMars{ctrl+s}")
    assert "not a time zone" in desk("{ctrl+u}long enough{ctrl+s}")
    assert not (tmp_path / "new.db").exists()
    assert "ann (admin)" in desk("Europe/Paris{ctrl+s}")
    policy = desk.app.site.policy()
    assert (policy.calendar.zone.key, policy.pickup_days) == ("Europe/Paris", 1)
    desk.close()


def test_a_list_that_is_still_loading_holds_up_no_scan(world, console, monkeypatch):
    desk, page, released = console(), world.site.reports.page, []

    def only_after_the_scan(*arguments, **options):
        released.append(until(world.loans))
        return page(*arguments, **options)

    monkeypatch.setattr(world.site.reports, "page", only_after_the_scan)
    desk(f"{{f5}}{{f2}}{MAYA}\r{OTHELLO}\r")
    assert released[0] == {OTHELLO: MAYA}


def test_idle_time_is_counted_though_the_clock_was_set_back(world, console):
    desk = console()
    desk(f"{MAYA}\r")
    world.clock.advance(hours=-1)
    desk.after(desk.app.tick)
    world.clock.advance(minutes=20)
    assert "Locked by Dana Ortiz" in desk.after(desk.app.tick)
    desk(f"{PASSWORD}\r{OTHELLO}\r")
    assert world.loans() == {}


@pytest.mark.parametrize("is_serial", [False, True])
def test_a_scan_at_the_question_of_leaving_a_form_stays_out_of_it(console, is_serial):
    desk = console()
    desk("{f5}{ctrl+n}100701\rMacb{f3}")
    shown = desk.wand(HAMLET) if is_serial else desk(f"{HAMLET}\r")
    assert "That scan was ignored" in shown and "Leave without saving?" in shown
    assert "Macbeth " in desk("eth")


def test_parts_typed_with_commas_are_several_and_a_count_says_its_total(world, console):
    world.add_stock(code="HDMI")
    desk = console()
    desk(f"{{f5}}{HAMLET}\r{{ctrl+e}}\r\r\rcase, booklet{{ctrl+s}}")
    assert world.site.catalogue.copy(world.clerk, HAMLET).item.parts == ("case", "booklet")
    assert "That makes 3" in desk(f"{{f2}}{MAYA}\rHDMI\r3\r")


@pytest.mark.parametrize("length", [3500, 9000])
def test_a_note_that_is_too_long_is_refused_and_never_cut(world, console, length):
    desk = console()
    desk(f"{MAYA}\r/charge 5 ")
    # Where a cut would fall, there are only spaces, which would leave a note that looks whole.
    shown = desk("lid".ljust(length) + "and hinge\r")
    assert "longer than 2000" in shown
    assert (world.account(MAYA).balance, desk.app.bells) == (0, 1)


@pytest.mark.parametrize("length", [3500, 9000])
def test_a_field_that_is_too_long_is_refused_and_never_cut(world, console, length):
    desk = console()
    desk(f"{{f6}}{MAYA}\r/charge\r5\r")
    assert "longer than 2000" in desk("lid".ljust(length) + "and hinge{ctrl+s}")
    assert world.account(MAYA).balance == 0


def test_a_note_of_the_greatest_length_is_kept_whole(world, console):
    note = "n" * 2000
    console()(f"{MAYA}\r/charge 5 {note}\r")
    assert world.report(Selection("patron-ledger", subject=1), "note") == [note]
