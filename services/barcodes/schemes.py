"""The kinds of code. To add one, write its reader and list it in `SCHEMES`."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from stdnum import isbn, luhn

_PLAIN = bytes.maketrans(b"0123456789", bytes(range(10)))
_DOUBLED = bytes.maketrans(b"0123456789", bytes((0, 2, 4, 6, 8, 1, 3, 5, 7, 9)))
_ISBN = re.compile(r"([0-9]{9}[0-9X])|(97[89][0-9]{10})(?:[0-9]{2}|[0-9]{5})?")


@dataclass(frozen=True)
class SchemeReading:
    scheme: str
    kind: str
    code: str


@dataclass(frozen=True)
class Misread:
    """The right shape for a scheme, but not valid in it."""

    problem: str


def _failed(what: str) -> Misread:
    return Misread(f"Wrong check digit for {what}: probably misread. Scan it again")


def _is_digits(code: str) -> bool:
    return code.isascii() and code.isdigit()


def _luhn_sum(digits: bytes) -> int:
    """An import checks every label, and the library's own takes ten times as long."""
    return sum(digits[::-2].translate(_PLAIN)) + sum(digits[-2::-2].translate(_DOUBLED))


def _codabar(code: str) -> SchemeReading | Misread | None:
    if len(code) != 14 or not _is_digits(code):
        return None
    if _luhn_sum(code.encode()) % 10:
        return _failed("a library label")
    kind = {"1": "command", "2": "patron", "3": "item"}.get(code[0])
    if kind is None:
        return Misread("Not a library label: those start with 1, 2 or 3")
    return SchemeReading("codabar", kind, code)


def _bristol(code: str) -> SchemeReading | Misread | None:
    if len(code) != 10 or not re.fullmatch(r"1[0-9]{8}[0-9X]", code):
        return None
    total = sum(
        int(digit) * int(weight) for digit, weight in zip(code[1:9], "78463521", strict=True)
    )
    if code[9] != "0123456789X"[-total % 11]:
        return _failed("a Bristol number")
    return SchemeReading("bristol", "unknown", code)


def _isbn(code: str) -> SchemeReading | Misread | None:
    match = _ISBN.fullmatch(code.replace("-", ""))
    if not match:
        return None
    number = match[1] or match[2]
    if not isbn.is_valid(number):
        return _failed("an ISBN")
    return SchemeReading("isbn", "title", isbn.to_isbn13(number))


def _prefixed(code: str) -> SchemeReading | None:
    return SchemeReading("prefixed", "item", code) if len(code) == 5 and _is_digits(code) else None


def _plain(code: str) -> SchemeReading | None:
    kind = {6: "item", 8: "patron", 9: "patron"}.get(len(code))
    return SchemeReading("plain", kind, code) if kind and _is_digits(code) else None


SCHEMES: dict[str, Callable[[str], SchemeReading | Misread | None]] = {
    "codabar": _codabar,
    "bristol": _bristol,
    "isbn": _isbn,
    "prefixed": _prefixed,
    "plain": _plain,
}
# Type 1 labels, by serial number.
COMMAND_LABELS = {1: "checkout", 2: "returns", 3: "next", 4: "undo", 5: "renew"}


def library_label(label_type: int, agency: str, serial: int) -> str:
    digits = f"{label_type}{agency}{serial:08d}"
    return digits + str(luhn.calc_check_digit(digits))


def agency_of(reading: SchemeReading) -> str | None:
    return reading.code[1:5] if reading.scheme == "codabar" else None


def command_of(reading: SchemeReading) -> str | None:
    return COMMAND_LABELS.get(int(reading.code[5:13])) if reading.kind == "command" else None
