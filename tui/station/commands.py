"""What a command is, and the one meaning of each key."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass

from services import DeskError
from services.barcodes.cleaning import masked
from services.barcodes.takes import Takes

# None is a key that wands send: Ctrl+B, C, D, I, J and M are left alone.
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
SCREEN_KEYS = ("f2", "f3", "f4", "f5", "f6", "f7", "f8")


@dataclass(frozen=True)
class Command:
    """One entry gives an action its key, its typed name, and its place in every list of them."""

    name: str
    about: str
    # Given what was typed after the name.
    run: Callable[[str], object]
    key: str = ""
    # A word or two for the header or the footer, if it belongs there.
    label: str = ""
    _: KW_ONLY
    # What follows the name, in brackets if it can be left out.
    argument: str = ""
    # What may be scanned straight after its name. Any other scan stops it from running.
    takes: Takes = Takes.NOTHING
    # Hidden from others. That permits nothing: the services check every call themselves.
    is_for_admins: bool = False
    # It leaves a half-filled form as it is.
    keeps_forms: bool = False

    @property
    def usage(self) -> str:
        return f"/{self.name} {self.argument}".rstrip()

    @property
    def needs_argument(self) -> bool:
        return bool(self.argument) and not all(map(_is_optional, self.argument.split()))


def _is_optional(word: str) -> bool:
    return word.startswith("[")


def merged(commands: Iterable[Command]) -> list[Command]:
    """The first of a name takes the place of any later one."""
    first: dict[str, Command] = {}
    for each in commands:
        first.setdefault(each.name, each)
    return list(first.values())


def named(name: str, commands: Iterable[Command]) -> Command | None:
    return next((command for command in commands if command.name == name.lower()), None)


def parsed(typed: str, commands: Iterable[Command]) -> tuple[Command, str]:
    name, _, argument = typed.strip().removeprefix("/").partition(" ")
    command = named(name, commands)
    if command is None:
        raise DeskError(f"There is no command /{masked(name)}. F1 or /help lists them")
    if command.needs_argument and not argument.strip():
        raise DeskError(f"Type it like this: {command.usage}")
    return command, argument.strip()
