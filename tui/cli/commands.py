"""Gathers every command into one Typer app, in the order that --help lists them."""

import typer

from tui.cli import (
    accounts,
    admin,
    bookings,
    console,
    lending,
    lines,
    paper,
    records,
    reports,
    transfer,
)

app = typer.Typer(rich_markup_mode=None)
app.command()(console.demo)
for module in (records, lending, bookings, accounts, paper, admin, reports, transfer, lines):
    app.add_typer(module.app)

# `circdesk add` has commands of its own, which come from two modules.
records.add.add_typer(lines.add)
app.add_typer(records.add, name="add")
