"""A form's fields in a titled panel, with the hint for the one in focus."""

from collections.abc import Iterator, Sequence

from textual.app import ComposeResult
from textual.containers import Grid, Vertical
from textual.content import Content
from textual.widgets import Label, Static

from tui.widgets.facts import plain_content
from tui.widgets.field import Field
from tui.widgets.themes import stylesheet


class FormPanel(Vertical):
    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self, heading: str, fields: Sequence[Field], intro: Sequence[str]) -> None:
        super().__init__()
        self.fields = fields
        self._intro, self._hint = Static(id="intro"), Static(id="hint")
        self.introduce(heading, intro)

    def compose(self) -> ComposeResult:
        yield self._intro
        with Grid():
            for field, is_whole_line in _placed(self.fields):
                yield Label(
                    plain_content(field.label)
                    + plain_content(" *" * field.required, "$text-primary")
                )
                yield field.widget.add_class("field").set_class(is_whole_line, "-whole-line")
        yield self._hint

    def introduce(self, heading: str, intro: Sequence[str]) -> None:
        self.border_title = plain_content(heading)
        self._intro.update(Content("\n").join(map(plain_content, intro)))
        self._intro.display = bool(intro)

    def hint(self, field: Field, lead: str = "") -> None:
        """A mistake is given here in full, as there may be no room for it beside its field."""
        how = "Space opens the list" if len(field.choices) > 2 else ""
        usual = plain_content(". ".join(filter(None, (field.hint, how))), "dim")
        self._hint.update(
            plain_content(lead + field.error, "bad") if field.error else usual, layout=False
        )


def _placed(fields: Sequence[Field]) -> Iterator[tuple[Field, bool]]:
    left = list(fields)
    while left:
        count = 2 if left[1:] and left[0].short and left[1].short else 1
        yield from ((each, count == 1) for each in left[:count])
        del left[:count]
