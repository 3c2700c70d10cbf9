"""One field of a form, and the kinds that forms are made of."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

from textual.suggester import SuggestFromList

from services import BadInput
from services.barcodes.takes import Takes
from services.basics import dates, money, text
from tui.terminal.keys import UNREADABLE
from tui.widgets.entry import Entry, require_whole
from tui.widgets.facts import plain_content

if TYPE_CHECKING:
    from tui.widgets.choices import Choice, Tick

NO_YES = ("no", "yes")


def _shown(value: Any) -> str:
    return "" if value is None else str(value)


@dataclass(eq=False)
class Field:
    name: str
    label: str
    hint: str = ""
    initial: Any = ""
    choices: Sequence[str] = ()
    _: KW_ONLY
    required: bool = False
    # It can share a line with the next.
    short: bool = False
    secret: bool = False
    # What may be scanned into it. Any other scan leaves it as it was, and rings.
    takes: Takes = Takes.NOTHING
    # Typing or a scan takes the place of what is there, instead of adding to it.
    replaces: bool = False
    # The usual answers, though any other will do.
    suggests: Sequence[str] = ()
    parse: Callable[[str], Any] = str
    show: Callable[[Any], str] = _shown
    # How what was typed has been understood.
    echo: Callable[[Any], str] | None = None

    def __post_init__(self) -> None:
        self.widget = self._widget()
        self.error = self._marked = ""
        self.set(self.initial)

    def set(self, value: Any) -> None:
        self.widget.put(self.show(value), selected=self.replaces)
        self.initial = self.text if self.choices else value

    @property
    def text(self) -> str:
        return self.widget.text

    @property
    def is_changed(self) -> bool:
        return self.text != self.show(self.initial)

    @property
    def value(self) -> Any:
        """What was not touched is handed back exactly as it came."""
        if not self.is_changed:
            return self.initial
        require_whole(self.text)
        if UNREADABLE in self.text:
            raise BadInput("Part of this was unreadable. Check the terminal's encoding.")
        return self.parse(self.text)

    def check(self, *, is_saving: bool = False) -> bool:
        try:
            _ = self.value
            if is_saving and self.required and not self.text.strip():
                raise BadInput("This is needed.")
        except BadInput as error:
            self.mark(str(error))
            return False
        return True

    def mark(self, error: str = "") -> None:
        """The line under it holds the mistake, or else how it has been understood."""
        self.error, self._marked = error, self.text
        self.widget.set_class(bool(error), "-wrong")
        if remark := error or self._echo():
            self.widget.border_subtitle = plain_content(remark)
        elif self.widget.border_subtitle:
            self.widget.border_subtitle = None

    def edited(self) -> None:
        if self.text != self._marked:
            self.mark()

    def _widget(self) -> "Entry | Choice | Tick":
        if not self.choices:
            suggester = SuggestFromList(self.suggests) if self.suggests else None
            return Entry(password=self.secret, suggester=suggester)
        from tui.widgets.choices import Choice, Tick  # Not before the sign-in screen.

        return Tick() if self.choices == NO_YES else Choice(self.choices)

    def _echo(self) -> str:
        try:
            value = self.value if self.echo and self.text.strip() else None
        except BadInput:
            return ""
        understood = self.echo(value) if self.echo and value is not None else ""
        return f"= {understood}" if understood not in ("", self.text) else ""


def _optional(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda typed: parse(typed) if typed.strip() else None


def amount(name: str, label: str, hint: str = "", initial: int | None = None) -> Field:
    def show(cents: int | None) -> str:
        return "" if cents is None else money.show(cents)

    parse = _optional(money.parse)
    return Field(
        name, label, hint, initial, short=True, replaces=True, parse=parse, show=show, echo=show
    )


def number(name: str, label: str, low: int, high: int, initial: int | None = None) -> Field:
    parse = _optional(lambda typed: text.whole_number(typed, label.lower(), low, high))
    return Field(
        name, label, f"From {low} to {high}", initial, short=True, replaces=True, parse=parse
    )


def day(name: str, label: str, today: date, month_first: bool, *, past: bool) -> Field:
    return Field(
        name,
        label,
        f"Such as {today}, {today:%d %b}, friday or {'-' if past else '+'}2w",
        None,
        short=True,
        replaces=True,
        parse=_optional(
            lambda typed: dates.parse(typed, today, month_first=month_first, past=past)
        ),
        echo=lambda value: f"{value:%a %d %b %Y}",
    )


def several(name: str, label: str, *, has_commas: bool = False) -> Field:
    """Unless one entry can have commas in it, they part entries too where there is no ; at all."""

    def parse(typed: str) -> tuple[str, ...]:
        between = ";" if has_commas or ";" in typed else ","
        return tuple(filter(None, map(str.strip, typed.split(between))))

    return Field(name, label, "In order, with ; between them", (), parse=parse, show="; ".join)


def new_password(what: str = "password", hint: str = "At least 8 characters") -> list[Field]:
    return [
        Field("password", f"New {what}", hint, secret=True, required=True),
        Field("again", "Once more", f"The same {what} again", secret=True, required=True),
    ]


def typed_twice(values: dict[str, Any]) -> str:
    if values["password"] != values["again"]:
        raise BadInput("The two passwords differ.", "again")
    return str(values["password"])
