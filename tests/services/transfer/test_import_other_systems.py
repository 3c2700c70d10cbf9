"""Made-up rows in the layouts of other systems' exports."""

import io
import re
import zipfile
from datetime import date

import pytest
import xlwt

from services import BadInput, Selection, UnknownCode
from services.transfer.reading import limits
from tests.support.importing import copy_of, title_of
from tests.support.world import HAMLET, MAYA, OTHELLO

ASSETS = f"""\
ID,Asset Name,Asset Tag,Model,Cost,Checked Out,Type,Username,Status,Expected Checkin Date
1,Spare,T-1,Pad 9,300.00,Maya Chen,user,{MAYA},Ready to Deploy (deployed),2027-03-15
2,Spare,T-2,Pad 12,950.00,Lab 2,location,,Ready to Deploy (deployed),
3,,T-3,Pad 9,300.00,No Body,user,nbody,Ready to Deploy (deployed),
4,,T-4,Pad 9,300.00,,,,Awaiting parts (pending),
"""


def test_an_asset_register_keeps_who_has_what(world, bring):
    assert (bring(ASSETS), bring.summary.loans) == ((4, 0, 0), 1)
    titles = [title_of(world, f"T-{n}").details for n in (1, 2)]
    assert [(t.title, t.kind, t.price) for t in titles] == [
        ("Pad 9", "equipment", 30000),
        ("Pad 12", "equipment", 95000),
    ]
    assert world.report("on-loan", "barcode", "patron", "due") == [("T-1", MAYA, date(2027, 3, 15))]
    assert (copy_of(world, "T-1").notes, copy_of(world, "T-2").location) == ("Spare", "Lab 2")
    assert copy_of(world, "T-4").status == "maintenance"
    assert re.search(r"1 row \(T-3\): .* will show as free", bring.remarks)
    world.back("T-1")
    assert (bring(ASSETS), world.loans()) == ((0, 0, 4), {})


def test_a_name_is_never_enough_to_lend_to(world, bring):
    bring("Asset Tag,Model,Checked Out To\nT-1,Pad,Maya Chen\nT-2,Pad,M@example.org\n")
    assert (world.loans(), "1 row (T-1)" in bring.remarks) == ({"T-2": MAYA}, True)


def test_a_quantity_is_a_bin_of_equipment_or_so_many_books(world, bring):
    leads = "Name,Manufacturer,QTY,Min Amount\nLead,Acme,12,2\n"
    bring(leads, apply=False)
    assert "its quantity was left out" in bring.remarks
    assert [bring(leads, assign_barcodes=True) for _ in range(2)] == [(1, 0, 0), (0, 0, 1)]
    assert world.report("stock", "title", "total") == [("Lead", 12)]
    for _ in range(2):
        bring("Title,Author,Copies\nEmma,A Sample,3\n", assign_barcodes=True)
    assert world.report(Selection("catalogue", "emma"), "copies") == [3]


@pytest.mark.parametrize(
    ("columns", "cells", "status", "location"),
    [
        (
            "call_number,coll_type_name,location_name",
            "12 AB,Reference,Main",
            "reference",
            "Main 12 AB",
        ),
        ("item_status_name,coll_type_name", "Missing,Reference", "lost", ""),
        ("homebranch,location,itemlost,notforloan,enumchron", "N,GEN,2,1,v.2", "lost", "N GEN v.2"),
        ("withdrawn,itemlost", "1,1", "retired", ""),
        ("Status,Condition", "Pending Diagnostics,unspecified", "maintenance", ""),
        ("Status", "Lost and Paid", "lost", ""),
        ("Status", "Borrowed", "circulating", ""),
    ],
)
def test_a_copys_state_is_read_wherever_it_is_kept(world, bring, columns, cells, status, location):
    bring(f"item_code,title,{columns}\nB1,Emma,{cells}\n")
    assert (copy_of(world, "B1").status, copy_of(world, "B1").location) == (status, location)
    assert ("will show as free" in bring.remarks) == (cells == "Borrowed")


def test_a_shelf_is_found_in_a_location_that_goes_on_to_the_call_number(world, bring):
    bring("Barcode,Title,Location,Call Number\nB1,Emma,Annex,823 AUS\nB2,Kim,Annexe,823 KIP\n")
    seen = [world.site.stocktake.see(world.clerk, each, "annex").findings for each in ("B1", "B2")]
    assert seen == [(), ("Belongs in Annexe 823 KIP",)]
    assert world.report(Selection("stocktake", "misplaced"), "barcode") == ["B2"]


def test_a_column_that_may_matter_is_counted_unless_it_is_dropped(bring):
    content = "Barcode,Title,Lending State,Colour\nB1,Emma,away,red\nB2,Kim,,red\n"
    bring(content, apply=False)
    assert re.fullmatch(r"Warning: 1 row \(B1\): the column 'Lending State' .*", bring.remarks)
    bring(content, map=["3=ignore"])
    assert bring.remarks == ""


def test_the_advice_for_a_word_of_ones_own_works(world, bring):
    content = "Barcode,Title,Status\nB1,Emma,Weeding\n"
    bring(content, apply=False)
    (advice,) = re.findall("--map-value '(.*)=circulating'", bring.remarks)
    bring(content, map_values=[f"{advice}=retired"])
    assert copy_of(world, "B1").status == "retired"
    for wrong, why in (("status:x=gone", "not one of"), ("hue:x=y", "no field"), ("x", "not like")):
        with pytest.raises(BadInput, match=why):
            bring(content, map_values=[wrong])


def test_an_optional_field_never_costs_the_row(world, bring):
    blurb = "Words. " * 30_000
    bring(
        "barcode,authors,comments,isbn,pubdate,title,price,type\n"
        f"B1,A One & B Two,{blurb},9.78031E+12,2020-03-05T01:00:00+01:00,Emma,ask,{'k' * 40}\n"
        "B2,C\x00 Three,#N/A,,0101-01-01T00:00:00+00:00,Kim,,\n"
    )
    emma, kim = (title_of(world, each).details for each in ("B1", "B2"))
    assert (emma.authors, emma.isbn, emma.year, emma.kind) == (
        ("A One", "B Two"),
        "",
        2020,
        "k" * 30,
    )
    assert (kim.authors, kim.year, len(copy_of(world, "B1").notes)) == (("C Three",), None, 2000)
    assert bring.summary.warnings == 6


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbf"])
def test_one_stray_byte_never_costs_the_file(world, bring, start):
    bring(start + "Barcode\tTitle\tNotes\nB1\tÉté à Nîmes\t".encode() + b"f\xeate\n")
    assert (title_of(world, "B1").details.title, "line 2" in bring.remarks) == ("Été à Nîmes", True)


def test_a_file_with_no_header_is_mapped_by_position(world, bring):
    content = (
        '"Emma","Text","2019","<Sample, Ann><One, Bo>","<B1><B2>"\n"Kim","Text","","","<B3>"\n'
    )
    with pytest.raises(BadInput, match=r"known as the title.*--map 'N=title'.*1 'Emma', 2 'Text'"):
        bring(content)
    assert bring(content, map=["1=title", "4=authors", "5=barcode"]) == (3, 0, 0)
    assert title_of(world, "B2").details.authors == ("Ann Sample", "Bo One")


def test_headings_that_are_not_known_are_told_from_data(bring):
    by_position = {"map": ["1=barcode", "2=title"], "apply": False}
    assert bring("Nummer;Titel\n7;Emma\n", **by_position) == (1, 0, 0)
    assert bring("Nummer;Titel\n7;Emma\n", header=False, **by_position) == (2, 0, 0)
    assert bring("6;Status\n7;Emma\n", **by_position) == (2, 0, 0)
    assert bring("Nummer;Titel\nAB;Emma\n", header=True, **by_position) == (1, 0, 0)
    assert bring("Barcode,Title,Barcode\n7,Emma,8\n", map=["3=ignore"]) == (1, 0, 0)


def ods(rows, more=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text")
    )
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="One">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return out.getvalue()


def xls(rows):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Empty")
    sheet = book.add_sheet("One")
    for line, row in enumerate(rows):
        for at, value in enumerate(row):
            sheet.write(line, at, value)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("saved", [ods, xls])
def test_older_and_open_workbooks_are_read(world, bring, saved):
    assert bring(saved([["Barcode", "Title", "Year"], ["007", "Été", 2019], [8, "Kim"]])) == (
        2,
        0,
        0,
    )
    assert (title_of(world, "007").details.year, title_of(world, "8").details.title) == (
        2019,
        "Kim",
    )
    assert "1 row (8): its code is a number" in bring.remarks


def test_a_small_workbook_cannot_unfold_into_a_vast_one(bring):
    vast = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'table:number-columns-repeated="16000" office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(BadInput, match="cannot be read as a workbook"):
        bring(ods([["Barcode", "Title"]], vast))


def test_one_row_too_many_is_refused_before_any_is_read(bring, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 3)
    rows = 'Barcode,Title\n/1,"A\nB"\n/2,C\n\n/3,D\n'
    bring(rows, apply=False)
    assert bring.summary.bad == 3
    with pytest.raises(BadInput, match="more than 3 rows"):
        bring(rows + "/4,E\n", apply=False)


def test_importing_again_keeps_what_staff_wrote(world, bring):
    items = f"Barcode,Notes,Title Notes\n{OTHELLO},{{0}},{{0}}\n"
    patrons = f"ID,Notes\n{MAYA},{{}}\n"
    for said in ("ours", "", "theirs", "theirs"):
        bring(items.format(said))
        bring(patrons.format(said), "patrons")
    patron = world.site.patrons.file(world.admin, MAYA).details
    records = copy_of(world, OTHELLO), title_of(world, OTHELLO).details, patron
    assert {each.notes for each in records} == {"ours; theirs"}


def marc(*fields, kind="a"):
    def one(tag, subfields):
        parts = (f'<subfield code="{s[0]}">{s[1:]}</subfield>' for s in subfields.split("$")[1:])
        return f'<datafield tag="{tag}" ind1=" " ind2=" ">{"".join(parts)}</datafield>'

    body = "".join(one(*each.split(" ", 1)) for each in ("245 $aEmma", *fields))
    leader = f"<leader>00000n{kind}m a2200000 a 4500</leader>"
    return f'<record xmlns="http://www.loc.gov/MARC21/slim">{leader}{body}</record>'


@pytest.mark.parametrize(
    ("field", "expected", "warning"),
    [
        (
            "852 $bN$bN$cHall$j8 A$sChecked out$y25.00",
            ("N Hall 8 A", "circulating", "good", 2500),
            "as free",
        ),
        ("852 $bN$kREF$j8 A$sAvailable$xreference", ("N REF 8 A", "reference", "good", None), ""),
        ("852 $j8 A$zLost", ("8 A", "lost", "good", None), ""),
        ("852 $h8$iA$91595", ("8 A", "circulating", "good", 1595), "price in cents"),
        ("852 $rOut$u20270301$97", ("", "circulating", "good", None), "as free"),
        (
            "952 $aN$cGEN$o8 A$hv. 2$41$g18.00",
            ("N GEN 8 A v. 2", "circulating", "damaged", 1800),
            "",
        ),
        ("952 $q2027-03-01$v9.00$g5.00$00", ("", "circulating", "good", 900), "as free"),
        ("952 $51$vask", ("", "reference", "good", None), "952 $v: left out"),
    ],
)
def test_a_marc_copy_keeps_its_place_price_and_state(world, bring, field, expected, warning):
    bring(marc(f"{field}$pM1"), "marc")
    copy = copy_of(world, "M1")
    assert (
        copy.location,
        copy.status,
        copy.condition,
        title_of(world, "M1").details.price,
    ) == expected
    assert warning in bring.remarks if warning else not bring.remarks


def test_a_marc_record_has_the_kind_of_its_leader_and_its_faults_are_each_copys_own(world, bring):
    record = marc("852 $pM1$sWeeding", "852 $p/x", "852 $pM3", kind="j")
    assert bring(record, "marc", map_values=["status:weeding=lost"], skip_bad=True) == (2, 0, 0)
    assert (title_of(world, "M3").details.kind, copy_of(world, "M1").status) == ("audio", "lost")
    bring(marc("949 $iM9"), "marc")
    assert "copies in field 949 were not read" in bring.remarks


def test_a_librarys_blocks_come_with_its_patrons(world, bring):
    content = (
        "cardnumber,surname,dateexpiry,lost,debarred,debarredcomment\n"
        "71,Old,2021-01-15,0,,\n72,Barred,2030-01-15,0,9999-12-31,owes a book\n"
        "73,Careless,9999-12-31,1,,\n74,Forgiven,2030-01-15,0,2020-01-01,late\n"
    )
    assert [bring(content, "patrons") for _ in range(2)] == [(4, 0, 0), (0, 0, 4)]
    assert [list(world.refusals(each, HAMLET)) for each in ("71", "72")] == [
        ["expired"],
        ["blacklisted"],
    ]
    assert world.site.patrons.file(world.admin, "72").details.notes == "Blocked: owes a book"
    world.lend("74", HAMLET)
    with pytest.raises(UnknownCode, match="revoked"):
        world.lend("73", OTHELLO)
    world.site.patrons.enrol_card(world.clerk, "73", "7300")
    assert world.lend("7300", OTHELLO).account.patron.code == "73"


@pytest.mark.parametrize(
    ("header", "on", "off"),
    [
        ("First Name [Required],Status [READ ONLY],Employee ID", "A,Active,91", "B,Suspended,92"),
        ("id,userPrincipalName,displayName,accountEnabled", "x-1,91,A,True", "x-2,92,B,False"),
        ("SamAccountName,sn,userAccountControl", "91,A,512", "92,B,514"),
        (
            "sourcedId,status,enabledUser,username,givenName",
            "s1,active,true,91,A",
            "s2,active,false,92,B",
        ),
    ],
)
def test_an_account_that_a_directory_has_shut_cannot_borrow(world, bring, header, on, off):
    bring(f"{header}\n{on}\n{off}\n", "patrons")
    assert [world.account(each).patron.active for each in ("91", "92")] == [True, False]


def test_the_column_that_a_roster_lacks_is_named_and_an_address_can_be_it(world, bring):
    content = "Name,Email Address\nA B,ab@example.org\n"
    with pytest.raises(BadInput, match="no column is known as the patron"):
        bring(content, "patrons")
    bring(content, "patrons", map=["2=patron"])
    assert world.site.patrons.file(world.admin, "ab@example.org").details.email == "ab@example.org"


def test_restyled_numbers_and_a_total_under_an_ignored_column_are_understood(world, bring):
    bring("Row,Barcode,Title,Qty,Price\n1,B1,Lead,1.20E+01,９.５０\nTotal,,,12,\n")
    assert (world.report("stock", "total"), title_of(world, "B1").details.price) == ([12], 950)
