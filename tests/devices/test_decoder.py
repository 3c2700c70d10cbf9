import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.decoder import Decoder, Noise, ReceivedFrame, SerialScan
from devices.frames import Checksum, Frame
from devices.monitor import Monitor

SOUND = [
    "*b&i&01/02/2027 14:05:01&100443&069D",
    "*b&o&01/02/2027 14:05:01&Othello by William Shakespeare@b&1166",
    "*c&i&01/02/2027 14:05:02&1234567890&0780",
    "*c&o&01/02/2027 14:05:02&José García&0A79",
    "*s&i&01/02/2027 14:05:03&100443@1234567890@08/02/2027 14:05:00&0CEE",
    "*s&o&01/02/2027 14:05:03&successfully taken&0CE2",
    "*s&i&01/02/2027 14:05:04&100443@1234567890@null&0AF9",
    "*s&o&01/02/2027 14:05:04&successfully returned&0E39",
    "*b&o&01/02/2027 14:05:05&ვეფხისტყაოსანი by შოთა რუსთაველი@r&CE89",
    "*b&o&01/02/2027 14:05:06&Smile 😀 by Anon@b&C11C",
]
GOOD = ReceivedFrame(Frame("b", "i", "01/02/2027 14:05:01", "100443"), True)


def decode(*pieces, **options):
    decoder = Decoder(Checksum(**options))
    return [event for piece in pieces for event in decoder.feed(piece)]


@pytest.mark.parametrize("text", SOUND)
def test_a_frame_decodes_and_encodes_to_the_same_bytes(text):
    (event,) = decode(text.encode())
    assert (event.has_right_checksum, Checksum().encode(event.frame).decode()) == (True, text)


@pytest.mark.parametrize(
    ("text", "options", "is_sound"),
    [
        ("*b&i&01/02/2027 14:05:01&100443&069d", {}, True),
        ("*b&i&01/02/2027 14:05:01&100443&06C7", {}, True),
        ("*b&i&01/02/2027 14:05:01&100444&069D", {}, False),
        ("*b&i&01/02/2027 14:05:01&100443&063A", {"start": 0}, True),
        ("*b&i&02/23/2027 14:05:01&100443&12345", {}, False),
        ("*b&i&02/23/2027 14:05:01&100443&12345", {"accept_unchecked": True}, True),
    ],
)
def test_which_checksums_are_taken(text, options, is_sound):
    event, scan = decode(f"{text}500443\r".encode(), **options)
    assert (event.has_right_checksum, scan) == (is_sound, SerialScan("500443"))


def test_any_terminator_or_a_pause_ends_a_scan():
    decoder = Decoder(Checksum())
    events = decoder.feed(b"1\r2\n3\r\n4\t\x025\x036\x04*7*\r\x008\r9") + decoder.pause()
    assert [event.text for event in events] == ["1", "2", "3", "4", "\x025", "6", "*7*", "8", "9"]


@pytest.mark.parametrize("damage", [b"\xff", b"\xb1", b"\x00", b"\x11", b"\x7f"])
@pytest.mark.parametrize("at", [0, 3, 6])
def test_a_scan_with_a_damaged_byte_anywhere_is_not_used(damage, at):
    code = b"100443"
    assert decode(code[:at] + damage + code[at:] + b"\r") == [Noise(7, ended_like_scan=True)]


def test_an_unknown_code_that_a_frame_cuts_short_is_reported_as_a_lost_scan():
    assert decode(b"04A2B6", SOUND[0].encode()) == [Noise(6, ended_like_scan=True), GOOD]


FIELD = st.text(
    st.characters(exclude_characters="&*", exclude_categories=("Cc", "Cs")), max_size=30
)
FRAMES = st.builds(Frame, st.sampled_from("bcs"), st.sampled_from("ioe"), FIELD, FIELD).map(
    lambda frame: (Checksum().encode(frame), ReceivedFrame(frame, True))
)
SCANS = st.tuples(
    st.text("0123456789ABx-", min_size=1, max_size=20), st.sampled_from(["\r", "\n", "\r\n", "\t"])
).map(lambda pair: ("".join(pair).encode(), SerialScan(pair[0])))
NOISE = st.lists(
    st.binary(max_size=6) | st.sampled_from([b"*", b"*b&", b"&", b"&&&1234", b"x" * 1020])
).map(b"".join)


@given(st.lists(FRAMES | SCANS, max_size=8), st.lists(st.integers(0, 600)))
def test_a_stream_cut_at_any_points_decodes_the_same(parts, cuts):
    stream, ends = b"".join(data for data, _ in parts), sorted(cuts)
    pieces = (stream[a:b] for a, b in zip([0, *ends], [*ends, None], strict=True))
    assert decode(*pieces) == [event for _, event in parts]


@given(NOISE)
def test_a_good_frame_is_served_after_any_noise(noise):
    assert decode(noise, SOUND[0].encode())[-1] == GOOD


@given(st.lists(NOISE, max_size=4))
def test_the_decoder_never_raises_and_a_pause_always_empties_it(bursts):
    decoder = Decoder(Checksum())
    for burst in bursts:
        decoder.feed(burst)
        decoder.pause()
        assert decoder.patience is None


def test_a_frame_over_a_kibibyte_is_dropped_and_its_tail_is_no_scan():
    long = Checksum().encode(Frame("b", "i", "", "1" * 1020))
    assert decode(long, b"\r", SOUND[0].encode()) == [Noise(len(long), ended_like_scan=True), GOOD]


def test_memory_stays_flat_under_an_endless_line():
    decoder, chunk = Decoder(Checksum()), b"x" * 1000
    decoder.feed(b"*b&")
    tracemalloc.start()
    assert not any(decoder.feed(chunk) for _ in range(300))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50_000


def test_the_monitor_masks_cards_and_spots_a_wrong_baud_rate():
    monitor = Monitor()
    for event in decode(SOUND[2].encode(), SOUND[4].encode(), b"1234567890\r*b&i&&1234567890&0000"):
        monitor.note_received(event)
    assert not any("123456" in each.text for each in monitor.traffic)
    assert (monitor.counts["good"], monitor.counts["bad"], monitor.counts["scans"]) == (2, 1, 1)
    monitor.note_bytes(SOUND[8].encode())
    assert monitor.hint == ""
    monitor.note_bytes(b"\xf8\x80\x00\xfe\x78\x80" * 8)
    assert "baud" in monitor.hint
