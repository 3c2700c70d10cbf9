"""What screens tell the app."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from textual.message import Message

from services import Actor
from tui.station.commands import Command
from tui.terminal.input_queue import Input

if TYPE_CHECKING:
    from services import Site


@dataclass
class SiteMade(Message):
    site: "Site"


@dataclass
class SignedIn(Message):
    actor: Actor
    # They have just made the site.
    is_first: bool = False


class Leave(Message):
    """Quit, once everything received has been served."""


@dataclass
class Go(Message):
    mode: str


@dataclass
class OpenRecord(Message):
    # "item", "title" or "patron".
    kind: str
    record: int


@dataclass
class Run(Message):
    command: Command
    argument: str = field(default="", repr=False)


@dataclass
class Retype(Message):
    """Input for whichever screen is now in front, ahead of all that is waiting."""

    inputs: tuple[Input, ...] = field(repr=False)


@dataclass
class Later(Message):
    """Something to do before the next input, once the screens have settled."""

    call: Callable[[], object]
