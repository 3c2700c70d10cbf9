"""Logins, PINs, and lines that are not what they should be."""

import logging
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.listener import HangUp
from devices.sip2.protocol import REQUEST_WIDTHS
from services import BadInput, DeskError
from tests.support import sip2
from tests.support.sip2 import Reply, with_checksum
from tests.support.world import HAMLET, JOSE, MAYA, MAYA_CARD, OTHELLO, PASSWORD, TUNDE

PIN = "730918"


def test_anything_but_login_and_status_closes_the_connection_before_a_good_login(world, kiosk):
    never_tried, unknown_name = sip2.connected(world), sip2.connected(world)
    assert never_tried.ask("9900802.00").code == "98"
    assert not unknown_name.log_in("nobody", "wrong password")
    assert not kiosk.log_in(password="wrong password")
    for stranger in (never_tried, unknown_name, kiosk):
        for code in set(REQUEST_WIDTHS) - {"93", "99", "97"}:
            line = stranger.line(code + "N" * REQUEST_WIDTHS[code], AA=MAYA, AB=OTHELLO)
            with pytest.raises(HangUp, match="before logging in"):
                stranger.exchange(line)
    assert not world.loans()


def test_devices_and_people_cannot_use_each_others_accounts(world, kiosk):
    assert not kiosk.log_in("ann")
    with pytest.raises(DeskError):
        world.site.sign_in("kiosk", PASSWORD, "desk1")


def test_wrong_passwords_slow_the_next_try_on_any_connection(world, kiosk):
    for _ in range(3):
        assert not sip2.connected(world).log_in(password="wrong password")
    assert not sip2.connected(world).log_in()
    world.clock.advance(seconds=3)
    assert sip2.connected(world).log_in()


@pytest.mark.parametrize("line", ["again", "97", "99", "17", "35"])
def test_a_removed_device_gets_no_further_answer(world, kiosk, line):
    kiosk.lend(MAYA, OTHELLO)
    lines = {"again": kiosk.last, "97": b"97\r", "99": b"9900802.00\r"}
    world.site.devices.remove(world.admin, "kiosk")
    world.site.devices.add(world.admin, "kiosk", "another password")
    with pytest.raises(HangUp):
        kiosk.exchange(lines.get(line) or kiosk.line(line + kiosk.now, AB=OTHELLO))


@pytest.mark.parametrize(
    ("name", "password", "options"),
    [
        ("Kiosk", PASSWORD, {}),
        ("two words", PASSWORD, {}),
        ("new", "short", {}),
        ("new", "with a | in it", {}),
        ("new", PASSWORD, {"charset": "utf-16"}),
        ("new", "пароль пароль", {}),
    ],
)
def test_an_account_that_could_not_work_is_refused(world, kiosk, name, password, options):
    with pytest.raises(BadInput):
        world.site.devices.add(world.admin, name, password, **options)


@pytest.mark.parametrize("given", [{}, {"AD": ""}, {"AD": "0000"}])
def test_without_the_pin_nothing_is_told_or_done(world, machine, given):
    locker = machine(needs_pin=True)
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    world.lend(MAYA, HAMLET)
    world.site.accounts.charge(world.clerk, MAYA, 500, "A dent")
    before = world.account(MAYA)
    told = locker.patron(MAYA, "  Y", **given)
    assert (told["CQ"], told["AE"], told.fixed[-24:]) == ("N", "", "0" * 24)
    assert told.fields[2:] == locker.patron(TUNDE, "  Y", **given).fields[2:]
    for reply in (
        locker.lend(MAYA, OTHELLO, **given),
        locker.renew(MAYA, HAMLET, **given),
        locker.ask(f"65{locker.now}", AA=MAYA, **given),
        locker.hold("+", MAYA, AB=OTHELLO, **given),
        locker.pay(MAYA, "1.00", **given),
    ):
        assert not reply.ok and b"Hamlet" not in reply.raw and b"Maya" not in reply.raw
    assert world.account(MAYA) == before


def test_a_pin_is_checked_whenever_one_is_given_and_guesses_are_slowed(world, kiosk):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    world.site.patrons.set_password(world.clerk, JOSE, PASSWORD)
    assert kiosk.patron(MAYA_CARD, AD=PIN)["CQ"] == kiosk.patron(JOSE, AD=PASSWORD)["CQ"] == "Y"
    assert kiosk.lend(TUNDE, HAMLET, AD="1111").ok
    assert not any(kiosk.lend(MAYA, OTHELLO, AD=each).ok for each in ("1", "2", "3", PIN))
    world.clock.advance(seconds=3)
    assert kiosk.lend(MAYA, OTHELLO, AD=PIN).ok
    world.site.patrons.set_pin(world.clerk, MAYA, "5555")
    assert kiosk.patron(MAYA, AD=PIN)["CQ"] == "N"


def every_stored_byte(world, engine, folder):
    """Return a SQLite site's own files, or a backup of a site that is on a server."""
    if engine == "sqlite":
        return world.stored()
    backup = folder / "backup.db"
    world.site.backups.save(world.admin, backup)
    return backup.read_bytes()


def test_no_secret_card_or_name_is_logged_or_kept(world, kiosk, caplog, engine, tmp_path):
    caplog.set_level(logging.INFO, "devices")
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    kiosk.lend(MAYA_CARD, OTHELLO, AD=PIN, AC=PASSWORD)
    kiosk.lend(MAYA_CARD, MAYA_CARD, AD=PIN)
    kiosk.patron(MAYA_CARD, AD=PIN)
    kiosk.exchange(kiosk.last.replace(b"AZ", b"XAZ"))
    kiosk.exchange(f"{PIN}|CO{PASSWORD}|\r".encode())
    kiosk.log_in(PASSWORD)
    kiosk.recorder.flush()
    traffic = [each.text for each in world.site.devices.traffic(world.admin, "kiosk")]
    assert traffic[-4:-2] == ["12 ok", f"11 checkout {OTHELLO} card ###########018"]
    for secret in (PIN, PASSWORD, MAYA_CARD, "Maya"):
        assert secret not in caplog.text + str(traffic)
    stored = every_stored_byte(world, engine, tmp_path)
    assert b"Othello" in stored
    assert PIN.encode() not in stored and PASSWORD.encode() not in stored


def test_only_the_latest_traffic_is_kept(world, kiosk):
    for _ in range(70):
        kiosk.ask("9900802.00")
    world.clock.advance(minutes=5)
    kiosk.item(OTHELLO)
    kiosk.recorder.flush()
    assert len(world.site.devices.traffic(world.admin, "kiosk")) == 100
    assert world.site.devices.get(world.admin, "kiosk").heard_at == world.clock()


@pytest.mark.parametrize(("charset", "name"), [("utf-8", "José García"), ("ascii", "Jose Garcia")])
def test_each_device_has_its_character_set(machine, kiosk, charset, name):
    assert machine("other", charset=charset).patron(JOSE)["AE"] == name
    assert b"Jos\x82" in kiosk.patron(JOSE).raw


def test_a_title_cannot_forge_a_field(world, kiosk):
    world.add_item("100700", "A|AFforged|AY1AZ0000")
    assert kiosk.item("100700").all("AF") == []


def test_a_bad_checksum_changes_nothing_and_asks_again(world, kiosk):
    assert sip2.connected(world).exchange(b"97AZFEF5\r") == b"96AZFEF6\r"
    line = kiosk.line(f"11NN{kiosk.now}{sip2.NO_DATE}", AA=MAYA, AB=OTHELLO)
    assert kiosk.exchange(line.replace(b"100443", b"100445")) == b"96AZFEF6\r"
    assert not world.loans()
    assert Reply(kiosk.exchange(line)).ok


def test_lines_may_come_in_pieces_together_and_with_crlf(kiosk):
    line = kiosk.line(f"17{kiosk.now}", ZZ="unknown", AB=OTHELLO)
    *early, whole = [kiosk.exchange(bytes([byte])) for byte in line]
    assert not any(early)
    assert kiosk.exchange(b"\n" + line + b"\nXY\r\n" + line) == whole * 2
    assert kiosk.exchange(f"17{kiosk.now}AB{OTHELLO}|\r".encode()).endswith(b"|AQStacks|\r")


@pytest.mark.parametrize(
    ("before", "after"), [(b" ", b""), (b"", b" "), (b"", b"\0"), (b"\0 \0", b" \0 ")]
)
def test_spaces_and_nuls_around_a_message_are_dropped(kiosk, before, after):
    message = kiosk.line(f"17{kiosk.now}", AB=OTHELLO).removesuffix(b"\r")
    assert Reply(kiosk.exchange(before + message + after + b"\r"))["AJ"] == "Othello"


def test_blanks_that_end_the_fixed_fields_are_not_taken_for_padding(kiosk):
    assert kiosk.exchange(f"63000{kiosk.now}{' ' * 10}\r".encode()).startswith(b"64")


def test_a_space_after_the_end_of_a_message_is_not_an_unfinished_line(kiosk, monkeypatch):
    assert kiosk.exchange(b"9900802.00\r ").startswith(b"98")
    later = time.monotonic() + 6
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert kiosk.exchange(None) == b""


def test_an_overlong_an_endless_and_an_idle_line_are_dropped(world, machine, monkeypatch):
    overlong, endless, polling, stranger = machine(), machine(), machine(), sip2.connected(world)
    with pytest.raises(HangUp):
        overlong.exchange(b"11" + b"x" * 9000)
    endless.exchange(b"11")
    began = time.monotonic()
    for seconds, dropped in ((6, endless), (61, stranger), (7 * 60, None), (23 * 60, polling)):
        monkeypatch.setattr(time, "monotonic", lambda seconds=seconds: began + seconds)
        if dropped:
            with pytest.raises(HangUp):
                dropped.exchange(None)
        else:
            assert polling.exchange(None) == b"" and polling.ask("9900802.00").ok


def test_any_request_gets_one_sound_reply(world, kiosk):
    known = st.sampled_from([MAYA, TUNDE, OTHELLO, HAMLET, "Y", "1", "-1", "", "²", "9" * 300])
    tags = st.sampled_from(["AA", "AB", "AJ", "AL", "BI", "BK", "BP", "BQ", "BV", "BY"])
    anything = st.binary(max_size=9).map(lambda each: each.translate(None, b"\r\n"))
    dates = ["20270201    095900", "19000101   Z000000", "21991231    235959", sip2.NO_DATE]
    fixed = st.tuples(st.text("YN+-0", min_size=2, max_size=2), *[st.sampled_from(dates)] * 2)

    @settings(max_examples=600)
    @given(
        st.sampled_from(sorted(set(REQUEST_WIDTHS) - {"93"})),
        fixed,
        st.dictionaries(tags, known.map(str.encode) | anything),
    )
    def check(code, fixed, more):
        width, fields = REQUEST_WIDTHS[code], {"AA": MAYA.encode(), "AB": OTHELLO.encode()} | more
        head = "".join(fixed)[1 if width % 18 == 1 else 0 :][:width]
        body = b"".join(tag.encode() + text + b"|" for tag, text in fields.items())
        assert Reply(
            kiosk.exchange(with_checksum((code + head).encode() + body + b"AY1AZ") + b"\r")
        ).code

    check()
    assert world.site.check(world.admin) == []
