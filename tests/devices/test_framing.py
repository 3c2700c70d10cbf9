import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.decoder import Decoder, SerialScan
from devices.frames import Checksum, Frame
from devices.framing import Framing, ParityFilter
from devices.monitor import Monitor
from services import BadInput

EVEN = bytes.fromhex("b1 33 30 30 35 36 8d 0a")
ODD = bytes.fromhex("31 b3 b0 b0 b5 b6 0d 8a")
MARK = bytes.fromhex("b1 b3 b0 b0 b5 b6 8d 8a")


def scans(data, framing):
    decoder = Decoder(Checksum())
    events = decoder.feed(ParityFilter(Framing.named(framing)).received(data)) + decoder.pause()
    return [each.text for each in events if isinstance(each, SerialScan)]


@pytest.mark.parametrize(
    ("data", "framing"),
    [(EVEN, "7E1"), (EVEN, "7e2"), (ODD, "7O1"), (MARK, "7M1"), (MARK, "7N2"), (b"130056", "7E1")],
)
def test_a_scan_is_read_under_its_own_framing(data, framing):
    assert scans(data, framing) == ["130056"]


@pytest.mark.parametrize(
    ("data", "wrong", "right"), [(EVEN, "8N1", "7E1"), (ODD, "8N1", "7O1"), (EVEN, "7O1", "7E1")]
)
def test_under_another_it_is_not_read_and_the_right_one_is_suggested(data, wrong, right):
    (monitor := Monitor(Framing.named(wrong))).note_bytes(b"\xff\r" + data)
    assert (scans(data, wrong), f"--framing {right}" in monitor.hint) == ([], True)


@given(st.integers(0, 5), st.integers(0, 7))
def test_one_wrong_bit_loses_the_whole_scan(at, bit):
    damaged = bytearray(EVEN)
    damaged[at] ^= 1 << bit
    assert scans(bytes(damaged), "7E1") == []


def test_a_reply_in_seven_bits_loses_only_its_accents():
    assert Frame("c", "o", "", "José Ørsted 源").in_seven_bits.data == "Jose Orsted ?"


@pytest.mark.parametrize("typed", ["9N1", "7E", "even", ""])
def test_anything_else_is_no_framing(typed):
    with pytest.raises(BadInput, match="Try 8N1"):
        Framing.named(typed)
