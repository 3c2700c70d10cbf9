"""Opens the full-screen console, on a real site or a made-up one.

Textual is loaded here and by no other command. This module is on the way to the sign-in screen,
so anything that is slow to import is imported only where it is needed.

A site is one library's or desk's database. A station is the name of one desk that works on it.
"""

import gc
import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from devices.frames import CHECKSUM_START, Checksum
from devices.framing import EIGHT_BITS
from devices.line import LineSettings
from services import BadInput
from services.basics.access import system_user
from services.basics.text import checked
from services.store import readiness
from tui.cli.opening import GlobalOptions
from tui.cli.options import AcceptUnchecked, Baud, ChecksumStart, LineFraming, Scanners, read_choice
from tui.cli.output import print_message, print_result, print_warnings
from tui.station import error_log
from tui.station.launch_options import LaunchOptions

_MAX_STATION_LENGTH = 60
# File descriptors. Textual reads keys from the first, and draws on the second.
_STDIN = 0
_STDERR = 2

_Station = Annotated[
    str | None, typer.Option(metavar="NAME", help="This desk's name, for the journal and for undo.")
]
_Plain = Annotated[bool, typer.Option("--plain", help="7-bit text and no colour.")]
_Printer = Annotated[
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
    plain: _Plain = False,
    confined: _Confined = None,
    printer: _Printer = None,
    checksum_start: ChecksumStart = CHECKSUM_START,
    accept_unchecked: AcceptUnchecked = False,
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
    framing: LineFraming = EIGHT_BITS,
) -> None:
    """Lend books and equipment. With no command, this opens the console."""
    if show_version:
        from importlib.metadata import version

        print_result(f"circdesk {version('circdesk')}")
        raise typer.Exit

    if station:
        station = checked(station, "station", limit=_MAX_STATION_LENGTH)
    global_options = GlobalOptions(db=db, station=station)
    # Typer calls this function before every command too, and hands `context.obj` to the command.
    context.obj = global_options
    if context.invoked_subcommand:
        has_console_option = scanner or accept_unchecked or plain or confined or printer
        if has_console_option:
            raise typer.BadParameter("only --db and --station go before a command's name")
        _warn_of_unused_line_options(context)
        return

    _require_terminal()
    lines = LineSettings(scanner or (), baud, Checksum(checksum_start, accept_unchecked), framing)
    options = LaunchOptions(
        database=global_options.database,
        site=None,
        station=station or _default_station(),
        lines=lines,
        plain=plain,
        confined=confined,
        printer=printer,
    )
    if readiness.should_open(options.database):
        # The site is expected to open, so the sign-in screen need not wait for it.
        _run_console(replace(options, opens_later=True))
    else:
        # It is opened first, so that a refusal is a plain message with no screen before it.
        _run_console(replace(options, site=options.open()))


def _warn_of_unused_line_options(context: typer.Context) -> None:
    """Warn of each serial line option that came before a command's name, where it does nothing.

    These are not refused, because scripts that give them there have to keep working.
    """
    for name in ("baud", "framing", "checksum_start"):
        source = context.get_parameter_source(name)
        was_given = source is not None and source.name == "COMMANDLINE"
        if was_given:
            option = "--" + name.replace("_", "-")
            print_warnings([f"{option} was not used, because it came before the command's name."])


def demo(
    context: typer.Context,
    scanner: Scanners = None,
    baud: Baud = 9600,
    station: _Station = None,
    plain: _Plain = False,
    confined: _Confined = None,
    printer: _Printer = None,
    checksum_start: ChecksumStart = CHECKSUM_START,
    accept_unchecked: AcceptUnchecked = False,
    framing: LineFraming = EIGHT_BITS,
    preset: Annotated[str, typer.Option(metavar="library|helpdesk")] = "library",
) -> None:
    """Open the console, signed in, on a made-up site that is thrown away afterwards."""
    from services import demo as demo_site

    preset = read_choice(preset, demo_site.TIPS, "--preset")
    _require_terminal()
    with tempfile.TemporaryDirectory(prefix="circdesk-demo-") as folder:
        path = Path(folder) / "demo.db"
        site = demo_site.build(path, preset=preset)
        # --station may come after the command's name or before it.
        station = station or context.obj.station or _default_station()
        actor = site.sign_in(demo_site.LOGIN, demo_site.PASSWORD, station)
        lines = LineSettings(
            scanner or (), baud, Checksum(checksum_start, accept_unchecked), framing
        )
        options = LaunchOptions(
            database=str(path),
            site=site,
            station=station,
            lines=lines,
            plain=plain,
            confined=confined,
            printer=printer,
            actor=actor,
            tips=demo_site.TIPS[preset],
        )
        _run_console(options)


def _require_terminal() -> None:
    if not (os.isatty(_STDIN) and os.isatty(_STDERR)):
        raise BadInput("The console needs a terminal. Over SSH use ssh -t; for scripts see --help.")


def _default_station() -> str:
    """Return a name for this desk that is made from the user and terminal, such as "ann@pts/3".

    Two terminals are then two desks, so one never undoes the other's work.
    """
    terminal = os.ttyname(_STDIN).removeprefix("/dev/")
    return f"{system_user()}@{terminal}"


def _run_console(options: LaunchOptions) -> None:
    """Load Textual, run the console until it is closed, and exit with its status."""
    # Textual reads these as it loads. It draws on a timer, and at its usual 60 frames a second
    # a row can wait 16 ms. Our driver fits true colours to whatever the terminal can show.
    os.environ.setdefault("TEXTUAL_FPS", "1000")
    os.environ["TEXTUAL_COLOR_SYSTEM"] = "truecolor"
    # Loading makes next to no garbage, so collecting would only slow the start.
    gc.disable()
    from tui.app import Console
    from tui.terminal.capabilities import needs_plain

    is_plain = options.plain or needs_plain(os.environ)
    app = Console(replace(options, plain=is_plain))
    # What is loaded by now is never freed, so the garbage collector is told to leave it alone.
    # Going through it all again would stall one scan in a few hundred.
    gc.freeze()
    gc.enable()

    app.run(mouse=not is_plain)
    # Errors are reported only now, when the terminal has its ordinary screen back.
    if app.failure:
        raise app.failure
    if app.crash:
        print_message(error_log.record(app.crash))
    raise typer.Exit(app.return_code or 0)
