"""One field of a form, and ready-made fields for amounts, days, lists, passwords and records."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import MAXYEAR, MINYEAR, date
from typing import TYPE_CHECKING, Any

from textual.suggester import SuggestFromList

from services import BadInput
from services.barcodes.takes import Takes
from services.basics import dates, money, text
from services.fields.description import FieldType, RecordField
from tui.terminal.keys import UNREADABLE
from tui.widgets.entry import Entry, refuse_if_cut_off
from tui.widgets.facts import plain_content

if TYPE_CHECKING:
    from tui.widgets.choices import Choice, Tick

# A field with these choices is drawn as a tick box.
NO_YES = ("no", "yes")


def _as_text(value: Any) -> str:
    return "" if value is None else str(value)


@dataclass(eq=False)
class Field:
    """One field of a form: its widget, and how to get from a value to text and back."""

    # The key of its value among the form's values.
    name: str
    label: str
    # Shown at the foot of the form while this field has the focus.
    hint: str = ""
    initial: Any = ""
    # The only answers that are allowed. With none, the answer is typed.
    choices: Sequence[str] = ()
    _: KW_ONLY
    required: bool = False
    # It can share a line with the next field, if that is short too.
    short: bool = False
    # What is typed is hidden, as for a password.
    secret: bool = False
    # What may be scanned into it. Any other scan leaves it as it was, and rings.
    takes: Takes = Takes.NOTHING
    # Typing or a scan takes the place of what is there, instead of adding to it.
    replaces: bool = False
    # The usual answers, though any other will do.
    suggests: Sequence[str] = ()
    # Turns the text into a value, or raises `BadInput`.
    parse: Callable[[str], Any] = str
    # Turns a value into the text to edit.
    show: Callable[[Any], str] = _as_text
    # Says how the text has been understood, such as the date that "friday" means.
    echo: Callable[[Any], str] | None = None

    def __post_init__(self) -> None:
        self.widget = self._make_widget()
        self.error = ""
        self._text_when_marked = ""
        self.set(self.initial)

    def set(self, value: Any) -> None:
        """Show a value, and count the field as unchanged for as long as it shows that."""
        self.widget.put(self.show(value), selected=self.replaces)
        # A list of choices shows its first one if the value is not among them. That must not count
        # as a change, so what it shows becomes the initial value.
        self.initial = self.text if self.choices else value

    @property
    def text(self) -> str:
        return self.widget.text

    @property
    def is_changed(self) -> bool:
        return self.text != self.show(self.initial)

    @property
    def value(self) -> Any:
        """The value that the text stands for. It raises `BadInput` if the text makes no sense.

        A value that has not been touched is handed back exactly as it came.
        """
        if not self.is_changed:
            return self.initial
        refuse_if_cut_off(self.text)
        # This character stands in for bytes from the terminal that could not be decoded.
        if UNREADABLE in self.text:
            raise BadInput("Part of this was unreadable. Check the terminal's encoding.")
        return self.parse(self.text)

    def check(self, *, is_saving: bool = False) -> bool:
        """Return whether the text is acceptable, and mark the field with the reason if not.

        A required field may stay empty until the form is saved.
        """
        try:
            _ = self.value
        except BadInput as error:
            self.mark(str(error))
            return False
        if is_saving and self.required and not self.text.strip():
            self.mark("This is needed.")
            return False
        return True

    def mark(self, error: str = "") -> None:
        """Show an error under the field or, with none, how its text has been understood."""
        self.error = error
        self._text_when_marked = self.text
        self.widget.set_class(bool(error), "-wrong")
        remark = error or self._how_understood()
        if remark:
            self.widget.border_subtitle = plain_content(remark)
        elif self.widget.border_subtitle:
            self.widget.border_subtitle = None

    def refresh_remark(self) -> None:
        """Clear the error and update the echo, if the text has changed since the last `mark`."""
        if self.text != self._text_when_marked:
            self.mark()

    def _make_widget(self) -> "Entry | Choice | Tick":
        if not self.choices:
            suggester = SuggestFromList(self.suggests) if self.suggests else None
            return Entry(password=self.secret, suggester=suggester)
        # These are slow to import, and the sign-in screen does not need them.
        from tui.widgets.choices import Choice, Tick

        return Tick() if self.choices == NO_YES else Choice(self.choices)

    def _how_understood(self) -> str:
        """Return a remark such as "= 5.00", or "" if it would add nothing to what was typed."""
        if self.echo is None or not self.text.strip():
            return ""
        try:
            value = self.value
        except BadInput:
            return ""
        if value is None:
            return ""
        understood = self.echo(value)
        if understood in ("", self.text):
            return ""
        return f"= {understood}"


def amount(name: str, label: str, hint: str = "", initial: int | None = None) -> Field:
    """Return a field for money. Its value is in cents, or None if it is left empty."""

    def parse(typed: str) -> int | None:
        return money.parse(typed) if typed.strip() else None

    def show(cents: int | None) -> str:
        return "" if cents is None else money.show(cents)

    return Field(
        name,
        label,
        hint=hint,
        initial=initial,
        short=True,
        replaces=True,
        parse=parse,
        show=show,
        echo=show,
    )


def number(name: str, label: str, low: int, high: int, initial: int | None = None) -> Field:
    """Return a field for a whole number from `low` to `high`. Left empty, its value is None."""

    def parse(typed: str) -> int | None:
        return text.whole_number(typed, label.lower(), low, high) if typed.strip() else None

    hint = f"From {low} to {high}"
    return Field(name, label, hint=hint, initial=initial, short=True, replaces=True, parse=parse)


def day(name: str, label: str, today: date, month_first: bool, *, past: bool) -> Field:
    """Return a field for a date. Left empty, its value is None.

    `month_first` reads 03/04 as 4 March. `past` reads "friday" as the last one, not the next.
    """

    def parse(typed: str) -> date | None:
        if not typed.strip():
            return None
        return dates.parse(typed, today, month_first=month_first, past=past)

    two_weeks_away = "-2w" if past else "+2w"
    return Field(
        name,
        label,
        hint=f"Such as {today}, {today:%d %b}, friday or {two_weeks_away}",
        initial=None,
        short=True,
        replaces=True,
        parse=parse,
        echo=lambda value: f"{value:%a %d %b %Y}",
    )


def several(name: str, label: str, *, has_commas: bool = False) -> Field:
    """Return a field for a list of entries with semicolons between them. Its value is a tuple.

    Where there is no semicolon at all, commas will do, unless `has_commas` says that one entry
    can hold a comma, as "Austen, Jane" does.
    """

    def parse(typed: str) -> tuple[str, ...]:
        separator = ";" if has_commas or ";" in typed else ","
        entries = [entry.strip() for entry in typed.split(separator)]
        return tuple(entry for entry in entries if entry)

    hint = "In order, with ; between them"
    return Field(name, label, hint=hint, initial=(), parse=parse, show="; ".join)


def described(description: RecordField, today: date, month_first: bool) -> Field:
    """Return the form's field for one field of a patron, a title or a copy."""
    name = description.name
    label = description.label
    match description.type:
        case FieldType.DAY:
            field = day(name, label, today, month_first, past=description.is_in_past)
        case FieldType.YEAR:
            field = number(name, label, low=MINYEAR, high=MAXYEAR)
        case FieldType.MONEY:
            field = amount(name, label)
        case FieldType.LIST:
            field = several(name, label, has_commas=description.has_commas)
        case _:
            field = Field(
                name,
                label,
                choices=description.choices,
                short=description.short,
                replaces=description.replaces,
                suggests=description.suggests,
            )
    field.hint = description.hint or field.hint
    field.required = description.required
    field.takes = description.takes
    return field


def new_password(what: str = "password", hint: str = "At least 8 characters") -> list[Field]:
    """Return two fields that ask for a new password or PIN twice. `typed_twice` reads them."""
    return [
        Field("password", f"New {what}", hint=hint, secret=True, required=True),
        Field("again", "Once more", hint=f"The same {what} again", secret=True, required=True),
    ]


def typed_twice(values: dict[str, Any]) -> str:
    """Return the password from the fields of `new_password`, or refuse it if the two differ."""
    if values["password"] != values["again"]:
        raise BadInput("The two passwords differ.", "again")
    return str(values["password"])
