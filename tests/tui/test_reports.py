import asyncio
import threading
from datetime import date

import pytest

from services.reports.service import Reports
from services.store.cancelling import Cancelled
from tests.support import sip2
from tests.support.world import ATLAS, HAMLET, LAPTOP, MAYA, OTHELLO, PASSWORD, TUNDE


@pytest.fixture
def desk(world, console):
    world.lend(MAYA, OTHELLO)
    world.clock.set("2027-03-03 10:00")
    world.lend(TUNDE, HAMLET)
    world.lend(TUNDE, LAPTOP, due="16:00")
    return console("admin")


def test_each_figure_of_the_overview_opens_its_list(desk):
    assert "3 out 1 due today 1 overdue" in " ".join(desk("{f7}").split())
    assert "Total: 3 rows" in desk("{right}\r")
    desk("{escape}{right}\r")
    assert (desk.chosen["barcode"], "Total: 1 row" in desk("")) == (LAPTOP, True)
    desk("{escape}")
    assert "Report: overdue" in desk.click("1 overdue")
    assert "Report: activity" not in desk("{escape}{down}")
    assert "Report: activity" in desk("\r")


def test_one_key_chooses_a_period_a_grouping_or_a_value(desk):
    assert "checkouts 3" in desk("{f7}activity\r")
    assert "checkouts 1" in desk("{ctrl+f}last month\r")
    assert "checkouts 2" in desk("{ctrl+f}two dates\r2 Feb\r3 Mar{ctrl+s}")
    desk("{ctrl+f}by month\r")
    assert desk.chosen["day"] == date(2027, 3, 1)
    assert "Kind: dvd" in desk("{escape}{ctrl+u}on-loan\r{ctrl+f}kind dvd\r")
    assert desk.chosen["barcode"] == HAMLET
    assert "Total: 3 rows" in desk("{ctrl+f}any kind\r")


def test_the_overviews_period_goes_with_a_report_of_what_happened(desk):
    assert "01 Feb to 28 Feb 2027" in desk("{f7}{ctrl+f}last month\r")
    assert "checkouts 1" in desk("activity\r")
    assert "Total: 3 rows" in desk("{escape}{ctrl+u}on-loan\r")


def test_a_heading_sorts_when_clicked_or_named(desk):
    desk("{f7}on-loan\r")
    assert "Title ▲" in desk.click("Title")
    assert "Title ▼" in desk("/sort title\r")
    assert "colour" in desk("/sort colour\r")


def test_the_next_key_cancels_a_query_that_it_has_made_stale(desk, monkeypatch):
    page, began, cancelled = Reports.page, threading.Event(), []

    def slow_for_z(self, actor, selection, offset, size, stop):
        while selection.filter == "z":
            began.set()
            try:
                stop.check()
            except Cancelled:
                cancelled.append(selection.filter)
                raise
        return page(self, actor, selection, offset, size, stop)

    desk("{f7}on-loan\r")
    monkeypatch.setattr(Reports, "page", slow_for_z)
    desk.send("z")
    desk.run(asyncio.to_thread(began.wait, 60))
    assert "Total: 1 row" in desk("{backspace}haml")
    assert cancelled == ["z"]


def test_a_date_is_sought_only_in_the_columns_on_the_screen(world, desk):
    world.add_item("7001", "A title that leaves no room for more")
    world.lend(MAYA, "7001")
    assert "Lent" not in desk("{f7}on-loan\r")
    assert "Total: 1 row" in desk("3 mar")
    assert desk.chosen["barcode"] == LAPTOP


def test_a_clerk_sees_what_a_machine_did_offline_that_needs_looking_at(world, console):
    world.site.devices.add(world.admin, "kiosk", PASSWORD)
    kiosk = sip2.connected(world)
    assert kiosk.log_in() and kiosk.lend(MAYA, ATLAS, "NY", "2027-02-01 09:00").ok
    shown = console()("/conflicts\r")
    assert "Reference only" in shown and "Total: 1 row" in shown
