"""The ways to narrow a report that Ctrl+F offers: by period, grouping, or a column's value."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial

from services import Selection, reports
from services.reports import periods
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.dialogs.palette import Palette
from tui.screens.shared.form_screen import FormValues
from tui.station.commands import Command
from tui.widgets import columns
from tui.widgets.field import Field

# Narrows a report. It is given, as keywords, the fields of its `Selection` that are to change.
Narrow = Callable[..., None]
# A first and a last day. None means that there is no limit.
_Days = tuple[date | None, date | None]


def offer(screen: CommandLineScreen, heading: str, choices: Sequence[Command]) -> None:
    """Open a list of choices, and carry out the one that is picked."""

    def carry_out(choice: Command) -> None:
        choice.run("")  # A choice is a command that has no argument.

    screen.app.push_screen(Palette(choices, carry_out, prompt=heading, is_plain=True))


def describe_period(start: date | None, end: date | None) -> str:
    """Return a period in words, or "" if it has no limit at either end."""
    if start and end and start != end:
        return f"{start:%d %b %Y} to {end:%d %b %Y}"
    if start and end:
        return f"{end:%d %b %Y}"
    if start:
        return f"from {start:%d %b %Y}"
    if end:
        return f"up to {end:%d %b %Y}"
    return ""


def period_choices(screen: CommandLineScreen, narrow: Narrow, *, usual: str) -> list[Command]:
    """Return the periods to choose from. `usual` names the one with which the screen opens."""
    choices = [
        _choice(name, describe_period(start, end), partial(narrow, start=start, end=end))
        for name, (start, end) in periods.named_periods(screen.session.today).items()
    ]
    choices.append(_choice("any two dates", "Type them", partial(_ask_for_dates, screen, narrow)))
    choices.append(_choice(usual, "As it opens", partial(narrow, start=None, end=None)))
    return choices


def report_choices(
    screen: CommandLineScreen,
    narrow: Narrow,
    selection: Selection,
    values_of_column: Mapping[str, Sequence[str]],
) -> list[Command]:
    """Return every way to narrow a report: its periods, its groupings, and its columns' values.

    `values_of_column` holds only the columns that have few enough values to list.
    """
    listing = reports.listing_named(selection.name)
    choices = []
    if listing.period_of:
        usual = f"the last {listing.usual_days} days" if listing.usual_days else "no period"
        choices += period_choices(screen, narrow, usual=usual)
    for grouping in listing.by:
        # Another grouping has other columns, so the values that were chosen are dropped.
        regroup = partial(narrow, by=grouping, only=())
        choices.append(_choice(f"by {grouping}", "Group the rows", regroup))
    for column, values in values_of_column.items():
        choices += _value_choices(narrow, selection, column, values)
    return choices


def _value_choices(
    narrow: Narrow, selection: Selection, column: str, values: Sequence[str]
) -> list[Command]:
    """Return a choice for each value of a column, and one to undo that if it has been made."""
    name = columns.heading(column).lower()
    filters = dict(selection.only)
    other_filters = tuple((key, value) for key, value in filters.items() if key != column)
    choices = []
    if column in filters:
        drop_filter = partial(narrow, only=other_filters)
        choices.append(_choice(f"any {name}", about="", carry_out=drop_filter))
    for value in values:
        keep_only_value = partial(narrow, only=(*other_filters, (column, value)))
        choices.append(_choice(f"{name}: {value}", "Only these rows", keep_only_value))
    return choices


def _choice(name: str, about: str, carry_out: Callable[[], object]) -> Command:
    return Command(name, about, run=lambda _: carry_out())


def _ask_for_dates(screen: CommandLineScreen, narrow: Narrow) -> None:
    session = screen.session

    def read_days(values: FormValues) -> _Days:
        return session.site.reports.period(session.actor, values["from"], values["to"])

    def narrow_to(days: _Days) -> None:
        start, end = days
        narrow(start=start, end=end)

    fields = [
        Field("from", "From", hint="The first day, such as 1 Nov or 2027-11-01.", short=True),
        Field("to", "To", hint="The last day. Leave either empty for no limit.", short=True),
    ]
    form = Form(
        session, heading="Period", fields=fields, save=read_days, done=narrow_to, verb="Show"
    )
    screen.app.push_screen(form)
