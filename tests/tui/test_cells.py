"""Whatever is drawn, a terminal that is sent only the changes ends up showing the same."""

import pyte
from hypothesis import given
from hypothesis import strategies as st

from tui.terminal.capabilities import Display
from tui.terminal.cells import CellGrid

WIDTH, HEIGHT = 30, 3
STYLES = ["0", "1;31", "7", "4;38;5;74", "48;5;235", "38;2;95;175;215;48;2;28;28;28"]
WORDS = st.sampled_from(["a", "OUT", " ", " " * 12, "é", "図書", "─"])
LINES = st.tuples(
    st.integers(1, HEIGHT), st.lists(st.tuples(st.sampled_from(STYLES), WORDS), max_size=8)
)


def opened(display=None):
    cells = CellGrid(display or Display(256, erases=True))
    cells.start_afresh(WIDTH, HEIGHT)
    cells.changes()
    return cells


def drawn(row, spans):
    """A whole line, as Textual writes one."""
    text, left = f"\x1b[{row};1H", WIDTH
    for style, word in spans:
        if (size := len(word) + 2 * (word == "図書")) <= left:
            text, left = f"{text}\x1b[{style}m{word}\x1b[0m", left - size
    return text + " " * left


def seen(data):
    pyte.Stream(screen := pyte.Screen(WIDTH, HEIGHT)).feed(data)
    cells = [screen.buffer[y][x] for y in range(HEIGHT) for x in range(WIDTH)]
    # On a plain space, only the background shows.
    return [c.bg if c.data == " " and not (c.reverse or c.underscore) else c for c in cells]


@given(st.lists(st.lists(LINES, max_size=3), max_size=5))
def test_the_changes_add_up_to_the_last_frame(frames):
    cells, whole, sent = opened(), "", ""
    for frame in frames:
        cells.write(data := "".join(drawn(*line) for line in frame))
        whole, sent = whole + data, sent + cells.changes()
    assert seen(sent) == seen(whole)


def test_only_what_differs_is_sent():
    cells = opened()
    cells.write(drawn(2, [("0", "2 on loan")]))
    cells.changes()
    cells.write(drawn(2, [("0", "2 on loan")]))
    assert cells.changes() == ""
    cells.write(drawn(2, [("0", "3 on loan")]))
    assert cells.changes() == "\x1b[2;1H3"


def test_everything_is_sent_again_after_a_resize():
    cells = opened()
    cells.write(drawn(1, [("0", "Checkout")]))
    cells.changes()
    cells.start_afresh(WIDTH, HEIGHT)
    assert cells.changes() == "\x1b[m\x1b[2J\x1b[1;1HCheckout"


def test_clicks_are_asked_for_but_not_motion_or_the_clipboard():
    cells = opened()
    cells.write("\x1b[?1000h\x1b[?1003h\x1b[?1004h\x1b]52;c;eA==\x07\x1b[>1u\x1b[?1006h")
    assert cells.changes() == "\x1b[?1000h\x1b[?1006h"


def test_a_terminal_with_16_colours_is_sent_no_others():
    cells = opened(Display(16))
    cells.write(drawn(1, [("38;2;255;0;0", "x")]))
    assert cells.changes() in ("\x1b[1;1H\x1b[31mx", "\x1b[1;1H\x1b[91mx")
