"""The tones in which a piece of text can be drawn."""

from enum import StrEnum


class Tone(StrEnum):
    """How a piece of text stands out, named for its meaning and not for its colour.

    `line_view.tcss` gives each tone its look at the desk, and `facts.py` does so elsewhere.
    """

    PLAIN = ""
    BOLD = "bold"
    DIM = "dim"
    # The name of a key, or a mark that points at something.
    KEY = "key"
    GOOD = "good"
    WARN = "warn"
    BAD = "bad"
    # Something that stops a loan, or must not be missed.
    ALERT = "alert"
    # An unusual mode, which the clerk must not forget is on.
    BANNER = "banner"
    # The line of a list that Enter would choose.
    CHOSEN = "chosen"
