"""The time zones that a SIP2 date can name.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
"""

from datetime import timedelta, timezone, tzinfo

# The names of RFC 822, with the hours that each is ahead of UTC.
_NAMES = {
    "UT": 0,
    "UTC": 0,
    "GMT": 0,
    "Z": 0,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
# A military zone is one letter, and is from 1 to 12 hours ahead of UTC or behind it. RFC 822 prints
# their signs reversed, and is not followed in that. J is left out, because it means local time.
_LETTERS_AHEAD = {letter: hours for hours, letter in enumerate("ABCDEFGHIKLM", start=1)}
_LETTERS_BEHIND = {letter: -hours for hours, letter in enumerate("NOPQRSTUVWXY", start=1)}
_HOURS_AHEAD = _NAMES | _LETTERS_AHEAD | _LETTERS_BEHIND


def zone_named(name: str) -> tzinfo | None:
    """Return the zone with this name, or None for local time and for a name that is not known."""
    hours = _HOURS_AHEAD.get(name.strip().upper())
    if hours is None:
        return None
    return timezone(timedelta(hours=hours))
