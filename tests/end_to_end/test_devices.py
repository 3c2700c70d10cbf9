"""Frames over real ptys and loopback sockets, against the console and against `serve`."""

import os
import re
import socket
import subprocess
from contextlib import suppress

import pytest

from devices.decoder import Decoder
from devices.frames import Checksum, Frame
from tests.support.terminal import COMMAND, F8, PATIENCE, Cable, environment, run
from tests.support.world import BOOKS, HAMLET, JOSE, MAYA, OTHELLO, TUNDE

BOOK = "*b&i&01/02/2027 14:05:01&100443&069D"
CLIENT = "*c&i&01/02/2027 14:05:02&1234567890&0780"
BORROW = "*s&i&01/02/2027 14:05:03&100443@1234567890@08/02/2027 14:05:00&0CEE"
RETURN = "*s&i&01/02/2027 14:05:04&100443@1234567890@null&0AF9"
OFFER = "o Othello by William Shakespeare@"


@pytest.fixture(autouse=True)
def _card(world):
    world.site.patrons.enrol_card(world.clerk, TUNDE, "1234567890")


def reply_to(line, text):
    line.send(text.encode() if isinstance(text, str) else text)
    decoder = Decoder(Checksum())
    while not (events := decoder.feed(data := line.recv(4096))):
        assert data, "The connection was closed"
    (event,) = events
    assert event.has_right_checksum
    return event.frame


def ask(line, text):
    reply = reply_to(line, text)
    return f"{reply.status} {reply.data}"


def connect(server):
    return socket.create_connection(server.address, PATIENCE)


@pytest.fixture(params=["console", "locked console", "console by socket", "serve", "serve by TCP"])
def line(request, terminal, serve, cable):
    if request.param == "serve by TCP":
        with connect(serve("--listen", 0)) as link:
            yield link
    elif request.param == "console by socket":
        with socket.create_server(("127.0.0.1", 0)) as server:
            terminal("--scanner", f"socket://127.0.0.1:{server.getsockname()[1]}")
            with server.accept()[0] as link:
                link.settimeout(PATIENCE)
                yield link
    else:
        login = None if "locked" in request.param else "dana"
        serve("--scanner", cable.path) if request.param == "serve" else terminal(
            "--scanner", cable.path, login=login
        )
        yield cable


def test_the_whole_borrow_and_return_conversations(world, line):
    assert [ask(line, each) for each in (BOOK, CLIENT, BORROW)] == [
        OFFER + "b",
        "o Tunde Okafor",
        "o successfully taken",
    ]
    assert world.loans() == {OTHELLO: TUNDE}
    assert (
        ask(line, b"\xff\x00noise*b&i&cut" + BOOK.replace("069D", "06C7").encode()) == OFFER + "r"
    )
    assert ask(line, "\r\n" + BOOK.replace("100443", "100444")) == "e Wrong checksum"
    assert ask(line, BOOK.replace("069D", "12345")) == "e Wrong checksum"
    echo = "*s&o&01/02/2027 14:05:03&successfully taken&0CE2"
    assert [ask(line, each) for each in (echo + CLIENT, RETURN)] == [
        "o Tunde Okafor",
        "o successfully returned",
    ]
    assert world.loans() == {}
    assert world.report("journal", "who")[0].startswith("device:")


def test_a_submit_sent_again_gets_the_same_reply_even_after_a_restart(
    world, serve, terminal, cable
):
    server = serve("--scanner", cable.path)
    first = reply_to(cable, BORROW)
    assert reply_to(cable, BORROW) == first
    server.terminate()
    assert (server.wait(PATIENCE), "stopped" in server.log.read_text()) == (0, True)
    assert "1234567890" not in server.log.read_text()
    terminal("--scanner", cable.path)
    assert (reply_to(cable, BORROW), world.loans()) == (first, {OTHELLO: TUNDE})


def test_staff_see_a_device_and_it_leaves_their_patron_open(world, terminal, cable):
    desk = terminal("--scanner", cable.path, login="ann")
    cable.send(f"{MAYA}\r")
    assert ask(cable, BORROW) == "o successfully taken"
    cable.send(b"\xf8\x80\xfe" * 30 + f"\r{HAMLET}\r".encode())
    desk.wait_for(f"SELF   {OTHELLO}", f"OUT    {HAMLET}")
    assert world.loans() == {OTHELLO: TUNDE, HAMLET: MAYA}
    desk.send(f"{F8}\x1b[Dconnected\r")
    desk.wait_for("1 good, 0 bad", "Scans: 2", "wrong baud rate", f"s {OTHELLO}@########90")


def test_a_device_that_stops_reading_cannot_stall_the_desk(world, terminal, cable):
    world.add_item("100701", "Long " * 120)
    desk = terminal("--scanner", cable.path)
    cable.send(Checksum().encode(Frame("b", "i", "", "100701")) * 700)
    cable.send(f"{MAYA}\r{HAMLET}\r")
    desk.wait_for(f"OUT    {HAMLET}")
    desk.send(f"{BOOKS[0]}\r/quit\r")
    assert (desk.exit_status(), len(world.loans())) == (0, 2)


def test_serve_takes_several_lines_and_unchecked_frames_when_asked(serve, cable, tmp_path):
    second = Cable(tmp_path / "second")
    server = serve(
        "--scanner", cable.path, "--scanner", second.path, "--listen", 0, "--accept-unchecked"
    )
    with connect(server) as link:
        unchecked = "*b&i&02/23/2027 14:05:01&100443&12345"
        assert {ask(each, unchecked) for each in (cable, second, link)} == {OFFER + "b"}
    second.unplug()
    assert server.address[0] == "127.0.0.1"


def is_closed(link):
    with suppress(ConnectionError):
        return link.recv(1) == b""
    return True


def test_the_listener_keeps_to_its_allow_list(serve):
    server = serve("--listen", 0, "--allow", "127.0.0.2")
    with connect(server) as stranger:
        assert is_closed(stranger)
    with socket.create_connection(server.address, PATIENCE, ("127.0.0.2", 0)) as kiosk:
        assert ask(kiosk, BOOK) == OFFER + "b"


def test_the_listener_caps_connections_and_closes_idle_ones(serve):
    server = serve("--listen", 0, "--max-connections", 1, "--idle-timeout", 2)
    with connect(server) as first, connect(server) as second:
        assert (is_closed(second), is_closed(first)) == (True, True)
    assert re.search(r"too many connections.*closed: idle", server.log.read_text(), re.S)


def test_the_simulator_acts_as_a_station_over_tcp(world, serve):
    url = "socket://{}:{}".format(*serve("--listen", 0).address)
    done = run(
        "device",
        url,
        stdin=f"borrow {OTHELLO} {MAYA}\nborrow {HAMLET} {MAYA}\nreturn {HAMLET} {MAYA}\n",
    )
    assert (done.returncode, world.loans()) == (0, {OTHELLO: MAYA})
    refused = run("device", url, "borrow", OTHELLO, MAYA)
    assert (refused.returncode, "already on loan" in refused.stderr) == (1, True)


def test_the_simulator_acts_as_a_wand_over_a_pty(world, terminal, tmp_path):
    desk = terminal("--scanner", link := tmp_path / "station")
    assert (
        run(
            "device", "--pty", link, stdin=f"scan {MAYA}\nscan {OTHELLO}\nbook {HAMLET}\n"
        ).returncode
        == 0
    )
    desk.wait_for(f"OUT    {OTHELLO}")
    assert not os.path.lexists(link)


@pytest.mark.parametrize(
    ("checksum", "option"), [("12345", "--accept-unchecked"), ("063A", "--checksum-start 0")]
)
def test_the_log_names_the_option_that_a_stations_checksum_needs(serve, cable, checksum, option):
    server = serve("--scanner", cable.path)
    assert ask(cable, BOOK.replace("069D", checksum)) == "e Wrong checksum"
    assert option in server.log.read_text()


def test_a_station_with_parity_is_answered_with_parity(world, serve, tmp_path):
    link = tmp_path / "station"
    command = [COMMAND, "device", "--pty", link, "--framing", "7E1", "borrow", OTHELLO, JOSE]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as station:
        serve("--scanner", link, "--framing", "7E1")
        assert "Jose Garcia" in station.communicate(timeout=PATIENCE)[0]
    assert (station.returncode, world.loans()) == (0, {OTHELLO: JOSE})
