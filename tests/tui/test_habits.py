"""What holds on every screen: the mouse, the menu, roles, themes, and text staying text."""

import gc

import pytest
from textual.strip import Strip

from tests.support.world import BOOKS, HAMLET, MAYA, OTHELLO, PASSWORD
from tui.station.commands import KEYS
from tui.terminal.keys import ENDS_A_SCAN

NASTY = "[b]Ham[/b] [DVD]\x1b[2J"


def test_the_header_tabs_rows_headings_and_footer_can_be_clicked(console):
    desk = console()
    assert "[F6 Patrons]" in desk.click("Patrons")
    assert "No patron has been deleted" in desk.click("Deleted")
    desk("{left}")
    desk.click("Okafor")
    assert desk.chosen["name"] == "Tunde Okafor"
    assert "Category ▲" in desk.click("Category")
    assert desk.chosen["name"] == "Tunde Okafor"
    assert "Registered" in desk.click("Okafor")
    assert "Edit patron" in desk.click("Edit")


def test_a_click_chooses_a_field_and_the_wheel_moves_a_list(world, console):
    desk = console()
    desk("{f5}")
    first = desk.chosen
    desk("{mouse 65 10 8 M}")
    assert desk.chosen != first
    desk("{mouse 64 10 8 M}")
    assert desk.chosen == first
    desk("{f6}maya{ctrl+e}")
    desk.click("m@example.org")
    desk("{ctrl+u}maya@example.org{ctrl+s}")
    assert "maya@example.org" in world.report("patrons", "email")


def test_a_click_leaves_the_next_scan_on_the_scan_line(world, console):
    desk = console()
    desk(f"{MAYA}\r")
    desk.click("0 on loan")
    desk.click("CARD")
    desk(f"{OTHELLO}\r")
    assert world.loans() == {OTHELLO: MAYA}


def test_a_slash_lists_commands_and_narrows_as_one_is_typed(console):
    desk = console()
    assert "/renew [ITEM]" in desk("/re")
    narrowed = desk("s")
    assert ("/reserves" in narrowed, "/renew" in narrowed) == (True, False)
    assert "[F4 Reserves]" in desk("erves\r")


@pytest.mark.parametrize(("actor", "is_shown"), [("clerk", False), ("admin", True)])
def test_nobody_is_shown_what_their_role_cannot_use(console, actor, is_shown):
    desk = console(actor)
    places = [
        "F8 Admin" in desk(""),
        "/waive" in desk("/wa"),
        "/waive" in desk("{ctrl+u}{ctrl+p}wai"),
        "Reorder" in desk("{escape}{f4}"),
    ]
    assert places == [is_shown] * 4


def test_every_key_is_in_the_one_table_and_none_is_a_wands(console):
    desk = console("admin")
    for typed in (
        "{f2}",
        "{f4}",
        "{f5}",
        "{f5}\r",
        f"{{f5}}{HAMLET}\r",
        "{f6}\r",
        "{f7}\r",
        "{f8}",
    ):
        desk(typed)
        keys = [each.key for each in desk.app.screen.all_commands if each.key]
        assert (set(keys) - set(KEYS), len(keys)) == (set(), len(set(keys)))
    assert not set(KEYS) & set(ENDS_A_SCAN)


def test_each_member_of_staff_keeps_their_own_theme(console):
    desk = console()
    desk("/theme\rnord\r")
    desk(f"{{ctrl+l}}{{up}}ann\r{PASSWORD}\r")
    assert (desk.app.theme, console().app.theme) == ("circdesk", "nord")


def test_markup_and_escapes_stay_text_in_every_kind_of_widget(world, console):
    world.add_item("700001", NASTY.replace("\x1b", " "))
    world.site.settings.set(world.admin, "site-name", "[red]Desk")
    desk, plain = console(size=(140, 40)), "[b]Ham[/b] [DVD]"
    assert desk(f"{MAYA}\r700001\r").count(plain) == 2  # The row, and the patron's panel.
    assert desk("{f5}ham dvd 2j").count(plain) == 2  # The table, and the pane beside it.
    assert f"Delete {plain}" in desk("{ctrl+x}")
    assert plain in desk("{escape}{ctrl+v}").partition("Catalogue ─")[2]
    shown = desk.after(lambda: desk.app.notify(f"Toast {NASTY}"))
    assert (f"Toast {plain}" in shown, "\x1b" in shown) == (True, False)


def test_a_small_terminal_still_lends_and_a_tiny_one_asks_for_room(world, console):
    assert "OUT" in console(size=(60, 16))(f"{MAYA}\r{OTHELLO}\r")
    assert "Needs more room" in console(size=(40, 10))(f"{MAYA}\r{BOOKS[0]}\r")
    assert world.loans() == {OTHELLO: MAYA, BOOKS[0]: MAYA}


def test_screens_that_have_been_left_keep_nothing_that_they_drew(console):
    def lines_kept():
        tour = ["{f1}", "{f4}", "{f6}", "maya", "\r", "{f3}", "{f5}", "{ctrl+x}", "{f2}"]
        desk("".join(tour) * 3)
        # In a burst, it is a matter of timing which screens get drawn. A slow tour draws them all,
        # so that every count is taken in the same state.
        for keys in tour:
            desk(keys)
        gc.collect()
        return sum(type(each) is Strip for each in gc.get_objects())

    desk = console()
    before = lines_kept()
    assert lines_kept() - before < 100
