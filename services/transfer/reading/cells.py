"""What a cell means. Whatever is in doubt, or already destroyed, raises with the cause."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from services.barcodes import cleaning, identify
from services.basics import dates, money, times
from services.basics.errors import BadInput
from services.basics.text import MAX_LENGTH, whole_number
from services.circulation import stock
from services.finding.code_checks import MAX_LENGTH as CODE_LENGTH
from services.transfer.reading.sheets import Cell

_NOTHING = {"", "-", "--", "—", "–", "?", "n/a", "na", "null", "none", "nan", "unknown", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|NUM!|DIV/0!|NULL!|##+)")
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,3})")
_DRESSED_NUMBER = re.compile(r"'?([0-9]+)[.,]00?|'([0-9]+)|([0-9]{1,3}(?:[,.'’][0-9]{3})+)")
_ISBN_LENGTH = 40
NUMERIC_DATE = re.compile(r"([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})\b")


def text(cell: Cell) -> str:
    if isinstance(cell, date):
        raise BadInput(
            f"a spreadsheet has made this the date {cell:%Y-%m-%d}. Type it again as text"
        )
    if not isinstance(cell, str):
        return str(int(cell)) if cell == int(cell) else str(cell)
    if len(cell) > MAX_LENGTH:
        raise BadInput(f"it is longer than {MAX_LENGTH} characters")
    if "\x00" in cell or (cell[:1] == "#" and _SPREADSHEET_ERROR.fullmatch(cell)):
        raise BadInput(f"it holds {'a NUL byte' if chr(0) in cell else 'the error ' + cell}")
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip("\u200b\ufeff ")


def meaningful_text(cell: Cell) -> str:
    """As text, with the usual ways of writing nothing made empty."""
    typed = text(cell)
    return "" if typed.lower() in _NOTHING else typed


def code(cell: Cell) -> str:
    typed = meaningful_text(cell)
    if not isinstance(cell, str) and len(typed) > 15:
        raise BadInput(f"a spreadsheet has rounded {typed}. Format the column as text")
    if typed.isalnum() and len(typed) <= CODE_LENGTH:
        return typed
    if number := _SCIENTIFIC.fullmatch(typed):
        digits = number[1] + (number[2] or "")
        if len(digits) != int(number[3]) + 1:
            raise BadInput(
                f"a spreadsheet has cut {typed} short, and its digits are lost. Export it "
                "again as text"
            )
        return digits
    if dressed := _DRESSED_NUMBER.fullmatch(typed):
        return re.sub(r"\D", "", dressed[1] or dressed[2] or dressed[3])
    if "\ufffd" in typed:
        raise BadInput("it has a byte that is not text. Mend it, or name the --encoding")
    if cleaning.is_stripe(typed) or typed.startswith("/") or len(typed) > CODE_LENGTH:
        raise BadInput(
            f"a code cannot be a card's stripe, start with / or pass {CODE_LENGTH} characters"
        )
    return typed if cleaning.key(typed) else ""


def isbn(cell: Cell) -> str:
    """Normalised if it is valid, and otherwise as it came."""
    typed = meaningful_text(cell).strip("[]")
    if not typed:
        return ""
    first = re.match(
        r"(?i)(?:isbn(?:-?1[03])?:? *)?([0-9][-0-9 ]{6,}[0-9x])(?: *[(,;:|].*)?$", typed
    )
    number = (
        first[1]
        if first and not _DRESSED_NUMBER.fullmatch(typed)
        else code(typed[:CODE_LENGTH].lstrip("/;%"))
    )
    readings = identify(number.zfill(10) if len(number) > 7 else number, ["isbn"]).readings
    if not readings and len(typed) > _ISBN_LENGTH:
        raise BadInput(f"'{typed[:_ISBN_LENGTH]}...' is not an ISBN")
    return readings[0].code if readings else typed


def price(cell: Cell) -> int | None:
    if isinstance(cell, str) and not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)  # Full-width digits.
    if isinstance(cell, str) and _SCIENTIFIC.fullmatch(cell) and len(cell) < 30:
        cell = min(float(cell.replace(",", ".")), 1e15)
    if isinstance(cell, int | float):
        return money.checked(int(Decimal(str(round(cell, 2))) * 100))
    typed = re.sub(
        r"^[A-Za-z]{1,3}\.? ?(?=[$0-9])|(?<=[0-9 ])[^\W\d]{2,3}\.?$|[.,]-$",
        "",
        meaningful_text(cell),
    )
    if re.search(r"^\D*[0-9]{1,3}[.,][0-9]{3}\D*$", typed):
        raise BadInput(f"'{cell}' could be thousands or a fraction. Write it with two decimals")
    typed = re.sub(r"(?<=[.,][0-9]{2})00+$", "", typed.replace("\u202f", " ").replace("’", "'"))
    return money.parse(typed) if typed else None


def balance(cell: Cell) -> int | None:
    """Credit has a minus sign, or is in brackets as accountants write it."""
    if isinstance(cell, int | float):
        return (price(abs(cell)) or 0) * (-1 if cell < 0 else 1)
    typed = meaningful_text(cell)
    bare = re.sub(r"^(\D?)[-−]|^\((?=.*\)$)|\)$", r"\1", typed)
    cents = price(bare)
    return cents if cents is None or bare == typed else -cents


def count(cell: Cell) -> int | None:
    typed = re.sub(
        r"[.,]00?$|[, ](?=[0-9]{3}$)", "", unicodedata.normalize("NFKC", meaningful_text(cell))
    )
    if _SCIENTIFIC.fullmatch(typed):
        typed = f"{float(typed.replace(',', '.')):.10g}"
    return whole_number(typed, "count", 0, stock.MOST) if typed else None


def year(cell: Cell) -> int | None:
    if isinstance(cell, date):
        return cell.year
    if not (typed := meaningful_text(cell)) or typed.lower() in ("n.d.", "0"):
        return None
    if typed.startswith("0101-"):  # Calibre's way of saying that it is not known.
        return None
    typed = re.sub(r"^([12])\s(?=[0-9]{3}$)", r"\1", typed)
    number = code(typed) if _DRESSED_NUMBER.fullmatch(typed) else typed
    found = re.fullmatch(r"[0-9]{1,4}", number) or re.search(
        r"(?<![0-9])[12][0-9]{3}(?![0-9])", number
    )
    if not found:
        raise BadInput(f"'{typed}' is not a year")
    return int(found[0]) or None


def day(cell: Cell, *, month_first: bool) -> date | None:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    typed = re.sub(r"[T ,]+[0-9]{1,2}:[0-9]{2}.*$", "", meaningful_text(cell))
    if not typed or re.search(r"(?i)^0000-00-00$|^never$|\b9999\b", typed):
        return None
    if re.fullmatch(r"[2-6][0-9]{4}(\.[0-9]+)?", typed):  # A spreadsheet's own count of days.
        return date(1899, 12, 30) + timedelta(int(typed[:5]))
    typed = re.sub(r"^((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])$", r"\1-\2-\3", typed)
    try:
        # What depends on the day it is read, such as "14 May", is no date for a record.
        found = {
            dates.parse(typed, today, month_first=month_first)
            for today in (date(2000, 1, 1), date(2004, 1, 1))
        }
    except dates.OutOfRange:
        raise
    except BadInput:
        found = set()
    if len(found) != 1:
        raise BadInput(f"'{typed}' is not a date with a day, a month and a year")
    return found.pop()


def moment(cell: Cell, *, month_first: bool) -> date | None:
    """A datetime if it has a time of day, with a zone only if the file gives one."""
    if isinstance(cell, date):
        return cell
    typed = meaningful_text(cell)
    if re.match(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:", typed):
        with suppress(ValueError):
            given = datetime.fromisoformat(typed)
            return day(typed, month_first=month_first) and given.replace(microsecond=0)
    if (found := day(typed, month_first=month_first)) is None:
        return None
    if part := re.fullmatch(r"[0-9]{5}(\.[0-9]+)", typed):
        return datetime.combine(found, time()) + timedelta(minutes=round(float(part[1]) * 1440))
    if clock := re.search(r"[T ,]([0-9]{1,2}:[0-9]{2})[:.0-9]*\s?([ap]m)?", typed, re.I):
        try:
            return datetime.combine(found, times.time_of_day(clock[1] + (clock[2] or "").lower()))
        except ValueError:
            raise BadInput(f"'{typed}' has no such time of day") from None
    return found


def entries(cell: Cell) -> list[str]:
    parts = re.split(r"(?<!\\);", text(cell))
    return [part.strip().replace("\\;", ";") for part in parts if part.strip()]


def natural_order(name: str) -> str:
    """Eliot, George is George Eliot."""
    last, _, rest = name.partition(",")
    first, _, suffix = rest.partition(",")
    return " ".join(filter(None, map(str.strip, (first, last, suffix))))
