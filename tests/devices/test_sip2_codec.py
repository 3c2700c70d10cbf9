from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.sip2 import codec
from devices.sip2.codec import Garbled, Sip2Message
from devices.sip2.protocol import REQUEST_WIDTHS
from services.kiosks.accounts import CHARSETS
from tests.support.sip2 import Reply, with_checksum

PLAIN = st.text(st.characters(codec="cp850", categories=["L", "N", "P"], exclude_characters="|"))


@st.composite
def requests(draw):
    code = draw(st.sampled_from(sorted(REQUEST_WIDTHS)))
    width = REQUEST_WIDTHS[code]
    fixed = draw(st.text("0123456789 ", min_size=width, max_size=width))
    fields = draw(st.lists(st.tuples(st.sampled_from(["AA", "AB", "AD", "XX"]), PLAIN)))
    return Sip2Message(code, fixed, tuple(fields), draw(st.sampled_from("0123456789")), True)


def test_checksums_are_those_worked_by_hand():
    assert codec.encode(Sip2Message("94", "1", (), "0", True), "cp850") == b"941AY0AZFDFD\r"
    assert codec.encode(Sip2Message("96", is_checked=True), "cp850") == b"96AZFEF6\r"
    assert codec.decode(b"9900802.00AY1AZFCA0", "cp850") == Sip2Message(
        "99", "00802.00", (), "1", True
    )


@pytest.mark.parametrize("total", [b"F9D0", b"FA53", b"f9d0"])
def test_a_sum_of_bytes_or_of_characters_is_accepted(total):
    assert codec.decode("9300CNé|COx|AY0AZ".encode() + total, "utf-8").get("CN") == "é"


@given(requests())
def test_a_message_comes_back_as_it_went(message):
    assert codec.decode(codec.encode(message, "cp850")[:-1], "cp850") == message


@given(requests(), st.data())
def test_one_changed_byte_is_never_taken_for_a_checked_message(message, data):
    line = bytearray(codec.encode(message, "ascii")[:-1])
    at = data.draw(st.integers(2, len(line) - 7))
    line[at] = data.draw(st.integers(32, 126).filter(lambda byte: byte != line[at]))
    with pytest.raises(Garbled):
        codec.decode(bytes(line), "ascii")


@given(st.text(max_size=400), st.sampled_from(CHARSETS), st.integers(1, 50))
def test_no_text_breaks_a_frame(text, charset, times):
    fields = [("AJ", text * times), ("AB", "1")]
    reply = Reply(codec.encode(Sip2Message("18", "0" * 24, fields, "3", True), charset), charset)
    assert [tag for tag, _ in reply.fields] == ["AJ", "AB"]
    assert len(reply["AJ"].encode(charset)) <= 255


@given(st.sampled_from(sorted(REQUEST_WIDTHS)), st.binary(max_size=80), st.booleans())
def test_any_bytes_are_a_message_or_are_garbled(code, rest, is_summed):
    line = code.encode() + rest
    with suppress(Garbled):
        found = codec.decode(with_checksum(line + b"AZ") if is_summed else line, "utf-8")
        assert found.code == code


def test_letters_that_a_character_set_lacks_lose_only_their_accents():
    sent = codec.encode(Sip2Message("18", "", [("AJ", "Dvořák’s Łódź | 東")]), "cp850")
    assert sent.decode("cp850") == "18AJDvorák's Lódz &#124; ?|\r"


def test_dates_are_local_or_utc_or_nothing():
    assert codec.parse_date("20270201    100000") == datetime.fromisoformat("2027-02-01 10:00")
    assert codec.parse_date("20270201   Z100000") == datetime(2027, 2, 1, 10, tzinfo=UTC)
    for text in (" " * 18, "20270231    100000", "0" * 18, "2027"):
        assert codec.parse_date(text) is None


@pytest.mark.parametrize(
    ("zone", "hour_in_utc"),
    [
        (" EST", 17),
        ("PDT ", 19),
        ("  UT", 12),
        ("   R", 17),
        ("   A", 11),
        ("   K", 2),
        ("   M", 0),
        ("   N", 13),
        ("   X", 23),
    ],
)
def test_a_date_can_name_its_zone(zone, hour_in_utc):
    assert codec.parse_date(f"20270201{zone}120000") == datetime(
        2027, 2, 1, hour_in_utc, tzinfo=UTC
    )


@pytest.mark.parametrize("zone", ["   J", "????"])
def test_the_letter_j_and_an_unknown_zone_mean_local_time(zone):
    assert codec.parse_date(f"20270201{zone}120000") == datetime.fromisoformat("2027-02-01 12:00")
