"""What a command is, and the one meaning of each key."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from services import DeskError
from services.barcodes.cleaning import masked
from services.barcodes.takes import Takes

# A barcode wand can send Ctrl+B, C, D, I, J or M before or after a code, so those keys must never
# be given a meaning.
KEYS = {
    "f1": "Help",
    "f2": "Checkout",
    "f3": "Returns",
    "f4": "Reserves",
    "f5": "Catalogue",
    "f6": "Patrons",
    "f7": "Reports",
    "f8": "Admin",
    "f9": "Bring back",
    "f10": "Quit",
    "ctrl+a": "Account",
    "ctrl+e": "Edit",
    "ctrl+f": "Period and filters",
    "ctrl+g": "Renew all",
    "ctrl+k": "Reserve",
    "ctrl+l": "Lock",
    "ctrl+n": "New",
    "ctrl+o": "Override",
    "ctrl+p": "Palette",
    "ctrl+r": "Renew",
    "ctrl+s": "Save",
    "ctrl+t": "Sort",
    "ctrl+v": "View",
    "ctrl+w": "Write a file",
    "ctrl+x": "Delete",
    "ctrl+y": "Yes",
    "ctrl+z": "Undo",
}
# The keys that go to another screen.
SCREEN_KEYS = ("f2", "f3", "f4", "f5", "f6", "f7", "f8")


@dataclass(frozen=True)
class Command:
    """Something that the user can do, by its key or by typing a slash and its name.

    The footer, the menu, the palette and help are all made from these.
    """

    name: str
    # One line that says what it does.
    about: str
    # It is given whatever was typed after the name.
    run: Callable[[str], object]
    key: str = ""
    # A word or two for the header or the footer, if it belongs there.
    label: str = ""
    _: KW_ONLY
    # What follows the name, such as "AMOUNT [NOTE]". Brackets mark what can be left out.
    argument: str = ""
    # What may be scanned straight after its name. Any other scan stops it from running.
    takes: Takes = Takes.NOTHING
    # This only hides it from clerks. The services check every call's rights themselves.
    is_for_admins: bool = False
    # It leaves a half-filled form as it is, so there is no need to ask "Leave without saving?".
    keeps_forms: bool = False

    @property
    def usage(self) -> str:
        return f"/{self.name} {self.argument}".rstrip()

    @property
    def needs_argument(self) -> bool:
        return any(not word.startswith("[") for word in self.argument.split())


class TypedCommand(NamedTuple):
    """A command, and what was typed after its name."""

    command: Command
    argument: str


def without_duplicates(commands: Iterable[Command]) -> list[Command]:
    """Return the commands in order, without any whose name an earlier one already has."""
    by_name: dict[str, Command] = {}
    for command in commands:
        by_name.setdefault(command.name, command)
    return list(by_name.values())


def find_command(name: str, commands: Iterable[Command]) -> Command | None:
    """Return the command with this name, in any letter case, if there is one."""
    return next((command for command in commands if command.name == name.lower()), None)


def parse_command(typed: str, commands: Iterable[Command]) -> TypedCommand:
    """Read a line such as "/pay 2.50". Refuse an unknown name, or a missing argument."""
    name, _, argument = typed.strip().removeprefix("/").partition(" ")
    command = find_command(name, commands)
    if command is None:
        raise DeskError(f"There is no command /{masked(name)}. F1 or /help lists them")
    if command.needs_argument and not argument.strip():
        raise DeskError(f"Type it like this: {command.usage}")
    return TypedCommand(command, argument.strip())
