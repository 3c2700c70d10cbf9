"""The barcode schemes, which are the ways of numbering labels and cards that circdesk can read.

To add one, write its reader and list it in `SCHEMES`. A reader returns None if the code does not
have its scheme's shape, a `Misread` if it has the shape but is not valid, and otherwise a reading.

The usual scheme is the 14-digit library number, called "codabar" after the way it is printed. In
`3 1234 00000001 C`, 3 is the type of label, 1234 is the agency (the library that issued it), the
next eight digits are a serial number, and C is a check digit.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from stdnum import isbn, luhn


class CodeKind(StrEnum):
    """What a code stands for."""

    ITEM = "item"
    PATRON = "patron"
    TITLE = "title"
    # A label that is scanned in place of pressing a key.
    COMMAND = "command"
    # The scheme is used both for items and for patrons.
    UNKNOWN = "unknown"


LIBRARY_NUMBER_LENGTH = 14
# The first digit of a library number.
LABEL_TYPES: dict[str, int] = {CodeKind.COMMAND: 1, CodeKind.PATRON: 2, CodeKind.ITEM: 3}
AGENCY_DIGITS = slice(1, 5)
SERIAL_DIGITS = slice(5, 13)
# What each command label does, by its serial number.
COMMAND_LABELS = {1: "checkout", 2: "returns", 3: "next", 4: "undo", 5: "renew"}

_KIND_BY_FIRST_DIGIT = {str(digit): kind for kind, digit in LABEL_TYPES.items()}
# These turn the bytes of digits into what each adds to a Luhn sum, as it is and when doubled.
_LUHN_PLAIN = bytes.maketrans(b"0123456789", bytes(range(10)))
_LUHN_DOUBLED = bytes.maketrans(b"0123456789", bytes((0, 2, 4, 6, 8, 1, 3, 5, 7, 9)))

_BRISTOL_NUMBER = re.compile(r"1(?P<digits>[0-9]{8})(?P<check>[0-9X])")
_BRISTOL_WEIGHTS = (7, 8, 4, 6, 3, 5, 2, 1)
# The barcode on a book can have two or five more digits after its ISBN, such as for the price.
_ISBN = re.compile(r"(?P<isbn10>[0-9]{9}[0-9X])|(?P<isbn13>97[89][0-9]{10})(?:[0-9]{2}|[0-9]{5})?")
PREFIXED_LENGTH = 5
_PLAIN_KIND_BY_LENGTH = {6: CodeKind.ITEM, 8: CodeKind.PATRON, 9: CodeKind.PATRON}


@dataclass(frozen=True)
class SchemeReading:
    """A code that is valid in one scheme, and the `CodeKind` that it stands for there."""

    scheme: str
    kind: str
    code: str


@dataclass(frozen=True)
class Misread:
    """A code that has the right shape for a scheme, but is not valid in it."""

    problem: str


def _read_library_number(code: str) -> SchemeReading | Misread | None:
    if len(code) != LIBRARY_NUMBER_LENGTH or not _is_digits(code):
        return None
    if not _passes_luhn_check(code):
        return _wrong_check_digit("a library label")
    kind = _KIND_BY_FIRST_DIGIT.get(code[0])
    if kind is None:
        return Misread("Not a library label: those start with 1, 2 or 3")
    return SchemeReading("codabar", kind, code)


def _read_bristol_number(code: str) -> SchemeReading | Misread | None:
    """Read a 1, eight digits, and a check digit that makes their weighted sum a multiple of 11."""
    match = _BRISTOL_NUMBER.fullmatch(code)
    if not match:
        return None
    digits_and_weights = zip(match["digits"], _BRISTOL_WEIGHTS, strict=True)
    weighted_sum = sum(int(digit) * weight for digit, weight in digits_and_weights)
    check_value = 10 if match["check"] == "X" else int(match["check"])
    if (weighted_sum + check_value) % 11 != 0:
        return _wrong_check_digit("a Bristol number")
    return SchemeReading("bristol", CodeKind.UNKNOWN, code)


def _read_isbn(code: str) -> SchemeReading | Misread | None:
    """Read an ISBN of either length. The reading always has the 13-digit form."""
    match = _ISBN.fullmatch(code.replace("-", ""))
    if not match:
        return None
    number = match["isbn10"] or match["isbn13"]
    if not isbn.is_valid(number):
        return _wrong_check_digit("an ISBN")
    return SchemeReading("isbn", CodeKind.TITLE, isbn.to_isbn13(number))


def _read_prefixed_number(code: str) -> SchemeReading | None:
    """Read a five-digit label, whose leading digits can stand for a discipline such as English."""
    if len(code) == PREFIXED_LENGTH and _is_digits(code):
        return SchemeReading("prefixed", CodeKind.ITEM, code)
    return None


def _read_plain_number(code: str) -> SchemeReading | None:
    """Read a number that has no check digit, and guess from its length what it stands for."""
    kind = _PLAIN_KIND_BY_LENGTH.get(len(code))
    if kind and _is_digits(code):
        return SchemeReading("plain", kind, code)
    return None


SCHEMES: dict[str, Callable[[str], SchemeReading | Misread | None]] = {
    "codabar": _read_library_number,
    "bristol": _read_bristol_number,
    "isbn": _read_isbn,
    "prefixed": _read_prefixed_number,
    "plain": _read_plain_number,
}
# These have no check digit, so any number of the right length fits them.
LENGTH_ONLY_SCHEMES = ("plain", "prefixed")


def library_label(label_type: int, agency: str, serial: int) -> str:
    """Return the 14-digit library number that has these parts, with its check digit."""
    digits = f"{label_type}{agency}{serial:08d}"
    return digits + str(luhn.calc_check_digit(digits))


def agency_of(reading: SchemeReading) -> str | None:
    """Return the four digits of the library that issued a code, if it is a library number."""
    if reading.scheme != "codabar":
        return None
    return reading.code[AGENCY_DIGITS]


def command_of(reading: SchemeReading) -> str | None:
    """Return the name of the command that a code stands for, if it is a command label."""
    if reading.kind != CodeKind.COMMAND:
        return None
    return COMMAND_LABELS.get(int(reading.code[SERIAL_DIGITS]))


def _wrong_check_digit(description: str) -> Misread:
    return Misread(f"Wrong check digit for {description}: probably misread. Scan it again")


def _is_digits(code: str) -> bool:
    """Whether it holds only 0 to 9. `str.isdigit` alone takes the digits of other scripts too."""
    return code.isascii() and code.isdigit()


def _passes_luhn_check(code: str) -> bool:
    """Whether the digits add up to a multiple of ten, with every second from the right doubled.

    This works on bytes for speed. An import checks every label, and `stdnum` takes ten times as
    long.
    """
    digits = code.encode()
    plain_values = digits[::-2].translate(_LUHN_PLAIN)
    doubled_values = digits[-2::-2].translate(_LUHN_DOUBLED)
    return (sum(plain_values) + sum(doubled_values)) % 10 == 0
