"""What Ctrl+F offers: periods, groupings, and the values of columns that have few."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial

from services import Selection, reports
from services.reports import periods as period_rules
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import Values
from tui.station.commands import Command
from tui.widgets import columns
from tui.widgets.field import Field

# Given the fields of a `Selection` that are to change.
Narrow = Callable[..., None]


def run(command: Command) -> None:
    command.run("")


def shown(start: date | None, end: date | None) -> str:
    if start and end:
        return f"{end:%d %b %Y}" if start == end else f"{start:%d %b %Y} to {end:%d %b %Y}"
    return f"from {start:%d %b %Y}" if start else f"up to {end:%d %b %Y}" if end else ""


def _choice(name: str, about: str, then: Callable[[], object]) -> Command:
    return Command(name, about, lambda _: then())


def periods(screen: CommandLineScreen, narrow: Narrow, usual: str) -> list[Command]:
    named = period_rules.named(screen.session.today).items()
    return [
        *(_choice(n, shown(a, b), partial(narrow, start=a, end=b)) for n, (a, b) in named),
        _choice("any two dates", "Type them", partial(_ask_for_dates, screen, narrow)),
        _choice(usual, "As it opens", partial(narrow, start=None, end=None)),
    ]


def offered(
    screen: CommandLineScreen, narrow: Narrow, now: Selection, choices: Mapping[str, Sequence[str]]
) -> list[Command]:
    listing, only = reports.about(now.name), dict(now.only)
    usual = f"the last {listing.usual_days} days" if listing.usual_days else "no period"
    found = periods(screen, narrow, usual) if listing.period_of else []
    found += [
        _choice(f"by {by}", "Group the rows", partial(narrow, by=by, only=())) for by in listing.by
    ]
    for key, values in choices.items():
        name, others = columns.heading(key).lower(), {k: v for k, v in only.items() if k != key}
        if key in only:
            found.append(_choice(f"any {name}", "", partial(narrow, only=tuple(others.items()))))
        for value in values:
            then = partial(narrow, only=(*others.items(), (key, value)))
            found.append(_choice(f"{name}: {value}", "Only these rows", then))
    return found


def _ask_for_dates(screen: CommandLineScreen, narrow: Narrow) -> None:
    session = screen.session

    def read(values: Values) -> tuple[date | None, date | None]:
        return session.site.reports.period(session.actor, values["from"], values["to"])

    fields = [
        Field("from", "From", "The first day, such as 1 Nov or 2027-11-01.", short=True),
        Field("to", "To", "The last day. Leave either empty for no limit.", short=True),
    ]
    form = Form(
        session, "Period", fields, read, lambda d: narrow(start=d[0], end=d[1]), verb="Show"
    )
    screen.app.push_screen(form)
