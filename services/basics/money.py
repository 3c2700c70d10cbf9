"""Reading and showing amounts of money. Everywhere else, an amount is a whole number of cents."""

import re
import unicodedata

from services.basics.errors import BadInput

# Amounts are stored in INTEGER columns, which have 32 bits on PostgreSQL. Any nine digits fit.
MAX_CENTS = 999_999_999
# Unicode's categories for currency signs and for spaces.
_CURRENCY_OR_SPACE = ("Sc", "Zs")
# Such as 12, 12.5 or 12,50.
_PLAIN = re.compile(r"(?P<units>[0-9]{0,12})(?:[.,](?P<cents>[0-9]{0,2}))?")
# Such as 1,500.00 or 1.500,00. A mark between thousands is accepted only if cents follow, after a
# different mark, because in "1,500" alone the comma could be a decimal point.
_GROUPED = re.compile(
    r"(?P<units>[0-9]{1,3}(?P<mark>[., '])[0-9]{3}(?:(?P=mark)[0-9]{3}){0,2})"
    r"(?!(?P=mark))[.,](?P<cents>[0-9]{1,2})"
)


def parse(text: str, field: str = "amount") -> int:
    """Return the cents in a typed amount such as 2.50 or €2,50, or raise BadInput."""
    signs = "".join(sign for sign in text if unicodedata.category(sign) in _CURRENCY_OR_SPACE)
    figure = text.strip().strip(signs)
    match = _PLAIN.fullmatch(figure) or _GROUPED.fullmatch(figure)
    if not match or not (match["units"] or match["cents"]):
        raise BadInput(f"'{text}' is not an amount. Type it like 2.50.", field)
    units = re.sub(r"\D", "", match["units"]) or "0"
    # Padded on the right, because 2.5 has fifty cents and not five.
    cents = (match["cents"] or "").ljust(2, "0")
    return checked(int(units) * 100 + int(cents), field)


def checked(cents: int, field: str = "amount") -> int:
    """Return the amount, or raise BadInput unless it is whole cents from 0 to `MAX_CENTS`."""
    if not isinstance(cents, int):
        raise BadInput(f"Give the {field} as a whole number of cents, not as {cents!r}.", field)
    if not 0 <= cents <= MAX_CENTS:
        raise BadInput(f"The {field} must be from 0.00 to {show(MAX_CENTS)}.", field)
    return cents


def show(cents: int) -> str:
    """Format an amount with two decimals and no currency sign, as in "-2.50"."""
    sign = "-" if cents < 0 else ""
    units, odd_cents = divmod(abs(cents), 100)
    return f"{sign}{units}.{odd_cents:02d}"


def show_balance(cents: int) -> str:
    """Put a patron's balance into words, such as "owes 2.50" or "1.00 in credit"."""
    if cents < 0:
        return f"{show(-cents)} in credit"
    if cents == 0:
        return "owes nothing"
    return f"owes {show(cents)}"
