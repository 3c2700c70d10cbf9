import csv
import io
import os
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime

import openpyxl
import pytest

from services import BadInput, CopyDetails, PatronDetails, Selection, TitleDetails
from services.transfer.reading import limits
from tests.support.importing import title_of
from tests.support.world import HAMLET, MAYA, MAYA_CARD, OTHELLO, OTHELLO_2, TUNDE

TEXTBOOKS = """\
Barcode,Title,Discipline,Author1,Author2,Publisher,YearOfPublication,ISBN,Condition,Suggested Price,Notes,Status
020417,"Économie, déjà vu",Économie,José García,Zoë Müller,Sample,2019,080442957X,Good,1234.50,,Active
020418,"Économie, déjà vu",Économie,José García,Zoë Müller,Sample,2019,978-0-8044-2957-3,Damaged,1234.50,Torn,Inactive
"""
ECONOMIE = TitleDetails(
    "Économie, déjà vu",
    ("José García", "Zoë Müller"),
    "book",
    "Sample",
    2019,
    "9780804429573",
    "Économie",
    price=123450,
)


def rewritten(delimiter, change=lambda cell: cell):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(
        [map(change, row) for row in csv.reader(io.StringIO(TEXTBOOKS))]
    )
    return out.getvalue()


def workbook(rows, formats=()):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, shown in formats:
        book.active[cell].number_format = shown
    book.save(out)
    return out.getvalue()


AS_SAVED = {
    **{
        name: TEXTBOOKS.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850")
    },
    "old Mac lines": TEXTBOOKS.replace("\n", "\r"),
    "semicolons": "sep=;\n" + rewritten(";", lambda cell: cell.replace("1234.50", "1.234,50 €")),
    "tabs and spaces": rewritten("\t", lambda cell: f" {cell}\xa0".replace("1234.50", "$1,234.50")),
    "numbers restyled": TEXTBOOKS.replace("1234.50", "1.23450E+03").replace(",2019,", ",2 019,"),
    "a row of totals": TEXTBOOKS + ",Total,,,,,,,,2469.00,,\n",
    "title rows": "Textbooks, autumn\n,,,\n\n"
    + TEXTBOOKS.replace("Barcode", "BAR CODE").replace("\n02", "\n,,\n02"),
    "guarded": TEXTBOOKS.replace("\n020417", '\n="020417"')
    .replace("\n020418", "\n'020418")
    .replace(",2019,", ",2019.0,"),
    "xlsx": workbook(
        [
            ["Stock"],
            *(
                [{"020417": 20417, "2019": 2019, "1234.50": 1234.5}.get(c, c) for c in row]
                for row in csv.reader(io.StringIO(TEXTBOOKS))
            ),
        ],
        [("A3", "000000")],
    ),
}


def test_files_as_people_save_them_all_give_the_same_result(world, bring):
    assert bring(TEXTBOOKS) == (2, 0, 0)
    assert title_of(world, "020417") == title_of(world, "020418")
    assert title_of(world, "020417").details == ECONOMIE
    assert world.site.catalogue.copy(world.admin, "020418").details == CopyDetails(
        "020418", "", "damaged", "retired", (), "Torn"
    )
    for name, content in AS_SAVED.items():
        assert bring(content) == (0, 0, 2), name


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Dvořák a Łódź", "cp1250"), ("Война и мир", "cp1251"), ("It’s “so” – £5", "mac_roman")],
)
def test_another_code_page_is_worked_out_and_the_guess_is_shown(world, bring, title, encoding):
    bring(f"Barcode,Title\n7,{title}\n".encode(encoding))
    assert (title_of(world, "7").details.title, f"read as {encoding}" in bring.remarks) == (
        title,
        True,
    )


def test_bad_rows_are_all_listed_and_nothing_is_written_unless_they_are_skipped(world, bring):
    content = 'Barcode,Title,Price\n3.12340E+13,A,1\n2,,1\n3,C,"1,234"\n4,"D,1\n5,E,1\n5,F,1\n6,G,1,extra\n'
    before = world.report("journal")
    with pytest.raises(BadInput, match="5 bad rows"):
        bring(content)
    for expected in (
        "in.csv line 2, column Barcode: a spreadsheet has cut 3.12340E+13 short",
        "line 3, column Title: the title is missing",
        "Warning: in.csv line 4, column Price: left out, as '1,234' could be thousands",
        "line 5: a quotation mark",
        "line 7, column Barcode: 5 is also on in.csv line 6",
        "line 8: it has 4 fields",
    ):
        assert expected in bring.remarks
    assert (bring(content, apply=False, skip_bad=True), world.report("journal")) == (
        (2, 0, 0),
        before,
    )
    assert (bring(content, skip_bad=True), title_of(world, "5").details.title) == ((2, 0, 0), "E")


def test_a_second_import_updates_and_leaves_alone_the_columns_it_lacks(world, bring):
    bring(TEXTBOOKS)
    assert bring("Barcode,Location,Price,Colour\n020417,Annex,9,red\n") == (0, 1, 0)
    assert (title_of(world, "020418").details, bring.ignored) == (
        replace(ECONOMIE, price=900),
        ("Colour",),
    )


def test_a_title_is_renamed_only_when_all_its_copies_are(world, bring):
    othello = title_of(world, OTHELLO).id
    bring(f"Barcode,Title\n{OTHELLO},Otello\n{OTHELLO_2},Otello\n")
    assert (title_of(world, OTHELLO).id, title_of(world, OTHELLO_2).details.title) == (
        othello,
        "Otello",
    )
    bring(f"Barcode,Title\n{OTHELLO},Macbeth\n")
    assert [title_of(world, each).details.title for each in (OTHELLO, OTHELLO_2)] == [
        "Macbeth",
        "Otello",
    ]


def test_an_import_keeps_loans_and_queues_true(world, bring):
    world.lend(MAYA, HAMLET)
    world.reserve(TUNDE, HAMLET)
    with pytest.raises(BadInput):
        bring(f"Barcode,Status\n{HAMLET},Inactive\n")
    bring("Barcode,Title,Kind\n100701,Hamlet [DVD],DVD\n")
    assert (world.report("pull-list", "barcode"), world.site.check(world.admin)) == (["100701"], [])


def test_a_record_added_between_preview_and_import_is_not_duplicated(world, tmp_path):
    (path := tmp_path / "in.csv").write_text("Barcode,Title,Location\n7,Emma,Annex\n")
    with world.site.transfer.read(world.admin, "items", path) as found:
        world.add_item("7", "Emma")
        assert (found.summary.added, found.apply().updated) == (1, 1)


GOODREADS = (
    "Book Id,Title,Author,Author l-f,Additional Authors,ISBN,ISBN13,Publisher,Year Published\n"
    '1,Emma,Ann  Sample,"Sample, Ann","Bo One, Cy Two","=""080442957X""","=""""",Press,2011\n'
    '2,Odd,Di Sample,"Sample, Di",,"=""123""","=""""",,\n'
)


def test_rows_with_no_barcode_are_titles_or_are_given_labels_once(world, bring):
    assert (bring(GOODREADS), "'123' is not a valid ISBN" in bring.remarks) == ((2, 0, 0), True)
    emma = Selection("catalogue", "9780804429573")
    assert world.report(emma, "authors", "copies") == [(("Ann Sample", "Bo One", "Cy Two"), 0)]
    assert [bring(GOODREADS, assign_barcodes=True) for _ in range(2)] == [(2, 0, 0), (0, 0, 2)]
    assert title_of(world, "31234000000016").details.title == "Emma"
    assert world.site.labels.issue(world.admin, "item", 1)[0].code == "31234000000032"


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (
            "Book Id\tTitle\tPrimary Author\tSecondary "
            "Author\tPublication\tDate\tMedia\tBarcode\tISBN\n"
            '1\t"Yes" she said\tSample, Ann\tOne, Bo|Two, Cy\tPress (2006), 464 pages\t2006\tDVD\t7\t[080442957X]\n',
            {},
            TitleDetails(
                '"Yes" she said',
                ("Ann Sample", "Bo One", "Cy Two"),
                "dvd",
                "Press",
                2006,
                "9780804429573",
            ),
        ),
        (
            "ID,Asset Tag,Name,Model,Category,Manufacturer,Status,Purchase "
            "Cost,Username\n3,7,,Book 14,Laptops,Acme,Ready to Deploy (deployed),780.00,x\n",
            {},
            TitleDetails("Book 14", (), "equipment", "Acme", discipline="Laptops", price=78000),
        ),
        (
            "Nummer;Titel\n7;Emma\n",
            {"map": ["Nummer=barcode", "title=Titel"]},
            TitleDetails("Emma"),
        ),
    ],
)
def test_other_programs_items(world, bring, content, options, expected):
    bring(content, **options)
    assert title_of(world, "7").details == expected


@pytest.mark.parametrize(
    "content",
    [
        "BannerId,First Name,Last Name,Contact "
        "Phone,E-mail,BorrowerStatus,DateOfLatestBorrowerStatus,DateOfRegistration,Notes,Status\n"
        "0077,Ada,Example,555,ADA@example.org,Good Standing,25/12/2020,03/04/2020,,Active\n",
        "cardnumber,surname,firstname,categorycode,email,phone,dateenrolled,userid\n0077,Example,Ada,STUDENT,ada@example.org,555,2020-04-03,ada\n",
        "ID,Employee No.,Name,Username,Email,Phone,Activated,Created At\n5,,Ada "
        "Example,0077,ada@example.org,555,Yes,2020-04-03 09:00:00\n",
        'ID,Name,Email,Phone,Registered\n0077,"Example, Ada",ada@example.org,555,"April 3, 2020"\n',
        workbook(
            [
                ["ID", "Name", "Email", "Phone", "Registered"],
                [
                    "0077",
                    "Ada Example",
                    "ada@example.org",
                    555,
                    datetime.fromisoformat("2020-04-03"),
                ],
            ]
        ),
    ],
    ids=["textbook office", "Koha", "Snipe-IT", "plain", "xlsx"],
)
def test_other_programs_patrons(world, bring, content):
    assert [bring(content, "patrons") for _ in range(2)] == [(1, 0, 0), (0, 0, 1)]
    expected = PatronDetails(
        "0077", "Ada", "Example", "student", "ada@example.org", "555", "", date(2020, 4, 3)
    )
    assert world.site.patrons.file(world.admin, "0077").details == expected


def test_what_is_doubtful_in_a_roster_is_said(world, bring):
    world.add_patron("0077")
    bring(
        f"ID,Name,Registered,Card\n77,A B,03/04/2020,\n78,C D,,{MAYA_CARD}\n",
        "patrons",
        skip_bad=True,
    )
    for expected in (
        "read month first",
        "Were leading zeros lost?",
        "line 3, column Card: 21234000000018 already belongs to Maya",
    ):
        assert expected in bring.remarks


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_an_export_imports_back_unchanged(world, new_world, tmp_path, suffix):
    site, admin = world.site, world.admin
    for number, text in enumerate(("=1+1", "'=x", '="7"', 'a "b", c;\nd', "-", "NULL")):
        site.catalogue.add_item(
            admin,
            CopyDetails(f"007{number}", text, parts=(text,), notes=text),
            TitleDetails(text, (text, "B"), notes=text),
        )
    site.catalogue.add_title(
        admin, TitleDetails("Site", kind="online", link="https://example.org/?a=1")
    )
    site.catalogue.delete_title(admin, title_of(world, HAMLET).id)
    site.patrons.revoke_card(admin, MAYA, MAYA_CARD)
    site.standing.set_delinquent(admin, MAYA, True)
    site.patrons.delete(admin, TUNDE)
    other = new_world()
    for kind in ("items", "patrons"):
        site.transfer.export(admin, kind, path := tmp_path / f"{kind}.{suffix}")
        with site.transfer.read(admin, kind, path) as again:
            assert str(again.summary).startswith("0 added, 0 updated")
            assert (list(again.remarks()), again.summary.ignored_columns) == ([], ())
        with other.site.transfer.read(admin, kind, path) as moved:
            moved.apply()
        for each, name in ((site, "one"), (other.site, "other")):
            each.transfer.export(admin, kind, tmp_path / f"{name}.csv")
        assert (tmp_path / "one.csv").read_text() == (tmp_path / "other.csv").read_text()


def with_entity(xlsx):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(xlsx)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            bomb = b'<!DOCTYPE x [<!ENTITY a "Emma">]>' * (
                "sharedStrings" in name or "sheet1" in name
            )
            new.writestr(name, bomb + old.read(name).replace(b">Emma<", b">&a;<"))
    return out.getvalue()


def test_what_cannot_be_read_is_refused_with_the_cause(bring, monkeypatch):
    small = workbook([["Barcode", "Title"], ["7", "Emma"]])
    for content, why in (
        (b"", "is empty"),
        (b"a,b\n1,2\n", "--map"),
        (b"\xd0\xcf\x11\xe0....", "with no password"),
        (small[:-40], "cannot be read as a workbook"),
        (with_entity(small), "EntitiesForbidden"),
        (b"Barcode,Title,Barcode\n", "two columns"),
        ("Barcode,Title\n1,Café\n".encode() + b"2\xe9,Cafe\n", "1 bad row"),
        (b"Barcode,Title\n1," + b"x" * 1_100_000, "line of over"),
    ):
        with pytest.raises(BadInput, match=why):
            bring(content)
    for name, content in (
        ("ROWS", "Title\n" + "x\n" * 2000),
        ("UNPACKED_BYTES", small),
        ("FILE_BYTES", small),
    ):
        monkeypatch.setattr(limits, name, 100)
        with pytest.raises(BadInput, match=r"more than|over"):
            bring(content)


def test_a_file_whose_name_is_not_text_is_imported(world, tmp_path):
    (path := tmp_path / os.fsdecode(b"caf\xe9.csv")).write_text("Barcode,Title\n777,Emma\n")
    with world.site.transfer.read(world.admin, "items", path) as found:
        assert found.apply().added == 1
    assert world.report("journal", "detail")[0].startswith("items from caf .csv")


def test_a_serial_number_leaves_the_desks_own_notes_alone(world, bring):
    bring("Barcode,Title,Serial\n777,Laptop 7,SN1\n")
    world.site.lending.mark(world.clerk, "777", "damaged", "cracked lid")
    assert bring("Barcode,Title,Serial\n777,Laptop 7,SN1\n") == (0, 0, 1)
    bring("Barcode,Title,Serial\n777,Laptop 7,SN2\n")
    copy = world.site.catalogue.copy(world.clerk, "777").details
    assert (copy.notes, copy.serial) == ("2027-02-01 damaged: cracked lid", "SN2")


def test_bins_and_serial_numbers_come_back_from_an_export(world, new_world, tmp_path):
    world.add_stock(9, consumable=True)
    world.site.catalogue.set_serial(world.clerk, "100443", "SN-12345")
    world.site.transfer.export(world.admin, "items", path := tmp_path / "items.csv")
    other = new_world()
    with other.site.transfer.read(other.admin, "items", path) as found:
        found.apply()
    assert other.report("stock") == world.report("stock") != []
    assert other.site.catalogue.copy(other.clerk, "sn-12345").item.barcode == "100443"


@pytest.mark.parametrize(("kind", "header"), [("items", "Barcode,Title"), ("patrons", "ID,Name")])
def test_a_row_of_totals_under_the_codes_is_left_out(bring, kind, header):
    assert bring(f"{header}\n777,Emma\nTotal,17\n", kind) == (1, 0, 0)
    assert "line 3: it looks like a row of totals" in bring.remarks


def test_a_column_that_is_needed_and_not_found_is_named(bring):
    bring("Banner ID,Name\n900,Li Wei\n", apply=False)
    assert "no column is known as the barcode" in bring.remarks
    bring("Barcode,Thing\n900,Kettle\n", apply=False)
    assert "--map COLUMN=title" in bring.remarks


def test_bad_rows_are_listed_in_the_order_of_the_file(bring):
    bring("Barcode,Title,Price\n1,,\n" + "".join(f"/{n},T,1\n" for n in range(2, 12)), apply=False)
    assert re.findall(r"line (\d+)", bring.remarks) == list(map(str, range(2, 13)))


def test_a_list_of_ids_clears_delinquency_and_touches_nothing_else(world, bring):
    world.site.standing.set_delinquent(world.admin, MAYA, True)
    assert bring(f"ID,delinquent\n{MAYA},no\n", "patrons") == (0, 1, 0)
    patron = world.account(MAYA).patron
    assert (patron.name, patron.standing) == ("Maya Chen", "Good standing")


def test_warnings_of_one_kind_are_counted_and_do_not_bury_the_rest(bring):
    rows = "".join(f"B{n},Book {n},no isbn {'x' * (n % 9)}\n" for n in range(861))
    bring(f"Barcode,Title,ISBN\n{rows}Total,,\n", apply=False)
    lines = bring.remarks.splitlines()
    assert (len(lines), "row of totals" in lines[0]) == (5, True)
    assert lines[-1] == "Warning: 858 more: like the last, 861 in all"


@pytest.mark.parametrize("barcode", ["Z1", ""])
def test_a_link_that_is_said_to_be_left_out_is_not_stored(world, bring, tmp_path, barcode):
    assert bring(f"barcode,title,link\n{barcode},Zed,http://example.org/z\n") == (1, 0, 0)
    assert "only an online title has a link, so it was left out" in bring.remarks
    world.site.transfer.export(world.admin, "items", tmp_path / "out.csv")
    exported = (tmp_path / "out.csv").read_text(encoding="utf-8-sig")
    assert "Zed" in exported
    assert "example.org/z" not in exported
