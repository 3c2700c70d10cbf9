"""Finds out what the terminal sends and can show, from its environment and from terminfo.

terminfo is the system's database of terminals, in which the TERM variable names an entry.
"""

import codecs
import curses
import locale
import re
from collections.abc import Mapping
from dataclasses import dataclass

from tui.terminal.ansi_styles import TRUE_COLOUR

# The name that terminfo has for each key, and ours.
_TERMINFO_KEYS = {
    **{f"kf{number}": f"f{number}" for number in range(1, 13)},
    "kcuu1": "up",
    "kcud1": "down",
    "kcub1": "left",
    "kcuf1": "right",
    "khome": "home",
    "kend": "end",
    "kpp": "pageup",
    "knp": "pagedown",
    "kdch1": "delete",
    "kcbt": "shift+tab",
    "kent": "enter",
}
_ERASE_CHARACTERS = "ech"
_BACKGROUND_COLOUR_ERASE = "bce"

# A terminal has 256 colours if TERM contains any of these.
_NAMES_WITH_256_COLOURS = ("256", "kitty", "alacritty", "foot", "wezterm", "ghostty")
# TERM begins like this on a terminal that has only ASCII: vt220, dumb, wy60, or just ansi.
_OLD_TERMINAL = re.compile(r"vt[0-9] | dumb | wy | ansi$", re.VERBOSE)
_STANDARD_ERROR = 2


@dataclass(frozen=True)
class Display:
    """What a terminal can do when it is drawn on."""

    colours: int = 256
    # It can blank a run of cells with one command.
    erases: bool = False
    # Cells that are blanked so take the present background colour.
    erases_in_colour: bool = False


def count_colours(environment: Mapping[str, str]) -> int:
    """Return how many colours the terminal has.

    This goes by its name, since the server may have no terminfo entry for a newer terminal.
    """
    term = environment.get("TERM", "")
    if environment.get("COLORTERM") in ("truecolor", "24bit") or term.endswith("-direct"):
        return TRUE_COLOUR
    if any(name in term for name in _NAMES_WITH_256_COLOURS):
        return 256
    return 16


def describe_display(environment: Mapping[str, str]) -> Display:
    """Return what the terminal that is named in the environment can do when it is drawn on."""
    has_terminfo = _load_terminfo(environment.get("TERM", ""))
    erases = has_terminfo and bool(curses.tigetstr(_ERASE_CHARACTERS))
    erases_in_colour = erases and curses.tigetflag(_BACKGROUND_COLOUR_ERASE) > 0
    return Display(count_colours(environment), erases=erases, erases_in_colour=erases_in_colour)


def needs_plain(environment: Mapping[str, str]) -> bool:
    """Return whether to draw in ASCII only, as the terminal is old or its locale is not UTF-8."""
    if _OLD_TERMINAL.match(environment.get("TERM", "")):
        return True
    return "utf8" not in _locale_name(environment).lower().replace("-", "")


def encoding(environment: Mapping[str, str]) -> str:
    """Return the encoding of what the terminal sends. It is UTF-8 unless the locale names another.

    This goes by the locale's name, since SSH passes on the names of locales that the server lacks.
    """
    # A full name is LANGUAGE.CHARSET@MODIFIER, such as de_DE.ISO8859-15@euro.
    locale_name = _locale_name(environment)
    if "." not in locale_name:
        # This fills in the usual character set, so that de_DE becomes de_DE.ISO8859-1.
        locale_name = locale.normalize(locale_name)
    charset_and_modifier = locale_name.partition(".")[2]
    charset = charset_and_modifier.partition("@")[0]
    try:
        codec_name = codecs.lookup(charset).name
    except LookupError:
        return "utf-8"
    # UTF-8 reads all ASCII alike, and still reads a terminal that sends more than its locale says.
    return "utf-8" if codec_name == "ascii" else codec_name


def own_keys(term: str) -> dict[str, str]:
    """Return each sequence that terminfo lists for this terminal, with the name of its key.

    A sequence of a single byte is left out, as barcode scanners send those too.
    """
    if not _load_terminfo(term):
        return {}
    keys_by_sequence = {}
    for terminfo_name, key in _TERMINFO_KEYS.items():
        sequence = curses.tigetstr(terminfo_name) or b""
        if len(sequence) > 1:
            keys_by_sequence[sequence.decode("latin-1")] = key
    return keys_by_sequence


def _load_terminfo(term: str) -> bool:
    """Load the terminal's entry for `curses` to answer from. Return whether there is one."""
    try:
        curses.setupterm(term, _STANDARD_ERROR)
    except curses.error:
        return False
    return True


def _locale_name(environment: Mapping[str, str]) -> str:
    """Return the name of the locale that decides the character set."""
    if environment.get("LC_ALL"):
        return environment["LC_ALL"]
    # Python swaps a C locale for C.UTF-8 in LC_CTYPE as it starts, so that value proves nothing.
    ctype = environment.get("LC_CTYPE", "")
    if ctype and ctype != "C.UTF-8":
        return ctype
    return environment.get("LANG") or ctype
