"""The options that several commands take, and the functions that read their values.

The console is the full-screen program that `circdesk` opens when it is given no command. It takes
some of these options too, so this module is loaded before its sign-in screen can be drawn.
"""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from devices.framing import Framing
from services import BadInput

if TYPE_CHECKING:
    from services import Override


def _parse_framing(typed: object) -> Framing:
    """Read a serial line's framing, such as 8N1. Typer also passes the default through here."""
    try:
        return Framing.named(str(typed))
    except BadInput as error:
        raise typer.BadParameter(str(error)) from None


PasswordStdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input.")
]
OverrideReason = Annotated[
    str | None, typer.Option("--override", metavar="REASON", help="Go ahead in spite of refusals.")
]
ThisCopy = Annotated[bool, typer.Option("--this-copy", help="No other copy will do.")]
AsJson = Annotated[bool, typer.Option("--json")]

# The settings of serial lines. A line's framing is its data bits, parity and stop bits. A frame is
# something else: one message from a self-service station, which carries a checksum.
Scanners = Annotated[
    list[str] | None,
    typer.Option("--scanner", metavar="PORT", help="A serial device or pyserial URL. Repeatable."),
]
Baud = Annotated[int, typer.Option(min=50, max=4_000_000, metavar="N", help="Serial speed.")]
LineFraming = Annotated[
    Framing,
    typer.Option(parser=_parse_framing, metavar="8N1", help="Data bits, parity and stop bits."),
]
ChecksumStart = Annotated[
    int, typer.Option(min=0, max=65535, metavar="N", help="What a frame's sum starts from.")
]
AcceptUnchecked = Annotated[
    bool, typer.Option("--accept-unchecked", help="Take frames whose checksum is 12345.")
]


def read_override(reason: str | None) -> "Override | None":
    """Return the override that --override asks for, or None if it was not given.

    An override is a request to go ahead although the lending rules refuse.
    """
    # `services` loads the module behind `Override` only when that name is asked for, and it brings
    # in SQLAlchemy, which is slow to load. At the top of this file, the import would hold up the
    # console's sign-in screen.
    from services import Override

    if reason is None:
        return None
    if not reason.strip():
        raise typer.BadParameter("give a reason", param_hint="--override")
    return Override(reason)


def read_password(*, from_stdin: bool, prompt: str = "Password", confirm: bool = True) -> str:
    """Return a password from a line of standard input, or else ask for it at the terminal.

    It is never an argument, where other users and the shell's history could see it. `confirm`
    asks for it twice, as befits a new one.
    """
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    if not sys.stdin.isatty():
        raise BadInput("There is no terminal to ask for a password on. Use --password-stdin.")
    return str(typer.prompt(prompt, hide_input=True, confirmation_prompt=confirm, err=True))


def read_choice(typed: str, choices: Iterable[str], option_name: str) -> str:
    """Return what was typed in lower case, provided that it is one of the choices.

    Anything else is reported as wrong usage of `option_name`. The exit status is then 2, where a
    service that refused the value would give 1.
    """
    choices = list(choices)
    choice = typed.lower()
    if choice not in choices:
        raise typer.BadParameter(f"choose from {', '.join(choices)}", param_hint=option_name)
    return choice
