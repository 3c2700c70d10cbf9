import os
import socket

import pypdfium2
import pytest
import zxingcpp

from devices import label_sheets, printers
from devices.label_sheets import STOCKS
from services import BadInput, UnknownCode
from services.catalogue.labels import Label
from services.desk.slips import Slip
from tests.support.console import Operator
from tests.support.servers import free_port
from tests.support.terminal import PATIENCE, until
from tests.support.world import HAMLET, MAYA, MAYA_CARD, OTHELLO, TUNDE
from tui.station.launch_options import LaunchOptions


def scanned(path):
    """Each page's barcodes in reading order, as a decoder that is not ours sees them at 300 dpi."""
    pages = []
    for page in pypdfium2.PdfDocument(path):
        found = zxingcpp.read_barcodes(page.render(300 / 72, grayscale=True).to_pil())
        pages.append(
            sorted(
                found, key=lambda each: (each.position.top_left.y // 150, each.position.top_left.x)
            )
        )
    return pages


@pytest.mark.parametrize("stock", STOCKS)
def test_labels_are_read_back_and_accepted_at_the_desk(world, tmp_path, stock):
    (new,) = world.site.labels.issue(world.clerk, "item", 1)
    for code in (new.code, "Lap-07"):
        world.add_item(code, "Dvořák, Łódź and Čapek: Ünïcödé " * 3)
    labels = world.site.labels.of(world.clerk, MAYA_CARD, OTHELLO, new.code, "lap-07")
    path = tmp_path / "labels.pdf"
    assert label_sheets.write_sheet(path, labels, STOCKS[stock]) == []
    (found,) = scanned(path)
    assert [each.format.name for each in found] == ["Codabar", "Code128", "Codabar", "Code128"]
    desk = world.desk()
    assert [desk.scan(each.text, world.clock()).rows[0].tag for each in found] == [
        "CARD",
        "OUT",
        "OUT",
        "OUT",
    ]
    assert (
        "Dvořák, Łódź and Čapek" in pypdfium2.PdfDocument(path)[0].get_textpage().get_text_range()
    )


def test_a_part_used_sheet_starts_where_it_is_told(world, tmp_path):
    labels = world.site.labels.issue(world.clerk, "item", 31)
    label_sheets.write_sheet(path := tmp_path / "labels.pdf", labels, STOCKS["letter"], start=30)
    first, second = scanned(path)
    assert [each.text.strip("AB") for each in first + second] == [each.code for each in labels]
    assert (
        len(first),
        first[0].position.top_left.x > 1700,
        first[0].position.top_left.y > 2850,
    ) == (1, True, True)


def test_the_command_sheet_works_the_desk(world, tmp_path):
    sheet = label_sheets.command_sheet(STOCKS["a4"])
    label_sheets.write_sheet(
        path := tmp_path / "sheet.pdf", world.site.labels.commands(world.clerk), sheet
    )
    (found,) = scanned(path)
    commands = [world.site.recognise(world.clerk, each.text).command for each in found]
    assert commands == ["checkout", "returns", "next", "undo", "renew"]


def test_a_number_is_never_issued_twice_nor_one_in_use(world):
    labels = world.site.labels
    cards = [each.code for _ in range(2) for each in labels.issue(world.clerk, "patron", 2)]
    assert [code[:13] for code in cards] == [f"212340000000{serial}" for serial in range(2, 6)]


def test_what_cannot_be_a_label_is_refused(world, tmp_path):
    with pytest.raises(UnknownCode):
        world.site.labels.of(world.clerk, "999999")
    for code in ("é1", "X" * 60):
        with pytest.raises(BadInput):
            label_sheets.write_sheet(tmp_path / "labels.pdf", [Label(code, "")], STOCKS["a4"])
    assert not (tmp_path / "labels.pdf").exists()


def test_controls_in_a_title_never_reach_a_printer():
    def controls(text):
        return bytes(
            byte
            for byte in printers.escpos(printers.lay_out_slip(Slip(text, (text,)), ""))
            if byte < 32
        )

    assert controls("\x1bp\x00\x1dV\x10\x14\x9b\nŁé") == controls("plain")


@pytest.fixture
def desk(world):
    opened = []
    yield (
        lambda printer: (
            opened.append(
                Operator(LaunchOptions("", world.site, "desk1", actor=world.clerk, printer=printer))
            )
            or opened[0]
        )
    )
    opened[0].close()


def test_a_receipt_a_payment_a_reprint_and_a_hold_slip_go_to_a_socket(world, desk):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        clerk = desk(f"socket://127.0.0.1:{server.getsockname()[1]}")

        def printed(typed):
            clerk(typed)
            with server.accept()[0] as link, link.makefile("rb") as job:
                return job.read().decode("cp1252")

        receipt = printed(f"{MAYA}\r{HAMLET}\r{MAYA}\r100500\r{{ctrl+z}}{OTHELLO}\r{TUNDE}\r")
        assert [
            each in receipt for each in ("Hamlet [DVD]", "Othello", "Due Mon 15 Feb 2027", "Book 0")
        ] == [True, True, True, False]
        slip = printed(f"/reserve {HAMLET}\r{{f3}}{HAMLET}\r{HAMLET}\r")
        assert ("Hold: Oka, T" in slip, "Okafor" in slip, "Tunde" in slip) == (True, False, False)
        assert printed("/reprint\r") == receipt
        assert "Amount: 2.50" in printed(f"{MAYA}\r/lost {OTHELLO}\r/pay 2.5\r")


def test_a_receipt_goes_to_the_print_queue_as_plain_text(desk, tmp_path, monkeypatch):
    (lp := tmp_path / "lp").write_text(
        f'#!/bin/sh\n(echo "$@"; cat) > {tmp_path}/part\nmv {tmp_path}/part {tmp_path}/job\n'
    )
    lp.chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    desk("lp:front")(f"{MAYA}\r{OTHELLO}\r{{ctrl+n}}")
    until((tmp_path / "job").exists)
    assert (tmp_path / "job").read_text().startswith("-t circdesk -d front\n\nOn loan\nMaya Chen\n")


def test_a_receipt_goes_to_a_serial_port(desk, cable):
    desk(str(cable.path))(f"{MAYA}\r{OTHELLO}\r{{ctrl+n}}")
    assert cable.recv().startswith(b"\x1b@")


def test_a_printer_that_is_off_fails_no_checkout(world, desk):
    clerk = desk(f"socket://127.0.0.1:{free_port()}")
    clerk(f"{MAYA}\r{OTHELLO}\r{TUNDE}\r{HAMLET}\r")
    until(lambda: "Not printed: connection refused" in clerk.after(lambda: None))
    assert world.loans() == {OTHELLO: MAYA, HAMLET: TUNDE}


def test_a_jammed_printer_delays_no_checkout(world, desk, tmp_path, monkeypatch):
    os.mkfifo(jam := tmp_path / "jam")
    (lp := tmp_path / "lp").write_text(f"#!/bin/sh\nexec cat {jam}\n")
    lp.chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    desk("lp")(f"{MAYA}\r{OTHELLO}\r{TUNDE}\r{HAMLET}\r")
    # It opens only because the first receipt is still stuck at the other end.
    with jam.open("w"):
        assert world.loans() == {OTHELLO: MAYA, HAMLET: TUNDE}


def test_a_slip_is_fed_past_the_cutter_before_it_is_cut():
    assert printers.escpos(["Heading", "Last line"]).endswith(b"Last line\n\x1dV\x42\x00")
