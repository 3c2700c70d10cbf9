"""Reading one cell as text, a code, an ISBN, money, a count or a date.

Spreadsheets change what is typed into them. Each function undoes what it safely can. If a value is
in doubt or is already destroyed, it raises BadInput with the cause.
"""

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

# The usual ways to write that a cell has no value, in lower case.
_NOTHING = {"", "-", "--", "—", "–", "?", "n/a", "na", "null", "none", "nan", "unknown", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|NUM!|DIV/0!|NULL!|##+)")
# Such as 3.12E+13. The groups are the first digit, the other digits and the exponent.
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,3})")
# A whole number that a spreadsheet has formatted: 1234.00, '1234 or 1,234.
_FORMATTED_NUMBER = re.compile(r"'?([0-9]+)[.,]00?|'([0-9]+)|([0-9]{1,3}(?:[,.'’][0-9]{3})+)")
# A spreadsheet keeps only this many digits of a number.
_EXACT_DIGITS = 15

# The number in "ISBN-13: 978-0-306-40615-7 (pbk.)", or the first of a list.
_LEADING_ISBN = re.compile(
    r"(?i)(?:isbn(?:-?1[03])?:? *)?([0-9][-0-9 ]{6,}[0-9x])(?: *[(,;:|].*)?$"
)
_LONGEST_INVALID_ISBN = 40

# The letters in "USD 12" or "12 kr.", and the ending of "12,-".
_CURRENCY_WORDS = re.compile(r"^[A-Za-z]{1,3}\.? ?(?=[$0-9])|(?<=[0-9 ])[^\W\d]{2,3}\.?$|[.,]-$")
# Such as 1,250 or 1.250, whose meaning depends on the country.
_THOUSANDS_OR_FRACTION = re.compile(r"^\D*[0-9]{1,3}[.,][0-9]{3}\D*$")
# The last two zeros of 12.5000.
_ZEROS_AFTER_CENTS = re.compile(r"(?<=[.,][0-9]{2})00+$")
# A minus sign, perhaps after a currency symbol (group 1), or brackets around the whole amount.
_CREDIT_MARKS = re.compile(r"^(\D?)[-−]|^\((?=.*\)$)|\)$")
# The ".00" of 12.00, or the comma of 1,200.
_ZERO_FRACTION_OR_SEPARATOR = re.compile(r"[.,]00?$|[, ](?=[0-9]{3}$)")

# Such as 03/04/2027, where either of the first two groups may be the month.
NUMERIC_DATE = re.compile(r"([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?([0-9]{4}|[0-9]{2})\b")
_YEAR_IN_TEXT = re.compile(r"(?<![0-9])[12][0-9]{3}(?![0-9])")
_TRAILING_TIME = re.compile(r"[T ,]+[0-9]{1,2}:[0-9]{2}.*$")
# The ways to write "no such date", which include any day in the year 9999.
_NEVER = re.compile(r"(?i)^0000-00-00$|^never$|\b9999\b")
_UNPUNCTUATED_DATE = re.compile(r"^((?:19|20)[0-9]{2})([01][0-9])([0-3][0-9])$")
_ISO_DATE_AND_TIME = re.compile(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:")
_TIME_OF_DAY = re.compile(r"[T ,]([0-9]{1,2}:[0-9]{2})[:.0-9]*\s?([ap]m)?", re.I)
# A spreadsheet stores a date as the days since this one, and a time as a fraction of a day.
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_SPREADSHEET_DAYS = re.compile(r"([2-6][0-9]{4})(\.[0-9]+)?")
_MINUTES_IN_A_DAY = 24 * 60


def text(cell: Cell) -> str:
    """Return a cell as text that is fit to store, with its accents in one standard form."""
    if isinstance(cell, date):
        raise BadInput(
            f"a spreadsheet has made this the date {cell:%Y-%m-%d}. Type it again as text"
        )
    if not isinstance(cell, str):
        return str(int(cell)) if cell == int(cell) else str(cell)
    if len(cell) > MAX_LENGTH:
        raise BadInput(f"it is longer than {MAX_LENGTH} characters")
    if "\x00" in cell:
        raise BadInput("it holds a NUL byte")
    if cell[:1] == "#" and _SPREADSHEET_ERROR.fullmatch(cell):
        raise BadInput(f"it holds the error {cell}")
    if cell.isascii():
        return cell
    # No-break spaces become plain ones, and invisible marks at either end are dropped.
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip("\u200b\ufeff ")


def meaningful_text(cell: Cell) -> str:
    """Return a cell as text, or "" if it is a usual way to write nothing, such as "n/a"."""
    typed = text(cell)
    return "" if typed.lower() in _NOTHING else typed


def code(cell: Cell) -> str:
    """Return a barcode, card number or patron ID, without a spreadsheet's number formatting.

    A code that has lost digits is refused, because it could be taken for somebody else's.
    """
    typed = meaningful_text(cell)
    if not isinstance(cell, str) and len(typed) > _EXACT_DIGITS:
        raise BadInput(f"a spreadsheet has rounded {typed}. Format the column as text")
    if typed.isalnum() and len(typed) <= CODE_LENGTH:
        return typed
    if scientific := _SCIENTIFIC.fullmatch(typed):
        digits = scientific[1] + (scientific[2] or "")
        exponent = int(scientific[3])
        # 1.234E+3 still has all four of its digits, but 1.2E+3 has lost two.
        if len(digits) != exponent + 1:
            raise BadInput(
                f"a spreadsheet has cut {typed} short, and its digits are lost. Export it "
                "again as text"
            )
        return digits
    if formatted := _FORMATTED_NUMBER.fullmatch(typed):
        return re.sub(r"\D", "", formatted[1] or formatted[2] or formatted[3])
    if "\ufffd" in typed:
        raise BadInput("it has a byte that is not text. Mend it, or name the --encoding")
    # At the desk, a line that begins with / is a command, so such a code could not be scanned.
    if cleaning.is_stripe(typed) or typed.startswith("/") or len(typed) > CODE_LENGTH:
        raise BadInput(
            f"a code cannot be a card's stripe, start with / or pass {CODE_LENGTH} characters"
        )
    # A cell of nothing but spaces and control characters holds no code.
    return typed if cleaning.key(typed) else ""


def isbn(cell: Cell) -> str:
    """Return a valid ISBN in its 13-digit form, and an invalid one as it was written."""
    # LibraryThing puts an ISBN in square brackets.
    typed = meaningful_text(cell).strip("[]")
    if not typed:
        return ""
    leading = _LEADING_ISBN.match(typed)
    if leading and not _FORMATTED_NUMBER.fullmatch(typed):
        number = leading[1]
    else:
        # These first characters would make `code` refuse it as a command or a card's stripe.
        number = code(typed[:CODE_LENGTH].lstrip("/;%"))
    if len(number) > 7:  # A spreadsheet may have dropped a ten-digit ISBN's leading zeros.
        number = number.zfill(10)
    readings = identify(number, ["isbn"]).readings
    if readings:
        return readings[0].code
    if len(typed) > _LONGEST_INVALID_ISBN:
        raise BadInput(f"'{typed[:_LONGEST_INVALID_ISBN]}...' is not an ISBN")
    return typed


def price(cell: Cell) -> int | None:
    """Return an amount of money in cents, or None for an empty cell. The currency is ignored."""
    if isinstance(cell, str) and not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)  # This makes full-width digits plain.
    if isinstance(cell, str) and _SCIENTIFIC.fullmatch(cell) and len(cell) < 30:
        # The cap keeps a huge exponent finite, so that it is refused as too much money.
        cell = min(float(cell.replace(",", ".")), 1e15)
    if isinstance(cell, int | float):
        return money.checked(int(Decimal(str(round(cell, 2))) * 100))
    typed = _CURRENCY_WORDS.sub("", meaningful_text(cell))
    if _THOUSANDS_OR_FRACTION.search(typed):
        raise BadInput(f"'{cell}' could be thousands or a fraction. Write it with two decimals")
    # A narrow space or a curly apostrophe can separate thousands. Each is made plain.
    typed = typed.replace("\u202f", " ").replace("’", "'")
    typed = _ZEROS_AFTER_CENTS.sub("", typed)
    return money.parse(typed) if typed else None


def balance(cell: Cell) -> int | None:
    """Return what a patron owes in cents, or None for an empty cell.

    Credit is negative. A file gives it a minus sign, or brackets as accountants do.
    """
    if isinstance(cell, int | float):
        amount = price(abs(cell)) or 0
        return -amount if cell < 0 else amount
    typed = meaningful_text(cell)
    unsigned = _CREDIT_MARKS.sub(r"\1", typed)
    cents = price(unsigned)
    if cents is None:
        return None
    is_credit = unsigned != typed
    return -cents if is_credit else cents


def count(cell: Cell) -> int | None:
    """Return a whole number of things, or None for an empty cell.

    The upper limit is that of a bin, which is one item record for many things, such as cables.
    """
    typed = unicodedata.normalize("NFKC", meaningful_text(cell))
    typed = _ZERO_FRACTION_OR_SEPARATOR.sub("", typed)
    if _SCIENTIFIC.fullmatch(typed):
        typed = f"{float(typed.replace(',', '.')):.10g}"
    return whole_number(typed, "count", 0, stock.MOST_IN_A_BIN) if typed else None


def year(cell: Cell) -> int | None:
    """Return the year in a cell such as "1998" or "c1998.", or None if it is not known."""
    if isinstance(cell, date):
        return cell.year
    typed = meaningful_text(cell)
    if typed.lower() in ("", "n.d.", "0"):
        return None
    if typed.startswith("0101-"):  # Calibre's way of saying that it is not known.
        return None
    typed = re.sub(r"^([12])\s(?=[0-9]{3}$)", r"\1", typed)  # "1 998" is 1998.
    number = code(typed) if _FORMATTED_NUMBER.fullmatch(typed) else typed
    match = re.fullmatch(r"[0-9]{1,4}", number) or _YEAR_IN_TEXT.search(number)
    if not match:
        raise BadInput(f"'{typed}' is not a year")
    # A year of 0000 means that it is not known.
    return int(match[0]) or None


def day(cell: Cell, *, month_first: bool) -> date | None:
    """Return a cell's date without any time of day, or None if it is empty or means "never"."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    typed = _TRAILING_TIME.sub("", meaningful_text(cell))
    if not typed or _NEVER.search(typed):
        return None
    if days := _SPREADSHEET_DAYS.fullmatch(typed):
        return _SPREADSHEET_DAY_ZERO + timedelta(days=int(days[1]))
    typed = _UNPUNCTUATED_DATE.sub(r"\1-\2-\3", typed)
    try:
        # "14 May" depends on the day on which it is read, so it is no date for a record.
        # Reading the text as if on two different days shows that up.
        readings = {
            dates.parse(typed, today, month_first=month_first)
            for today in (date(2000, 1, 1), date(2004, 1, 1))
        }
    # This is a kind of BadInput too, but its own message says more than the one below.
    except dates.OutOfRange:
        raise
    except BadInput:
        readings = set()
    if len(readings) != 1:
        raise BadInput(f"'{typed}' is not a date with a day, a month and a year")
    return readings.pop()


def moment(cell: Cell, *, month_first: bool) -> date | None:
    """Return a datetime if the cell has a time of day, and otherwise what `day` returns.

    The datetime has a zone only if the file gives one.
    """
    if isinstance(cell, date):
        return cell
    typed = meaningful_text(cell)
    if _ISO_DATE_AND_TIME.match(typed):
        with suppress(ValueError):
            instant = datetime.fromisoformat(typed)
            # `day` refuses a date that is out of range, and knows those that mean "never".
            if day(typed, month_first=month_first) is None:
                return None
            return instant.replace(microsecond=0)
    whole_day = day(typed, month_first=month_first)
    if whole_day is None:
        return None
    if fraction_of_day := re.fullmatch(r"[0-9]{5}(\.[0-9]+)", typed):
        minutes = round(float(fraction_of_day[1]) * _MINUTES_IN_A_DAY)
        return datetime.combine(whole_day, time()) + timedelta(minutes=minutes)
    if clock := _TIME_OF_DAY.search(typed):
        am_or_pm = (clock[2] or "").lower()
        try:
            return datetime.combine(whole_day, times.time_of_day(clock[1] + am_or_pm))
        except ValueError:
            raise BadInput(f"'{typed}' has no such time of day") from None
    return whole_day


def entries(cell: Cell) -> list[str]:
    """Split a cell at its semicolons. One that follows a backslash is part of an entry."""
    parts = re.split(r"(?<!\\);", text(cell))
    return [part.strip().replace("\\;", ";") for part in parts if part.strip()]


def natural_order(name: str) -> str:
    """Turn "Eliot, George" into "George Eliot". A suffix after a second comma stays last."""
    last, _, rest = name.partition(",")
    first, _, suffix = rest.partition(",")
    parts = [first.strip(), last.strip(), suffix.strip()]
    return " ".join(part for part in parts if part)
