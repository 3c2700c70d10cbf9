"""What the terminal sends and can show, from its environment and terminfo."""

import codecs
import curses
import locale
import re
from collections.abc import Mapping
from dataclasses import dataclass

_KEYS = {
    **{f"kf{number}": f"f{number}" for number in range(1, 13)},
    **{"kcuu1": "up", "kcud1": "down", "kcub1": "left", "kcuf1": "right"},
    **{"khome": "home", "kend": "end", "kpp": "pageup", "knp": "pagedown"},
    **{"kdch1": "delete", "kcbt": "shift+tab", "kent": "enter"},
}


@dataclass(frozen=True)
class Display:
    colours: int = 256
    # It can blank a run of cells, and do so in the present background colour.
    erases: bool = False
    erases_in_colour: bool = False


def colours(environment: Mapping[str, str]) -> int:
    """By name, since the server may have no terminfo entry for a newer terminal."""
    term = environment.get("TERM", "")
    if environment.get("COLORTERM") in ("truecolor", "24bit") or term.endswith("-direct"):
        return 1 << 24
    return 256 if re.search("256|kitty|alacritty|foot|wezterm|ghostty", term) else 16


def display(environment: Mapping[str, str]) -> Display:
    erases = _has_entry(environment.get("TERM", "")) and bool(curses.tigetstr("ech"))
    return Display(colours(environment), erases, erases and curses.tigetflag("bce") > 0)


def needs_plain(environment: Mapping[str, str]) -> bool:
    if re.match(r"vt[0-9]|dumb|wy|ansi$", environment.get("TERM", "")):
        return True
    return "utf8" not in _locale(environment).lower().replace("-", "")


def encoding(environment: Mapping[str, str]) -> str:
    """By the locale's name, since SSH passes on names of locales that the server lacks."""
    named = _locale(environment)
    full = named if "." in named else locale.normalize(named)
    try:
        found = codecs.lookup(full.partition(".")[2].partition("@")[0]).name
    except LookupError:
        return "utf-8"
    return "utf-8" if found == "ascii" else found


def own_keys(term: str) -> dict[str, str]:
    """Each sequence with its key. Single bytes are left out, as wands send those too."""
    if not _has_entry(term):
        return {}
    found = ((curses.tigetstr(code) or b"", key) for code, key in _KEYS.items())
    return {data.decode("latin-1"): key for data, key in found if len(data) > 1}


def _has_entry(term: str) -> bool:
    try:
        curses.setupterm(term, 2)
    except curses.error:
        return False
    return True


def _locale(environment: Mapping[str, str]) -> str:
    # Python swaps a C locale for C.UTF-8 in LC_CTYPE as it starts, so that value proves nothing.
    ctype = environment.get("LC_CTYPE", "")
    named = environment.get("LC_ALL") or (ctype if ctype != "C.UTF-8" else "")
    return named or environment.get("LANG") or ctype
