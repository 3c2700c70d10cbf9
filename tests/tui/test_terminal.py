import pytest
from hypothesis import given
from hypothesis import strategies as st

from tui.terminal import needs_plain
from tui.terminal.keys import KeyDecoder


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (b"1\r\n2\n3\t4\x035\x04", "1 enter 2 ctrl+j 3 tab 4 ctrl+c 5 ctrl+d"),
        (b"\x1bOR\x1b[13~\x1b[[C\x1b[1;2R\x1b[21~", "f3 f3 f3 f3 f10"),
        (b"\x1b31\x1b]F", "escape 3 1 escape ] F"),
        (b"3\xff1\xe92\xc3\xa9", "3 1 2 é"),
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
