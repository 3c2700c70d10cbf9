"""A titled panel of labelled values."""

from collections.abc import Iterable, Sequence

from textual.content import Content
from textual.widgets import Static

from services.basics.text import printable
from tui.widgets.themes import stylesheet

_TONES = {
    "good": "bold $text-success",
    "warn": "bold $text-warning",
    "bad": "bold $text-error",
    "alert": "bold reverse $text-error",
}


def plain_content(text: str, tone: str = "") -> Content:
    """People's text, which is never read as markup."""
    return Content.styled(printable(text), _TONES.get(tone, tone))


def labelled(*pairs: tuple[str, object]) -> Content:
    """One line, without the values that are empty."""
    parts = [
        plain_content(f"{label} ", "dim") + plain_content(str(value))
        for label, value in pairs
        if value
    ]
    return Content("   ").join(parts)


class Facts(Static):
    DEFAULT_CSS = stylesheet(__file__)
    _shown: object = None

    def show(self, heading: str, lines: Iterable[Content]) -> None:
        kept: Sequence[Content] = [each for each in lines if each.plain]
        if self._shown != (wanted := (heading, kept)):
            self._shown, self.border_title = wanted, plain_content(heading)
            self.update(Content("\n").join(kept))
