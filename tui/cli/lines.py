"""Commands for the lines that devices are on."""

import logging
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from devices import listener, simulator
from devices.frames import CHECKSUM_START, Checksum
from devices.framing import EIGHT_BITS
from devices.gateway import Gateway, Ports
from devices.line import Lines
from devices.sip2 import kiosk
from services import BadInput
from services.kiosks.accounts import CHARSETS
from tui.cli.shared import (
    AcceptUnchecked,
    Baud,
    ChecksumStart,
    LineFraming,
    PasswordStdin,
    Scanners,
    new_password,
    one_of,
    opened,
    result,
    say,
)
from tui.station import error_log

app = typer.Typer()
add = typer.Typer()
Charset = Annotated[str, typer.Option(metavar="|".join(CHARSETS))]
_ACTIONS = "; ".join(f"{name} {words}" for name, words in simulator.ACTIONS.items())


@add.command("device")
def add_device(
    context: typer.Context,
    name: str,
    password_stdin: PasswordStdin = False,
    require_pin: Annotated[
        bool, typer.Option("--require-pin", help="Patrons must give their PIN at it.")
    ] = False,
    charset: Charset = CHARSETS[0],
) -> None:
    """Add the account that a SIP2 machine logs in with."""
    with opened(context) as (site, actor):
        password = new_password(password_stdin)
        site.devices.add(actor, name, password, needs_pin=require_pin, charset=charset)
    result(f"Added the device {name}")


@app.command()
def remove_device(context: typer.Context, name: str) -> None:
    """Remove a SIP2 machine's account. It gets no further answer."""
    with opened(context) as (site, actor):
        site.devices.remove(actor, name)
    result(f"Removed the device {name}")


@app.command()
def pin(context: typer.Context, patron: str, password_stdin: PasswordStdin = False) -> None:
    """Set a patron's PIN for SIP2 machines, and end any delay after wrong ones."""
    with opened(context) as (site, actor):
        site.patrons.set_pin(actor, patron, new_password(password_stdin, "PIN"))
    result("Set their PIN")


@app.command()
def serve(
    context: typer.Context,
    scanner: Scanners = None,
    baud: Baud = 9600,
    listen: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="On loopback unless a host is named.")
    ] = None,
    allow: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS", help="An address or network that may connect. Repeatable."),
    ] = None,
    idle_timeout: Annotated[
        float | None,
        typer.Option(min=0.1, metavar="SECONDS", help="By default 60 for frames, 900 for SIP2."),
    ] = None,
    max_connections: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="By default 16, or 64 with SIP2.")
    ] = None,
    checksum_start: ChecksumStart = CHECKSUM_START,
    accept_unchecked: AcceptUnchecked = False,
    framing: LineFraming = EIGHT_BITS,
    sip2: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="For kiosks, sorters and lockers.")
    ] = None,
    tls_cert: Annotated[Path | None, typer.Option(metavar="FILE", help="For SIP2, in PEM.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE")] = None,
) -> None:
    """Serve self-service devices, with no screen. Only SIP2 has authentication."""
    if not (scanner or listen or sip2):
        raise typer.BadParameter("give --sip2 PORT, --scanner PORT or --listen PORT")
    if (tls_cert or tls_key) and not (tls_cert and tls_key and sip2):
        raise typer.BadParameter("--tls-cert and --tls-key go together, and with --sip2")
    try:
        where = [listener.address(each) if each else None for each in (listen, sip2)]
        allowed = [listener.network(each) for given in allow or () for each in given.split(",")]
    except BadInput as error:
        raise typer.BadParameter(str(error)) from None
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("devices").setLevel(logging.INFO)
    if not allowed and {each[0] for each in where if each} - {"127.0.0.1", "::1", "localhost"}:
        say("With no --allow, only this machine can connect.")
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    tls = listener.tls_context(tls_cert, tls_key) if tls_cert and tls_key else None
    limits = listener.Limits(allowed, max_connections or (64 if sip2 else 16))
    lines = Lines(scanner or (), baud, Checksum(checksum_start, accept_unchecked), framing)
    ports = Ports(where[0], where[1], tls, limits, idle_timeout)
    with opened(context) as (site, actor):
        if sip2 and not site.devices.all(actor):
            say("No machine can log in yet. Run: circdesk add device NAME")
        Gateway(site, lambda error: say(error_log.record(error)), lines, ports).run(stop)


@app.command(epilog=f"Actions: {_ACTIONS}. With --sip2: {kiosk.USAGE}")
def device(
    line: Annotated[str, typer.Argument(help="A serial device, or socket://HOST:PORT for TCP.")],
    action: Annotated[
        list[str] | None, typer.Argument(help="With none, they are read from standard input.")
    ] = None,
    pty: Annotated[
        bool, typer.Option("--pty", help="Make a pty named LINE, for a desk to open.")
    ] = False,
    baud: Baud = 9600,
    timeout: Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="For a reply.")] = 5,
    checksum_start: ChecksumStart = CHECKSUM_START,
    framing: LineFraming = EIGHT_BITS,
    sip2: Annotated[
        str | None, typer.Option(metavar="NAME", help="Act as a SIP2 kiosk, with this account.")
    ] = None,
    password_stdin: PasswordStdin = False,
    charset: Charset = CHARSETS[0],
    tls_ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What to trust, for tls://HOST:PORT.")
    ] = None,
) -> None:
    """Act as a self-service station, a wand or a SIP2 kiosk, to try a line without hardware."""
    if sip2:
        charset, password = (
            one_of(charset, CHARSETS, "--charset"),
            new_password(password_stdin, twice=False),
        )
        with kiosk.connected(line, timeout, tls_ca) as link:
            machine = kiosk.Kiosk(link, charset, result)
            machine.sign_in(sip2, password)
            raise typer.Exit(0 if _work(machine.act, action, kiosk.USAGE) else 1)
    if pty:
        waiting = f"Waiting for a desk to open it, with --scanner {line}"
        connection = simulator.pty_wire(Path(line), lambda: say(waiting))
    else:
        connection = simulator.port_wire(line, baud, framing)
    with connection as wire:
        station = simulator.Simulator(
            wire.framed(framing), Checksum(checksum_start), timeout, result
        )
        all_ok = _work(station.act, action, _ACTIONS)
    raise typer.Exit(0 if all_ok else 1)


def _work(act: Callable[..., bool], action: list[str] | None, usage: str) -> bool:
    """Returns whether every reply was ok."""
    all_ok = True
    if not action and sys.stdin.isatty():
        say(f"Type an action, or Ctrl+D to stop: {usage}")
    for words in [action] if action else filter(None, map(str.split, sys.stdin)):
        try:
            all_ok &= act(*words)
        except BadInput as error:
            say(str(error))
            all_ok = False
    return all_ok
