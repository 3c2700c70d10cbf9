"""Showing people's text safely, and a titled panel of labelled values."""

from collections.abc import Iterable

from textual.content import Content
from textual.widgets import Static

from services.basics.text import printable
from tui.widgets.themes import stylesheet
from tui.widgets.tones import Tone

_STYLE_OF_TONE: dict[str, str] = {
    Tone.PLAIN: "",
    Tone.BOLD: "bold",
    Tone.DIM: "dim",
    Tone.KEY: "bold $text-primary",
    Tone.GOOD: "bold $text-success",
    Tone.WARN: "bold $text-warning",
    Tone.BAD: "bold $text-error",
    Tone.ALERT: "bold reverse $text-error",
    Tone.BANNER: "bold reverse",
    Tone.CHOSEN: "bold reverse $text-primary",
}


def plain_content(text: str, tone: Tone | str = Tone.PLAIN) -> Content:
    """Return text for a widget to show just as it is, in a tone or in any Textual style.

    Textual would read a bare string as markup, and eat part of a title such as "Hamlet [DVD]".
    """
    style = _STYLE_OF_TONE.get(tone, tone)
    return Content.styled(printable(text), style)


def labelled(*pairs: tuple[str, object]) -> Content:
    """Return one line of (label, value) pairs, leaving out those whose value is empty."""
    parts = [
        plain_content(f"{label} ", Tone.DIM) + plain_content(str(value))
        for label, value in pairs
        if value
    ]
    return Content("   ").join(parts)


class Facts(Static):
    """A panel with a heading and a few lines about one record."""

    DEFAULT_CSS = stylesheet(__file__)
    _shown: tuple[str, list[Content]] | None = None

    def show(self, heading: str, lines: Iterable[Content]) -> None:
        """Show the lines that are not empty. Nothing is redrawn if nothing has changed."""
        filled_lines = [line for line in lines if line.plain]
        if self._shown == (heading, filled_lines):
            return
        self._shown = (heading, filled_lines)
        self.border_title = plain_content(heading)
        self.update(Content("\n").join(filled_lines))
