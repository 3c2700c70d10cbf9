"""The panel that holds a form's fields."""

from collections.abc import Iterator, Sequence

from textual.app import ComposeResult
from textual.containers import Grid, Vertical
from textual.content import Content
from textual.widgets import Label, Static

from tui.widgets.facts import plain_content
from tui.widgets.field import Field
from tui.widgets.themes import stylesheet
from tui.widgets.tones import Tone


class FormPanel(Vertical):
    """A titled panel with an introduction, the fields, and a hint for the field in focus."""

    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self, heading: str, fields: Sequence[Field], intro: Sequence[str]) -> None:
        super().__init__()
        self.fields = fields
        self._intro = Static(id="intro")
        self._hint = Static(id="hint")
        self.introduce(heading, intro)

    def compose(self) -> ComposeResult:
        yield self._intro
        with Grid():
            for line in _group_into_lines(self.fields):
                for field in line:
                    field.widget.add_class("field")
                    field.widget.set_class(len(line) == 1, "-whole-line")
                    yield _label_for(field)
                    yield field.widget
        yield self._hint

    def introduce(self, heading: str, intro: Sequence[str]) -> None:
        """Set the panel's title, and the lines of text above the fields.

        A form that is already open calls this again when it has news, such as that the desk is now
        locked, or that an ISBN is being looked up.
        """
        self.border_title = plain_content(heading)
        self._intro.update(Content("\n").join(plain_content(line) for line in intro))
        self._intro.display = bool(intro)

    def show_hint(self, field: Field, lead: str = "") -> None:
        """Show a field's hint at the foot of the panel, or its error if it has one.

        The error is given here in full, as there may be no room for it beside its field. `lead` is
        put before an error, as in "Not saved. ".
        """
        # The hint's height is fixed, so changing it need not lay the screen out again.
        if field.error:
            self._hint.update(plain_content(lead + field.error, Tone.BAD), layout=False)
            return
        sentences = [field.hint] if field.hint else []
        if len(field.choices) > 2:
            sentences.append("Space opens the list")
        self._hint.update(plain_content(". ".join(sentences), Tone.DIM), layout=False)


def _label_for(field: Field) -> Label:
    required_mark = " *" if field.required else ""
    return Label(plain_content(field.label) + plain_content(required_mark, "$text-primary"))


def _group_into_lines(fields: Sequence[Field]) -> Iterator[Sequence[Field]]:
    """Yield the fields of each line: two short ones that are neighbours, or else one alone."""
    remaining = fields
    while remaining:
        is_pair = len(remaining) >= 2 and remaining[0].short and remaining[1].short
        count = 2 if is_pair else 1
        yield remaining[:count]
        remaining = remaining[count:]
