import csv
import json
from dataclasses import astuple
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from services import BadInput, Override, Selection, reports
from services.reports import saving
from tests.support import sip2
from tests.support.world import (
    ATLAS,
    BOOKS,
    CABLE,
    HAMLET,
    JOSE,
    LAPTOP,
    MAYA,
    OTHELLO,
    OTHELLO_2,
    PASSWORD,
    PRIYA,
    TUNDE,
)


@pytest.fixture
def busy(world):
    """On 20 February: Maya is late with Othello, Tunde has paid part of a fine, José is barred."""
    world.lend(MAYA, OTHELLO)
    world.lend(TUNDE, HAMLET)
    world.lend(PRIYA, BOOKS[0])
    world.undo()
    world.clock.set("2027-02-06 14:00")
    world.lend(PRIYA, ATLAS, world.admin, override=Override("seminar"))
    world.clock.set("2027-02-20 21:00")
    world.reserve(MAYA, HAMLET)
    world.reserve(PRIYA, HAMLET)
    world.reserve(TUNDE, LAPTOP)
    world.back(HAMLET)
    world.site.accounts.pay(world.clerk, TUNDE, 50)
    world.site.accounts.waive(world.admin, TUNDE, 25)
    world.site.standing.set_delinquent(world.admin, JOSE, True)
    for item in (OTHELLO, *BOOKS[1:]):
        world.site.stocktake.see(world.clerk, item, "stacks")
    world.site.stocktake.see(world.clerk, OTHELLO_2, "Attic")
    world.site.bookings.book(world.clerk, PRIYA, BOOKS[9], "tomorrow 10:00", "12:00")
    world.add_stock(0)
    world.site.stocktake.see(world.clerk, CABLE)
    world.site.lending.mark(world.clerk, BOOKS[8], "damaged")
    world.site.devices.add(world.admin, "sorter", PASSWORD)
    sorter = sip2.connected(world)
    assert sorter.log_in("sorter") and sorter.back("999", offline="2027-02-20 20:00").ok
    return world


TODAY = date(2027, 2, 20)
ANSWERS = {
    "on-loan": ("barcode patron due", [(OTHELLO, MAYA, date(2027, 2, 15)), (ATLAS, PRIYA, TODAY)]),
    "overdue": ("barcode patron late accruing", [(OTHELLO, MAYA, "5 days", Decimal("1.25"))]),
    "available": ("barcode", [*BOOKS, OTHELLO_2]),
    "inventory": (
        "barcode status availability",
        [
            (ATLAS, "reference", "on loan"),
            *((book, "circulating", "available") for book in BOOKS),
            (CABLE, "circulating", "none left"),
            (HAMLET, "circulating", "held"),
            (LAPTOP, "circulating", "held"),
            (OTHELLO, "circulating", "on loan"),
            (OTHELLO_2, "circulating", "available"),
        ],
    ),
    "stock": ("barcode total out free low", [(CABLE, 0, 0, 0, "low")]),
    "bookings": ("number patron title count state", [(1, PRIYA, "Book 9", 1, "booked")]),
    "borrowers": ("patron loans overdue", [(MAYA, 1, 1), (PRIYA, 1, 0)]),
    "patrons": ("name", ["Maya Chen", "Priya Chenoweth", "José García", "Tunde Okafor"]),
    "blocked": ("patron standing since", [(JOSE, "Delinquent", TODAY)]),
    "hold-shelf": ("barcode patron pickup_by", [(HAMLET, MAYA, date(2027, 2, 27))]),
    "pull-list": ("barcode patron", [(LAPTOP, TUNDE)]),
    "balances": ("patron balance", [(TUNDE, Decimal("0.50"))]),
    "takings": (
        "day staff paid waived",
        [(TODAY, "ann", 0, Decimal("0.25")), (TODAY, "dana", Decimal("0.50"), 0)],
    ),
    "popular": (
        "title loans copies queue_per_copy",
        [
            ("Atlas", 1, 0, None),
            ("Hamlet [DVD]", 1, 1, 2),
            ("Othello", 1, 2, 0),
            ("Laptop", 0, 1, 1),
        ],
    ),
    "activity": (
        "day checkouts returns reservations overrides",
        [(TODAY, 0, 1, 3, 0), (date(2027, 2, 6), 1, 0, 0, 1), (date(2027, 2, 1), 2, 0, 0, 0)],
    ),
    "repairs": ("barcode damaged", [(BOOKS[8], 1)]),
    "idle": ("barcode", [OTHELLO_2, *BOOKS, LAPTOP, CABLE]),
    "usage": (
        "category kind loans borrowers",
        [("faculty", "book", 1, 1), ("student", "book", 1, 1), ("student", "dvd", 1, 1)],
    ),
    "overrides": ("barcode overridden authorised_by", [(ATLAS, "reference: seminar", "ann")]),
    "conflicts": ("who", ["device:sorter"]),
    "stocktake": (
        "finding barcode",
        [
            ("missing", BOOKS[0]),
            ("missing", LAPTOP),
            ("on loan", OTHELLO),
            ("misplaced", OTHELLO_2),
        ],
    ),
}


def test_each_report_gives_the_answer_worked_out_by_hand(busy):
    assert {*ANSWERS, "journal", "utilisation"} == set(reports.report_descriptions())
    for name, (keys, answer) in ANSWERS.items():
        assert busy.report(name, *keys.split()) == answer, name
    assert busy.report(Selection("journal", ATLAS), "who", "action", "overridden") == [
        ("ann", "checkout override", "reference: seminar"),
        ("system:test", "add copy", ""),
    ]


def test_every_report_sorts_by_each_column_and_takes_any_filter(busy):
    for name in reports.report_descriptions():
        rows = busy.report(name)
        for key in rows[0]:
            assert len(busy.report(Selection(name, "", key, descending=True))) == len(rows)
        assert busy.report(Selection(name, "'\"%_\\ NEAR * --")) == []


def test_filtering_and_sorting(busy):
    assert busy.report(Selection("patrons", "jose"), "patron") == [JOSE]
    assert busy.report(Selection("patrons", "chen", "patron", True), "patron") == [PRIYA, MAYA]
    assert busy.report(Selection("takings", "2027-02 dana"), "paid") == [Decimal("0.50")]


def test_a_whole_barcode_finds_that_copy_if_it_belongs_in_the_list(world):
    world.add_item(f"{OTHELLO}9", "A longer barcode")
    world.lend(MAYA, OTHELLO)
    assert world.report(Selection("inventory", OTHELLO), "barcode") == [OTHELLO]
    assert world.report(Selection("available", OTHELLO)) == []


def test_the_overview(busy):
    overview = busy.site.reports.overview(busy.admin)
    assert astuple(overview)[:5] == (2, 1, 1, 1, 0)
    assert (overview.start, sum(overview.loans_per_day)) == (date(2027, 2, 7), 0)
    assert overview.loans_before[-6:] == (2, 0, 0, 0, 0, 1)
    heat = busy.site.reports.overview(busy.admin, "1 Feb").loans_by_weekday_and_hour
    assert (heat[0][10], heat[5][14], sum(map(sum, heat))) == (2, 1, 3)


def test_an_overview_from_the_beginning_counts_every_loan(busy):
    overview = busy.site.reports.overview(busy.admin, date.min)
    assert overview.start == date(1900, 1, 1)
    assert sum(overview.loans_per_day) == 3


def test_pages_neither_repeat_nor_skip(busy):
    pages = [
        busy.site.reports.page(busy.admin, Selection("inventory"), offset, 4)
        for offset in range(0, 16, 4)
    ]
    assert [line.values[0] for page in pages for line in page.lines] == busy.report(
        "inventory", "barcode"
    )
    assert [page.has_more for page in pages] == [True, True, True, False]


def test_a_stocktake_goes_on_over_sittings_and_can_be_started_again(busy):
    busy.clock.advance(days=1)
    assert busy.site.stocktake.see(busy.other_clerk, OTHELLO_2, "Attic").before
    busy.site.stocktake.see(busy.other_clerk, BOOKS[0])
    busy.lend(PRIYA, BOOKS[1])
    assert busy.report("stocktake", "barcode") == [LAPTOP, OTHELLO, OTHELLO_2]
    busy.site.stocktake.start_again(busy.admin)
    assert busy.report("stocktake") == []


NASTY = ["=1+1", "+cmd", "-2", "@SUM(A1)"]


def save(world, path):
    for number, title in enumerate([*NASTY, "bell\x07\x1b[2J"]):
        world.add_item(f"00700{number}", title)
    selection = Selection("inventory", "00700", "barcode")
    assert (
        saving.save_report(world.site.reports, world.admin, selection, path, saving.format_of(path))
        == 5
    )
    return path


def test_text_stays_text_in_csv(world, tmp_path):
    with save(world, tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert [row["title"] for row in csv.DictReader(file)] == [
            *("'" + each for each in NASTY),
            "bell  [2J",
        ]


def test_text_stays_text_in_xlsx_with_its_leading_zeros(world, tmp_path):
    rows = list(openpyxl.load_workbook(save(world, tmp_path / "out.xlsx")).active.rows)[1:5]
    assert [(row[0].value, row[1].value, row[1].data_type) for row in rows] == [
        (f"00700{number}", title, "s") for number, title in enumerate(NASTY)
    ]


def test_json_keeps_text_exactly(world, tmp_path):
    assert (
        json.loads(save(world, tmp_path / "out.json").read_text())[-1]["title"] == "bell\x07\x1b[2J"
    )


def test_a_failed_save_leaves_the_old_file(world, tmp_path):
    (path := tmp_path / "out.csv").write_text("before")
    with pytest.raises(BadInput, match="sort column"):
        saving.save_report(
            world.site.reports, world.admin, Selection("patrons", sort="nope"), path, "csv"
        )
    assert (path.read_text(), list(tmp_path.glob(".out*"))) == ("before", [])
