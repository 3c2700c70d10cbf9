"""Opening the console. Textual is loaded here and by no other command."""

import gc
import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from devices.frames import CHECKSUM_START, Checksum
from devices.framing import EIGHT_BITS
from devices.line import Lines
from services import BadInput
from services.basics.access import system_user
from services.basics.text import checked
from services.store import readiness
from tui.cli.shared import (
    AcceptUnchecked,
    Baud,
    ChecksumStart,
    Common,
    LineFraming,
    Scanners,
    one_of,
    result,
    say,
)
from tui.station import error_log
from tui.station.launch_options import LaunchOptions

_Station = Annotated[
    str | None, typer.Option(metavar="NAME", help="This desk's name, for the journal and for undo.")
]
Plain = Annotated[bool, typer.Option("--plain", help="7-bit text and no colour.")]
Printer = Annotated[
    str | None,
    typer.Option(metavar="WHERE", help="For receipts: lp, lp:QUEUE, or an ESC/POS port or URL."),
]
_Confined = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        exists=True,
        file_okay=False,
        help="Allow no set-up, and no file outside DIR.",
    ),
]


def console(
    context: typer.Context,
    db: Annotated[
        str | None,
        typer.Option(envvar="CIRCDESK_DB", metavar="PATH|URL", help="The site's database."),
    ] = None,
    scanner: Scanners = None,
    baud: Baud = 9600,
    station: _Station = None,
    plain: Plain = False,
    confined: _Confined = None,
    printer: Printer = None,
    checksum_start: ChecksumStart = CHECKSUM_START,
    accept_unchecked: AcceptUnchecked = False,
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
    framing: LineFraming = EIGHT_BITS,
) -> None:
    """Lend books and equipment. With no command, this opens the console."""
    if show_version:
        from importlib.metadata import version

        result(f"circdesk {version('circdesk')}")
        raise typer.Exit
    context.obj = common = Common(db, station and checked(station, "station", limit=60))
    if context.invoked_subcommand:
        if scanner or accept_unchecked or plain or confined or printer:
            raise typer.BadParameter("only --db and --station go before a command's name")
        return
    _need_terminal()
    lines = Lines(scanner or (), baud, Checksum(checksum_start, accept_unchecked), framing)
    start = LaunchOptions(
        common.database, None, _station(common.station), lines, plain, confined, printer
    )
    if readiness.should_open(start.database):
        _run(replace(start, opens_later=True))
    else:  # So that a refusal is a plain message, with no screen before it.
        _run(replace(start, site=start.open()))


def demo(
    context: typer.Context,
    scanner: Scanners = None,
    baud: Baud = 9600,
    station: _Station = None,
    plain: Plain = False,
    confined: _Confined = None,
    printer: Printer = None,
    checksum_start: ChecksumStart = CHECKSUM_START,
    accept_unchecked: AcceptUnchecked = False,
    framing: LineFraming = EIGHT_BITS,
    preset: Annotated[str, typer.Option(metavar="library|helpdesk")] = "library",
) -> None:
    """Open the console, signed in, on a made-up site that is thrown away afterwards."""
    from services import demo as sample

    tips = sample.TIPS[preset := one_of(preset, sample.TIPS, "--preset")]
    _need_terminal()
    with tempfile.TemporaryDirectory(prefix="circdesk-demo-") as folder:
        path = Path(folder) / "demo.db"
        site, name = sample.build(path, preset=preset), _station(station or context.obj.station)
        actor = site.sign_in(sample.LOGIN, sample.PASSWORD, name)
        lines = Lines(scanner or (), baud, Checksum(checksum_start, accept_unchecked), framing)
        _run(LaunchOptions(str(path), site, name, lines, plain, confined, printer, actor, tips))


def _need_terminal() -> None:
    if not (os.isatty(0) and os.isatty(2)):
        raise BadInput("The console needs a terminal. Over SSH use ssh -t; for scripts see --help.")


def _station(name: str | None) -> str:
    """Two terminals are two desks, so that one never undoes the other's work."""
    return name or f"{system_user()}@{os.ttyname(0).removeprefix('/dev/')}"


def _run(start: LaunchOptions) -> None:
    # Read as Textual loads. It draws on a timer, and at its usual 60 a row can wait 16 ms.
    os.environ.setdefault("TEXTUAL_FPS", "1000")
    os.environ["TEXTUAL_COLOR_SYSTEM"] = "truecolor"  # The driver fits them to the terminal.
    gc.disable()  # Loading makes next to no garbage.
    from tui.app import Console
    from tui.terminal.capabilities import needs_plain

    app = Console(replace(start, plain=start.plain or needs_plain(os.environ)))
    # What is loaded by now stays, and sweeping it again would stall one scan in a few hundred.
    gc.freeze()
    gc.enable()
    app.run(mouse=not app.start.plain)
    if app.failure:
        raise app.failure
    if app.crash:
        say(error_log.record(app.crash))
    raise typer.Exit(app.return_code or 0)
