"""Each add, modify and delete, by keyboard alone."""

import json
import re
import threading
from dataclasses import replace
from datetime import date

import pytest

from services import CopyDetails, PatronDetails, Selection, StaffDetails, TitleDetails
from tests.support import sip2
from tests.support.importing import title_of
from tests.support.servers import web_server
from tests.support.terminal import until
from tests.support.world import (
    ATLAS,
    BOOKS,
    HAMLET,
    JOSE,
    MAYA,
    MAYA_CARD,
    OTHELLO,
    OTHELLO_2,
    PASSWORD,
    TUNDE,
)

SAVE, DELETE = "{ctrl+s}", "{ctrl+x}{ctrl+y}"


def test_a_title_is_added_modified_deleted_and_restored(world, console):
    desk = console()
    desk(
        f"{{f5}}{{ctrl+n}}100701\rEmma\rJ. Austen; A. Editor\r\r080442957X\r"
        f"Sample\r1815\rEnglish\r9,5\r\rSigned\rStacks{SAVE}"
    )
    added = TitleDetails(
        "Emma",
        ("J. Austen", "A. Editor"),
        "book",
        "Sample",
        1815,
        "9780804429573",
        "English",
        "",
        950,
        "Signed",
    )
    assert title_of(world, "100701").details == added
    desk(f"{{ctrl+e}} Again{SAVE}")
    assert title_of(world, "100701").details == replace(added, title="Emma Again")
    desk(f"{{f5}}emma{DELETE}")
    assert not title_of(world, "100701").active
    desk("{right}/restore\r")
    assert title_of(world, "100701").active


def test_a_copy_is_added_modified_relabelled_deleted_and_restored(world, console):
    desk = console()
    desk(f"{{f5}}othello\r{{ctrl+n}}100702\r{SAVE}")
    desk(f"{{f5}}100702\r{{ctrl+e}}\rd\rref\rmap; disc{SAVE}{{ctrl+n}}100703\r{SAVE}")
    expected = CopyDetails("100703", "Stacks", "damaged", "reference", ("map", "disc"))
    assert world.site.catalogue.copy(world.admin, "100703").details == expected
    assert "Deleted. /restore" in desk(DELETE)
    desk("/restore\r")
    assert world.site.catalogue.copy(world.admin, "100703").details == expected


def test_editing_a_copy_keeps_the_choices_that_were_not_touched(world, console):
    world.site.lending.mark(world.clerk, ATLAS, "damaged", "")
    console("admin")(f"{{f5}}{ATLAS}\r{{ctrl+e}} 2{SAVE}")
    copy = world.site.catalogue.copy(world.admin, ATLAS).details
    assert (copy.location, copy.condition, copy.status) == ("Desk 2", "damaged", "reference")


def test_a_patron_is_added_modified_deleted_and_restored(world, console):
    desk = console()
    desk(
        f"{{f6}}{{ctrl+n}}0040001\rAda\rExample\rfaculty\rada@example.org\r555\r\r"
        f"14 Jan\rCARD77\r{SAVE}"
    )
    added = PatronDetails(
        "0040001", "Ada", "Example", "faculty", "ada@example.org", "555", "", date(2027, 1, 14)
    )
    assert world.site.patrons.file(world.admin, "card77").details == added
    desk(f"{{ctrl+e}}m{SAVE}{{f6}}adam{DELETE}")
    assert world.account("0040001").patron.standing == "Deleted"
    assert "Restored Adam Example" in desk("{right}/restore\r")


def test_a_card_is_enrolled_and_revoked_by_scanning_it(world, console):
    desk = console()
    desk("{f6}maya\r{left}{ctrl+n}")
    desk.wand("04A2B6C1")
    desk(f"{SAVE}{MAYA_CARD}\r{DELETE}")
    cards = world.report(Selection("patron-cards", subject=1), "card", "state")
    assert cards == [(MAYA_CARD, "revoked"), ("04A2B6C1", "live")]


def test_staff_are_added_promoted_reset_deleted_and_restored(world, console):
    desk = console("admin")
    desk(f"{{f8}}{{ctrl+n}}bo\r\rBo\rSample\r\r\r\r{PASSWORD}\r{PASSWORD}{SAVE}")
    desk(f"bo\r\ra{SAVE}/set-password\ranother one\ranother one{SAVE}")
    assert world.site.staff.details(world.admin, "bo") == StaffDetails(
        "bo", "admin", "Bo", "Sample"
    )
    assert "deleted" in desk(DELETE)
    desk("/restore\r")
    assert world.site.sign_in("bo", "another one", "desk2").role == "admin"


def test_rules_calendar_prefixes_and_settings_are_edited(world, console):
    desk = console("admin")
    desk(f"{{f8}}{{right}}{{ctrl+n}}\rdvd\r3d{SAVE}dvd\r\r2{SAVE}{{ctrl+u}}faculty{DELETE}")
    assert "= 2027-05-14" in desk("{right}max\r14 May")
    desk(
        f"{SAVE}{{right}}{{ctrl+n}}20\rArt{SAVE}\r History{SAVE}{{ctrl+n}}30\rMaths{SAVE}30{DELETE}"
    )
    desk(f"{{right}}pickup\r3{SAVE}")
    policy = world.site.policy()
    assert {pair: (r.length, r.loan_limit) for pair, r in policy.rules.items()} == {
        ("any", "any"): (14, 5),
        ("any", "dvd"): (3, 2),
    }
    assert (policy.max_due_date, policy.prefixes, policy.pickup_days) == (
        date(2027, 5, 14),
        {"20": "Art History"},
        3,
    )


def test_a_clerk_is_told_that_admin_and_reports_are_not_theirs(world, console):
    desk = console()
    for typed in (f"{MAYA}\r{{f7}}", "{f8}"):
        assert "Only an administrator" in desk(typed)
    desk(f"{OTHELLO}\r")
    assert world.loans() == {OTHELLO: MAYA}


def test_one_scan_after_another_is_looked_up_in_the_catalogue(console):
    desk = console()
    assert f"{HAMLET}  Hamlet" in desk(f"{{f5}}{OTHELLO}\r{HAMLET}\r")
    assert f"Nothing here matches {MAYA}" in desk(f"{MAYA}\r")
    assert f"Okafor  {TUNDE}" in desk(f"{{f6}}{MAYA}\r{TUNDE}\r")
    assert f"Nothing here matches {HAMLET}" in desk(f"{HAMLET}\r")


def test_a_stray_scan_on_an_edit_form_does_not_land_on_the_code(world, console):
    desk = console()
    desk(f"{{f6}}maya{{ctrl+e}}{OTHELLO}\r{SAVE}{{f5}}{HAMLET}\r{{ctrl+e}}999\r{SAVE}")
    assert world.lend(MAYA, HAMLET).account.patron.name == "Maya Chen"
    assert f"now 7, in place of {MAYA}" in desk(f"{{f6}}maya{{ctrl+e}}{{up}}7{SAVE}")


def test_a_file_is_replaced_only_once_that_is_confirmed(console, tmp_path):
    (kept := tmp_path / "books.csv").write_text("mine")
    desk = console("admin", confined=tmp_path)
    assert "Replace books.csv?" in desk(f"{{f7}}inventory\r{{ctrl+w}}books.csv{SAVE}")
    desk("\r")
    assert kept.read_text() == "mine"
    desk(f"{SAVE}{{ctrl+y}}")
    assert "Othello" in kept.read_text()


def test_a_scan_never_saves_a_form_or_confirms_a_deletion(world, console):
    desk, before = console(), world.report("journal")
    desk("{f5}{ctrl+n}" + "100701\r" * 15 + "{escape}{ctrl+y}")
    desk(f"othello{{ctrl+x}}y\r{{ctrl+u}}{{ctrl+x}}{OTHELLO}\r")
    assert world.report("journal") == before


def test_a_form_shows_a_fault_beside_its_field_and_keeps_what_was_typed(console):
    desk = console()
    lines = desk(f"{{f6}}{{ctrl+n}}{TUNDE}\rAda\rExample{SAVE}").splitlines()
    at = next(number for number, line in enumerate(lines) if "ID *" in line)
    assert "already belongs to Tunde Okafor" in lines[at + 1]
    assert "Leave without saving?" in desk("{f2}")
    assert "Example" in desk("{down}")
    assert "Nobody is open" in desk("{escape}{f2}")


def test_the_second_editor_is_shown_the_first_ones_change_and_keeps_both(world, console):
    desk, patrons = console(), world.site.patrons
    desk("{f6}maya{ctrl+e} Lin")
    was = patrons.file(world.admin, MAYA).details
    patrons.update(world.other_clerk, MAYA, was, replace(was, phone="555 0100"))
    assert "Someone else has just made this: Phone: 555 0100" in desk(SAVE)
    desk(SAVE)
    assert patrons.file(world.admin, MAYA).details == replace(
        was, first_name="Maya Lin", phone="555 0100"
    )


def test_reservations_are_placed_reordered_cancelled_and_pulled(world, console):
    world.lend(MAYA, HAMLET)
    desk = console("admin")
    desk(f"{{f4}}{{ctrl+n}}{TUNDE}\r{HAMLET}\r{{ctrl+n}}garc\rhaml\r{{down}}{{ctrl+e}}1{SAVE}")
    assert world.report("queues", "patron") == [JOSE, TUNDE]
    desk(f"{{home}}{DELETE}{{ctrl+n}}{MAYA}\r{OTHELLO_2}{{ctrl+k}}")
    assert "Hold shelf for Maya Chen" in desk(f"{{right}}{OTHELLO_2}\r")
    assert world.report("queues", "patron", "state") == [(TUNDE, "waiting"), (MAYA, "hold shelf")]


def test_an_account_is_worked_from_the_patrons_screen(world, console):
    world.lend(MAYA, OTHELLO)
    world.lend(MAYA, BOOKS[0])
    desk = console("admin")
    desk(
        f"{MAYA}\r{{ctrl+a}}{{ctrl+a}}{{ctrl+g}}othello{{down}}/lost\r{{ctrl+y}}"
        f"/pay 15\r{SAVE}/waive\r5{SAVE}/delinquent\r"
    )
    account = world.account(MAYA)
    assert (account.balance, account.patron.delinquent) == (2000, True)
    assert [loan.due for loan in account.loans] == [date(2027, 3, 1)]


def test_a_patron_gets_their_own_account_and_the_catalogue_and_no_more(world, console):
    world.site.patrons.set_password(world.clerk, MAYA, PASSWORD)
    world.lend(MAYA, OTHELLO)
    world.lend(TUNDE, HAMLET)
    kiosk = console(None)
    assert "Mon 01 Mar" in kiosk(f"m@example.org\r{PASSWORD}\r{{ctrl+r}}")
    assert "Tunde" not in kiosk("{f5}hamlet\r")
    assert "number 1 in the queue" in kiosk("{ctrl+k}")
    assert "Cancelled" in kiosk(f"{{f6}}{{right}}{DELETE}")
    assert "There is no command /patrons" in kiosk("{f2}{f8}/patrons\r")


def test_a_list_holds_a_few_pages_however_far_it_is_scrolled(world, console):
    for number in range(150):
        world.add_item(f"7{number:05d}", f"Volume {number:03d}")
    desk = console()
    desk("{f5}vol" + "{pagedown}" * 8)
    table = desk.app.screen.table
    assert (desk.chosen["title"], table.row_count) == ("Volume 120", 15)
    assert len(table.page.lines) <= 70
    assert "150 of 150" in desk("{pagedown}" * 4)


def test_a_report_is_sorted_filtered_opened_and_saved(world, console, tmp_path):
    desk = console("admin", confined=tmp_path)
    desk("{f7}patrons\rchen{ctrl+t}{ctrl+t}")
    assert (desk.chosen["patron"], "2 of 2" in desk("")) == (MAYA, True)
    assert "Wrote 2 rows" in desk(f"{{ctrl+w}}chen.csv{SAVE}")
    assert "Priya Chenoweth" in (tmp_path / "chen.csv").read_text().splitlines()[1]
    assert "p@example.org" in desk("{up}\r")


@pytest.mark.parametrize(
    "name", ["../out.csv", "link/out.csv", "{outside}/out.csv", "dangling.csv"]
)
def test_a_confined_console_writes_nothing_outside_its_folder(console, tmp_path, name):
    (inside := tmp_path / "inside").mkdir()
    (inside / "link").symlink_to(tmp_path)
    (inside / "dangling.csv").symlink_to(tmp_path / "out.csv")
    desk = console("admin", confined=inside)
    assert "can use only files in" in desk("{f7}\r{ctrl+w}" + name.format(outside=tmp_path) + SAVE)
    assert not (tmp_path / "out.csv").exists()


def test_an_import_is_previewed_before_it_is_done(world, console, tmp_path):
    (tmp_path / "in.csv").write_text("Barcode,Title,Colour\n7,Emma,red\n8,,blue\n")
    desk = console("admin", confined=tmp_path)
    text = desk(f"{{f8}}{{left}}{{left}}\rin.csv{SAVE}")
    assert all(
        each in text
        for each in ("1 added", "1 bad row", "Ignored columns: Colour", "line 3, column Title")
    ), text
    assert world.report(Selection("catalogue", "emma")) == []
    assert "in.csv" in desk("{escape}")
    desk(SAVE)
    assert "without 1 bad row?" in desk(SAVE)
    assert "Imported: 1 added" in desk("{ctrl+y}")
    assert "import marc" in desk("{escape}")
    assert world.report(Selection("catalogue", "emma"), "copies") == [1]


def test_columns_and_words_are_reassigned_in_the_preview_and_remembered(world, console, tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "out.csv").symlink_to("/etc/passwd")
    (path := tmp_path / "old" / "in.csv").write_text("Nr,Titel,Status\n7,Emma,Weeding\n")
    desk = console("admin", confined=tmp_path)
    listed = desk("{f8}{left}{left}\r\r")
    assert ("old/" in listed, "out.csv" in listed, "../" in listed) == (True, False, False)
    assert "no column is known as the title" in desk(f"old\r\r{SAVE}")
    desk("\rbarcode\r")
    desk("{down}\rtitle\r")
    desk("{right}\rretired\r")
    assert re.search(r"7 +Emma +retired", desk("{left}{left}"))
    assert "Imported: 1 added" in desk(SAVE)
    path.write_text("Nr,Titel,Status\n8,Kim,weeding\n")
    assert re.search(r"8 +Kim +retired", desk(f"{{escape}}\rold/in.csv{SAVE}"))


def test_a_confined_console_reads_no_star_file_through_a_link(console, tmp_path):
    (inside := tmp_path / "inside").mkdir()
    (tmp_path / "private").write_text("secret")
    (inside / "ItemDatabase.txt").symlink_to(tmp_path / "private")
    assert "can use only files in" in console("admin", confined=inside)(
        f"{{f8}}{{left}}{{left}}import star\r.{SAVE}"
    )


@pytest.mark.parametrize(
    ("typed", "made"),
    [
        ("{f5}othello{ctrl+w}", "labels.pdf"),
        ("{f6}maya{ctrl+w}", "labels.pdf"),
        ("{f6}/new-cards\r", "labels.pdf"),
        ("{f8}{left}{left}command\r", "labels.pdf"),
        ("{f8}{left}{left}export patrons\r", "patrons-2027-02-01.xlsx"),
        ("{f8}{left}{left}export star\r", "star-2027-02-01"),
        ("{f8}{left}{left}backup\r", "backup-2027-02-01.db"),
    ],
)
def test_files_are_made_from_the_console(console, tmp_path, typed, made):
    console("admin", confined=tmp_path)(typed + SAVE)
    assert (tmp_path / made).stat().st_size > 0


def test_the_wording_of_notices_is_edited_and_previewed(console):
    desk = console("admin")
    assert "Thank you. Town Library" in desk(
        f"{{f8}}{{left}}{{left}}{{left}}{{ctrl+e}}{{ctrl+u}}Town Library{SAVE}/preview\r"
    )


def test_undo_away_from_the_desk_asks_first(world, console):
    desk = console()
    desk(f"{MAYA}\r{OTHELLO}\r{{f6}}maya{{ctrl+e}}{{ctrl+z}}x")
    assert world.loans() == {OTHELLO: MAYA}
    assert "Checkout undone" in desk("{ctrl+z}{ctrl+y}")


def test_the_question_names_the_action_the_amount_and_the_patron(world, console):
    world.site.accounts.charge(world.admin, TUNDE, 900, "A made-up debt")
    desk = console()
    desk(f"{TUNDE}\r/pay 5\r{{f6}}maya{{ctrl+e}} Lin{SAVE}")
    assert "Undo the payment of 5.00 (cash) by Tunde Okafor?" in desk("{ctrl+z}")
    desk("{ctrl+y}")
    assert world.account(TUNDE).balance == 900


def test_a_slow_job_never_opens_a_page_over_the_desk(world, console, tmp_path, monkeypatch):
    (tmp_path / "in.csv").write_text("Barcode,Title\n7,Emma\n")
    desk, read = console("admin", confined=tmp_path), world.site.transfer.read
    monkeypatch.setattr(
        world.site.transfer,
        "read",
        lambda *given, **how: until(world.loans) and read(*given, **how),
    )
    text = desk(f"{{f8}}{{left}}{{left}}\rin.csv{SAVE}{{f2}}{MAYA}\r{OTHELLO}\r")
    assert ("left before its preview" in text, f"OUT    {OTHELLO}" in text) == (True, True)


def test_a_sheet_of_new_numbers_is_not_overwritten_by_the_next(console, tmp_path):
    desk = console(confined=tmp_path)
    for _ in range(2):
        desk(f"{{f5}}/new-labels\r{SAVE}")
    assert sorted(each.name for each in tmp_path.glob("*.pdf")) == ["labels-2.pdf", "labels.pdf"]


def test_a_shared_e_mail_address_is_pointed_out(console):
    assert "Maya Chen has the same e-mail" in console()(
        f"{{f6}}{{ctrl+n}}40000001\rLi\rWu\r\rm@example.org{SAVE}"
    )


def test_a_duplicate_is_merged_from_the_record_that_is_kept(world, console):
    world.lend(TUNDE, OTHELLO)
    desk = console("admin")
    assert "Move all that Tunde Okafor" in desk(f"{{f6}}{MAYA}\r/merge\r{TUNDE}\r")
    assert "Merged" in desk("{ctrl+y}")
    assert world.loans() == {OTHELLO: MAYA}


def test_a_new_maximum_due_date_offers_to_move_the_loans_at_the_old_one(world, console):
    world.set("max-due-date", "2027-02-10")
    world.lend(MAYA, OTHELLO)
    desk = console("admin")
    assert "leaves alone 1 loan" in desk("{f8}{right}{right}\r12 feb{ctrl+s}")
    desk("{ctrl+y}")
    assert str(world.account(MAYA).loans[0].due) == "2027-02-12"


def test_a_charge_and_a_card_payment_are_made_from_the_patrons_record(world, console):
    console()(f"{{f6}}{MAYA}\r/charge 45 lid\r{{ctrl+s}}/pay\r\rcar{{ctrl+s}}")
    assert world.site.accounts.cash_up(world.clerk).card == 4500


def test_a_scanned_isbn_fills_in_what_has_not_been_typed_meanwhile(world, console):
    isbn, may_answer = "9780804429573", threading.Event()
    book = {"title": "Theirs", "authors": [{"name": "Ann Sample"}], "publish_date": "2011"}
    assert "look-up is off" in console()("{f5}{ctrl+n}")
    with web_server(
        lambda _: may_answer.wait(9) and (200, json.dumps({f"ISBN:{isbn}": book}))
    ) as url:
        world.set("lookup-source", f"openlibrary {url}")
        desk = console()
        assert f"Looking up {isbn}" in desk(f"{{f5}}{{ctrl+n}}{isbn}\r777\rMine")
        may_answer.set()
        while desk.app.jobs.lookups.pending:
            desk("")
    desk(SAVE)
    details = title_of(world, "777").details
    assert (details.title, details.authors, details.isbn) == ("Mine", ("Ann Sample",), isbn)


def test_a_sip2_machine_is_added_heard_modified_and_removed(world, console):
    desk, typed = console("admin"), f"{PASSWORD}\r{PASSWORD}"
    desk(f"{{f8}}{{left}}{{ctrl+n}}locker\r{typed}{SAVE}")
    assert "Never heard" in desk("")
    locker = sip2.connected(world)
    assert locker.log_in("locker") and locker.lend(MAYA, HAMLET).ok
    locker.recorder.flush()
    shown = desk("{escape}locker\r")
    assert "Last heard today 10:00" in shown and f"11 checkout {HAMLET} card ######21" in shown
    desk(f"{{escape}}{{ctrl+e}}y\ru{SAVE}{{f6}}{MAYA}\r/set-pin\r4321\r4321{SAVE}")
    assert not locker.lend(MAYA, OTHELLO).ok and locker.lend(MAYA, OTHELLO, AD="4321").ok
    assert world.site.devices.get(world.admin, "locker").charset == "utf-8"
    desk(f"{{f8}}{{left}}locker{DELETE}")
    assert world.site.devices.all(world.admin) == ()
