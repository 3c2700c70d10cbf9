"""The messages with which screens ask the app to do something."""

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
    """The set-up screen has made a new site."""

    site: "Site"


@dataclass
class SignedIn(Message):
    """Somebody has given the right password."""

    actor: Actor
    # They have just made the site.
    is_first: bool = False


class Leave(Message):
    """Quit, once everything received has been served."""


@dataclass
class GoToMode(Message):
    """Go to the screen of an F-key, such as "checkout"."""

    mode: str


@dataclass
class OpenRecord(Message):
    """Open the screen of one record, which is given by its ID."""

    # "item", "title" or "patron".
    kind: str
    record: int


@dataclass
class RunCommand(Message):
    """Run a command, with what was typed after its name."""

    command: Command
    argument: str = field(default="", repr=False)


@dataclass
class Retype(Message):
    """Give this input to whichever screen is in front, ahead of all that is waiting."""

    inputs: tuple[Input, ...] = field(repr=False)


@dataclass
class CallBeforeNextInput(Message):
    """Make this call before the next input, once the screens have finished changing."""

    call: Callable[[], object]
