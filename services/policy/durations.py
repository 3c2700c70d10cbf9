"""Lengths of time as an administrator writes them: 3d, 2h, 15m."""

import re

from services.basics.errors import BadInput

# By the first letter of the unit, with the largest first.
_MINUTES_IN_UNIT = {"d": 24 * 60, "h": 60, "m": 1}
_DURATION = re.compile(r"(?P<number>[0-9]{1,4}) ?(?P<unit>d|days?|h|hours?|m|min|minutes?)")


def parse_minutes(typed: str, *, field: str, examples: str) -> int:
    """Return how many minutes a length such as "2h" is. "none" is 0.

    If it cannot be read, the error names the `field` and offers the `examples`.
    """
    if typed.strip() in ("", "none", "0"):
        return 0
    match = _DURATION.fullmatch(typed)
    if not match:
        raise BadInput(f"{field.capitalize()} is like {examples} or none, not '{typed}'.", field)
    unit_letter = match["unit"][0]
    return int(match["number"]) * _MINUTES_IN_UNIT[unit_letter]


def show(minutes: int | None) -> str:
    """Write a length in the largest unit that divides it: 120 is "2h", and 90 is "90m"."""
    if not minutes:
        return "none"
    unit = next(unit for unit, size in _MINUTES_IN_UNIT.items() if minutes % size == 0)
    return f"{minutes // _MINUTES_IN_UNIT[unit]}{unit}"
