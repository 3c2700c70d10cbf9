"""The options that several commands take, and the functions that read their values."""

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

# The settings of serial lines.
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
    """Return the override that --override asks for, or None if it was not given."""
    # It is imported late because it loads SQLAlchemy, and the console's start uses this module.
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

    Anything else is wrong usage, with exit status 2, and not bad data, with 1.
    """
    choices = list(choices)
    choice = typed.lower()
    if choice not in choices:
        raise typer.BadParameter(f"choose from {', '.join(choices)}", param_hint=option_name)
    return choice
