"""Commands for self-service devices: their accounts, the server for them, and a simulator.

A device is on a serial line or a TCP connection. A simple station sends frames, which are short
messages with a checksum and no login. Kiosks, sorters and lockers log in, and speak SIP2, which is
the standard protocol between such machines and a library's system. A wand is a barcode scanner.
"""

import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from devices import listener, simulator
from devices.frames import CHECKSUM_START, Checksum
from devices.framing import EIGHT_BITS
from devices.gateway import Gateway, TcpSettings
from devices.line import LineSettings
from devices.sip2 import kiosk
from services import BadInput
from services.kiosks.accounts import CHARSETS
from tui.cli.opening import open_site
from tui.cli.options import (
    AcceptUnchecked,
    Baud,
    ChecksumStart,
    LineFraming,
    PasswordStdin,
    Scanners,
    read_choice,
    read_password,
)
from tui.cli.output import print_message, print_result
from tui.station import error_log

app = typer.Typer()
# The commands here that go under `circdesk add`.
add = typer.Typer()

_Charset = Annotated[str, typer.Option(metavar="|".join(CHARSETS))]
_DEFAULT_CHARSET = CHARSETS[0]
_STATION_USAGE = "; ".join(f"{name} {arguments}" for name, arguments in simulator.ACTIONS.items())
_LOOPBACK_HOSTS = ("127.0.0.1", "::1", "localhost")
_DEFAULT_CONNECTIONS = 16
_DEFAULT_CONNECTIONS_WITH_SIP2 = 64


@add.command("device")
def add_device(
    context: typer.Context,
    name: str,
    password_stdin: PasswordStdin = False,
    require_pin: Annotated[
        bool, typer.Option("--require-pin", help="Patrons must give their PIN at it.")
    ] = False,
    charset: _Charset = _DEFAULT_CHARSET,
) -> None:
    """Add the account that a SIP2 machine logs in with."""
    with open_site(context) as (site, actor):
        password = read_password(from_stdin=password_stdin)
        site.devices.add(actor, name, password, needs_pin=require_pin, charset=charset)
    print_result(f"Added the device {name}")


@app.command()
def remove_device(context: typer.Context, name: str) -> None:
    """Remove a SIP2 machine's account. It gets no further answer."""
    with open_site(context) as (site, actor):
        site.devices.remove(actor, name)
    print_result(f"Removed the device {name}")


@app.command()
def pin(context: typer.Context, patron: str, password_stdin: PasswordStdin = False) -> None:
    """Set a patron's PIN for SIP2 machines, and end any delay after wrong ones."""
    with open_site(context) as (site, actor):
        new_pin = read_password(from_stdin=password_stdin, prompt="PIN")
        site.patrons.set_pin(actor, patron, new_pin)
    print_result("Set their PIN")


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
    wants_tls = tls_cert or tls_key
    can_use_tls = tls_cert and tls_key and sip2
    if wants_tls and not can_use_tls:
        raise typer.BadParameter("--tls-cert and --tls-key go together, and with --sip2")
    try:
        frames_address = listener.parse_address(listen) if listen else None
        sip2_address = listener.parse_address(sip2) if sip2 else None
        allowed_networks = [
            listener.parse_network(typed) for typed in _split_at_commas(allow or ())
        ]
    except BadInput as error:
        raise typer.BadParameter(str(error)) from None

    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("devices").setLevel(logging.INFO)
    addresses = (frames_address, sip2_address)
    listens_beyond_loopback = any(_is_beyond_loopback(address) for address in addresses)
    if listens_beyond_loopback and not allowed_networks:
        print_message("With no --allow, only this machine can connect.")
    stop = _stop_on_signals()

    if max_connections is None:
        max_connections = _DEFAULT_CONNECTIONS_WITH_SIP2 if sip2 else _DEFAULT_CONNECTIONS
    ports = TcpSettings(
        frames=frames_address,
        sip2=sip2_address,
        tls=listener.tls_context(tls_cert, tls_key) if tls_cert and tls_key else None,
        limits=listener.ConnectionLimits(allowed_networks, max_connections),
        idle_seconds=idle_timeout,
    )
    lines = LineSettings(scanner or (), baud, Checksum(checksum_start, accept_unchecked), framing)
    with open_site(context) as (site, actor):
        if sip2 and not site.devices.all(actor):
            print_message("No machine can log in yet. Run: circdesk add device NAME")
        gateway = Gateway(site, _report_crash, lines, ports)
        gateway.run(stop)


def _split_at_commas(values: Sequence[str]) -> Iterator[str]:
    """Yield each value of an option that can be repeated, or given as a list with commas."""
    for value in values:
        yield from value.split(",")


def _is_beyond_loopback(address: tuple[str, int] | None) -> bool:
    """Return whether listening at this host and port invites other machines to connect."""
    if address is None:
        return False
    host, _ = address
    return host not in _LOOPBACK_HOSTS


def _stop_on_signals() -> threading.Event:
    """Return an event that is set when the process is told to end, so it can stop in good order."""
    stop = threading.Event()
    for signal_number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(signal_number, lambda *_: stop.set())
    return stop


def _report_crash(error: BaseException) -> None:
    """Put an unexpected error in the log, and say so. The server carries on."""
    print_message(error_log.record(error))


@app.command(epilog=f"Actions: {_STATION_USAGE}. With --sip2: {kiosk.USAGE}")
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
    charset: _Charset = _DEFAULT_CHARSET,
    tls_ca: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What to trust, for tls://HOST:PORT.")
    ] = None,
) -> None:
    """Act as a self-service station, a wand or a SIP2 kiosk, to try a line without hardware."""
    if sip2:
        charset = read_choice(charset, CHARSETS, "--charset")
        password = read_password(from_stdin=password_stdin, confirm=False)
        with kiosk.connected(line, timeout, tls_ca) as link:
            machine = kiosk.Kiosk(link, charset, print_result)
            machine.sign_in(sip2, password)
            all_ok = _perform_actions(machine.act, action, kiosk.USAGE)
    else:
        if pty:
            waiting = f"Waiting for a desk to open it, with --scanner {line}"
            connection = simulator.pty_wire(Path(line), lambda: print_message(waiting))
        else:
            connection = simulator.port_wire(line, baud, framing)
        with connection as wire:
            checksum = Checksum(checksum_start)
            station = simulator.Simulator(
                wire.with_framing(framing), checksum, timeout, print_result
            )
            all_ok = _perform_actions(station.act, action, _STATION_USAGE)
    raise typer.Exit(0 if all_ok else 1)


def _perform_actions(act: Callable[..., bool], given_action: list[str] | None, usage: str) -> bool:
    """Have a simulated device do the given action, or else each that is read from standard input.

    Return whether every reply was ok. An action that makes no sense does not stop the rest.
    """
    actions = [given_action] if given_action else _read_actions(usage)
    all_ok = True
    for words in actions:
        try:
            if not act(*words):
                all_ok = False
        except BadInput as error:
            print_message(str(error))
            all_ok = False
    return all_ok


def _read_actions(usage: str) -> Iterator[list[str]]:
    """Yield the words of each line of standard input that is not blank, as it is typed."""
    if sys.stdin.isatty():
        print_message(f"Type an action, or Ctrl+D to stop: {usage}")
    for line in sys.stdin:
        words = line.split()
        if words:
            yield words
