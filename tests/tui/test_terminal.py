import inspect

import pytest
from hypothesis import given
from hypothesis import strategies as st
from textual.drivers.linux_driver import LinuxDriver

from services import DeskError
from tui.terminal.capabilities import encoding, needs_plain
from tui.terminal.keys import KeyDecoder
from tui.terminal.swipes import Scan, SwipeFilter
from tui.thin_app import ThinApp


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (b"1\r\n2\n3\t4\x035\x04", "1 enter 2 ctrl+j 3 tab 4 ctrl+c 5 ctrl+d"),
        (b"\x1bOR\x1b[13~\x1b[[C\x1b[1;2R\x1b[21~", "f3 f3 f3 f3 f10"),
        (b"\x1b31\x1b]F", "escape 3 1 escape ] F"),
        (b"3\xff1\xe92\xc3\xa9", "3 \ufffd 1 \ufffd 2 é"),
        (b"\x1bOt1\x1bOZZ2\x1b[2$3\x1b]11;rgb:0/0/0\x074\x1b[12;40R5", "1 shift+tab Z 2 3 4 5"),
        (b"\x1b[200~12\x1b[201~\x1b[?2026;2$y\x1b[I", "1 2"),
    ],
)
def test_bytes_become_keys(data, keys):
    assert KeyDecoder().feed(data) == keys.split()


def test_a_function_key_split_by_a_slow_line_is_still_that_key():
    decoder = KeyDecoder()
    assert [decoder.feed(b"\x1b"), decoder.pause(), decoder.feed(b"OR1")] == [
        [],
        ["escape"],
        ["f3", "1"],
    ]


@given(
    st.lists(
        st.sampled_from([b"\x1b", b"[", b"O", b"R", b"1", b"~", b"\r", b"\n", b"\xc3", b"\xa9"])
    )
)
def test_where_the_reads_are_cut_makes_no_difference(pieces):
    decoder = KeyDecoder()
    assert [key for piece in pieces for key in decoder.feed(piece)] == KeyDecoder().feed(
        b"".join(pieces)
    )


@pytest.mark.parametrize(
    ("environment", "plain"),
    [
        ({"TERM": "xterm", "LANG": "en_US.UTF-8"}, False),
        ({"TERM": "xterm", "LANG": "C", "LC_CTYPE": "en_GB.utf8"}, False),
        ({"TERM": "vt220", "LANG": "en_US.UTF-8"}, True),
        ({"TERM": "xterm", "LANG": "en_US.UTF-8", "LC_ALL": "C"}, True),
        ({"TERM": "xterm", "LANG": "C", "LC_CTYPE": "C.UTF-8"}, True),
        ({"TERM": "xterm", "LANG": "de_DE.ISO-8859-1"}, True),
    ],
)
def test_plain_is_chosen_for_old_terminals_and_other_encodings(environment, plain):
    assert needs_plain(environment) == plain


@pytest.mark.parametrize(
    ("environment", "name"),
    [
        ({"LANG": "de_DE.ISO-8859-1"}, "iso8859-1"),
        ({"LANG": "de_DE@euro", "LC_CTYPE": "C.UTF-8"}, "iso8859-15"),
        ({"LANG": "en_US.UTF-8", "LC_ALL": "ru_RU.KOI8-R"}, "koi8-r"),
        ({"LANG": "C"}, "utf-8"),
        ({"LANG": "xx_XX.nonsense"}, "utf-8"),
    ],
)
def test_input_is_decoded_as_the_locale_says(environment, name):
    assert encoding(environment) == name


def test_a_terminals_own_keys_need_not_begin_with_escape():
    decoder = KeyDecoder(own_keys={"\x01A\r": "f2"})
    assert [decoder.feed(b"\x01A\r1\x01"), decoder.pause()] == [["f2", "1"], ["ctrl+a"]]


def test_a_scan_after_a_lone_escape_loses_none_of_its_letters():
    decoder = KeyDecoder()
    decoder.feed(b"\x1b")
    assert [decoder.pause(), decoder.feed(b"OX12")] == [["escape"], [*"OX12"]]


def left_in_a_field(inputs):
    text = ""
    for each in inputs:
        if isinstance(each, str):
            text = text[:-1] if each == "backspace" else text + each
    return text


@pytest.mark.parametrize(
    "swipe",
    [
        "%B4000000000000002^DOE/JANE Q^28011010000?;4000000000000002=28011010000?",
        "%b3400 000000 00009^doe/jane^2801?",
        "%E?;4000000000000002=2801?",
        ";4000000000000002=28",
        "%B40000000",
        "4000000000000002=2801101",
        "B4000000000000002^DOE/JANE^2801",
        ";30045721?",
    ],
)
@pytest.mark.parametrize("is_slow", [False, True])
def test_a_swipe_is_taken_out_of_the_typing_around_it(swipe, is_slow):
    swipes, keys = SwipeFilter(), [*"wet ", *swipe, "tab", "enter", "x"]
    inputs = [
        each for read in ([[k] for k in keys] if is_slow else [keys]) for each in swipes.feed(read)
    ]
    assert (left_in_a_field(inputs), Scan(swipe) in inputs) == ("wet x", True)
    assert swipe[0] not in "%;" or "0" not in inputs


@given(st.lists(st.sampled_from([*"ab 15%;?", "enter"]), max_size=12))
def test_ordinary_typing_comes_through_the_swipe_filter_as_it_was(keys):
    swipes = SwipeFilter()
    inputs = swipes.feed(keys) + swipes.pause()
    assert inputs == keys or any(isinstance(each, Scan) and "?" in each.text for each in inputs)


def test_textual_still_reads_input_through_the_method_that_we_override():
    assert "self.run_input_thread()" in inspect.getsource(LinuxDriver)


def test_the_console_does_not_start_on_a_textual_without_that_method(monkeypatch):
    monkeypatch.delattr(LinuxDriver, "run_input_thread")
    with pytest.raises(DeskError, match="cannot read the keyboard with Textual"):
        ThinApp(plain=False)
