"""Making labels and cards from the console."""

import itertools
import os
from collections.abc import Callable
from pathlib import Path

from devices import label_sheets
from devices.label_sheets import STOCKS
from services import BadInput, Selection
from services.basics.text import counted
from services.catalogue.labels import MOST_AT_ONCE, Label
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.slow_form import SlowForm, file_field
from tui.screens.shared.form_screen import Values
from tui.station.commands import Command
from tui.widgets import field
from tui.widgets.field import Field


def of_title(screen: CommandLineScreen, title_id: Callable[[], int]) -> Command:
    site, actor = screen.session.site, screen.session.actor

    def run(_: str) -> None:
        copies = Selection("title-copies", subject=title_id())

        def labels(_: Values) -> list[Label]:
            with site.reports.stream(actor, copies) as (_keys, rows):
                codes = [str(row[0]) for row in rows if row[2] != "retired"]
            return site.labels.of(actor, *codes)

        _ask(screen, "Labels", "One for each copy of this title.", labels)

    return Command("labels", "Print a label for each copy", run, "ctrl+w", "Labels")


def of_code(screen: CommandLineScreen, what: str, code: Callable[[], str]) -> Command:
    """`what` is "card" or "label"."""
    site, actor = screen.session.site, screen.session.actor

    def run(_: str) -> None:
        named = code()
        intro, cards = f"For {named}.", what == "card"
        _ask(screen, what.capitalize(), intro, lambda _: site.labels.of(actor, named), cards=cards)

    return Command(what, f"Print this {what}", run, "ctrl+w", what.capitalize())


def blank(screen: CommandLineScreen, kind: str) -> Command:
    site, actor = screen.session.site, screen.session.actor
    name, cards = ("new-labels", False) if kind == "item" else ("new-cards", True)

    def run(_: str) -> None:
        _ask(
            screen,
            "New numbers",
            "New numbers under the site's agency. None is ever issued twice.",
            lambda values: site.labels.issue(actor, kind, values["count"] or 0),
            field.number("count", "How many", 1, MOST_AT_ONCE, 10),
            cards=cards,
        )

    return Command(name, f"Print a run of new {kind} numbers", run)


def commands(screen: CommandLineScreen) -> None:
    site, actor = screen.session.site, screen.session.actor
    intro = "The command barcodes, on plain paper, to tape to the desk."
    _ask(screen, "Command sheet", intro, lambda _: site.labels.commands(actor), is_commands=True)


def _ask(
    screen: CommandLineScreen,
    heading: str,
    intro: str,
    labels: Callable[[Values], list[Label]],
    *more: Field,
    cards: bool = False,
    is_commands: bool = False,
) -> None:
    session = screen.session

    def save(values: Values) -> tuple[str, list[str]]:
        path, stock = session.path(values["file"]), STOCKS[values["stock"]]
        label_sheets.check(path, stock, start := values.get("start") or 1)
        if not (made := labels(values)):
            raise BadInput("There is nothing to make a label for.")
        sheet = label_sheets.command_sheet(stock) if is_commands else stock
        warnings = label_sheets.write(path, made, sheet, start)
        wrote = f"Wrote {counted(len(made), 'label')} to {path.absolute()}."
        return f"{wrote} Print it at actual size.", warnings

    # One that is free, since new numbers exist only on their sheet.
    names = (f"labels{f'-{number}' * (number > 1)}.pdf" for number in itertools.count(1))
    name = next(each for each in names if not os.path.lexists((session.confined or Path()) / each))
    usual = label_sheets.usual_stock(session.policy.month_first, cards=cards)
    kinds = ". ".join(f"{name}: {each.about}" for name, each in STOCKS.items())
    fields = [*more, Field("stock", "Stock", kinds, usual, list(STOCKS), short=True)]
    fields += [] if is_commands else [field.number("start", "Start at place", 1, 30, 1)]
    screen.app.push_screen(
        SlowForm(
            session,
            heading,
            [*fields, file_field(session, name, "The PDF to write.")],
            save,
            lambda done: screen.tell_saved(*done),
            [intro],
            "Make the PDF",
            if_left="The PDF has been written.",
        )
    )
