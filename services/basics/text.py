"""People's text: checked on the way in, folded for searching, made harmless on the way out."""

import re
from collections.abc import Sequence

from models import spelling
from services.basics.errors import BadInput

MAX_LENGTH = 2000
_LONGEST_WORD = 30
_LONGEST_EMAIL = 254
# The columns for searching and sorting, which are worked out from a title or a name.
SEARCH_COLUMNS = ("words", "letters", "terms")
# Controls, line breaks, half characters, and the marks that reverse the rest of a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# What a database cannot hold: NUL, and the stand-ins for bytes that were not valid text.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_WORD = re.compile(r"[^\W_]+")
_ANSWERS = {"yes": True, "no": False, "on": True, "off": False, "true": True, "false": False}


def printable(text: str) -> str:
    """Return the text as one line that can send no command to a terminal or a printer."""
    return _UNPRINTABLE.sub(" ", text)


def fold(text: str) -> str:
    """Return the words of the text without case, accents or punctuation, to sort or compare by."""
    # Apostrophes go first, so that O'Brien stays one word.
    bare_text = spelling.bare(text).replace("'", "").replace("’", "")
    return " ".join(_WORD.findall(bare_text))


def checked(text: str, field: str, *, required: bool = False, limit: int = MAX_LENGTH) -> str:
    """Return a field's text, stripped, or raise BadInput if it cannot be stored."""
    label = field.replace("_", " ")
    text = require_text(text, field).strip()
    if required and not printable(text).strip():
        raise BadInput(f"The {label} is missing.", field)
    if len(text) > limit:
        raise BadInput(f"The {label} is longer than {limit} characters.", field)
    if _UNSTORABLE.search(text):
        raise BadInput(f"The {label} holds bytes that are not text. Type it again.", field)
    return text


def checked_word(text: str, field: str) -> str:
    """Return an item's kind or a patron's category as one lower-case word, or raise BadInput.

    Spaces become hyphens, because a loan rule has to name it in one word.
    """
    typed = checked(text, field, required=True, limit=_LONGEST_WORD)
    word = "-".join(typed.lower().split())
    if not re.fullmatch(r"[\w-]+", word):
        raise BadInput(f"The {field} can hold only letters, digits and hyphens.", field)
    return word


def checked_email(text: str) -> str:
    """Return an e-mail address in lower case, or raise BadInput. It may be empty."""
    address = checked(text, "email", limit=_LONGEST_EMAIL).lower()
    if address and not re.fullmatch(r"[^@\s]+@[^@\s]+", printable(address)):
        raise BadInput(f"{address} is not an e-mail address.", "email")
    return address


def chosen(text: str, field: str, options: Sequence[str]) -> str:
    """Return the text in lower case, or raise BadInput if it is not one of the options."""
    choice = require_text(text, field).strip().lower()
    if choice not in options:
        raise BadInput(f"The {field} must be one of: {', '.join(options)}. Not '{text}'.", field)
    return choice


def whole_number(text: str, field: str, low: int, high: int) -> int:
    """Read a whole number from `low` to `high`, both included, or raise BadInput."""
    is_number = re.fullmatch(r"[0-9]{1,9}", text.strip())
    if not is_number or not low <= int(text) <= high:
        raise BadInput(f"The {field} must be a number from {low} to {high}, not '{text}'.", field)
    return int(text)


def yes_or_no(text: str, field: str) -> bool:
    """Read an answer such as yes, no, on or off, or raise BadInput."""
    answer = chosen(text, field, list(_ANSWERS))
    return _ANSWERS[answer]


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, as in "1 loan" or "3 loans".

    `plural` is needed only for a noun that does not just add an "s", such as "copies".
    """
    if number == 1:
        return f"{number} {noun}"
    if plural:
        return f"{number} {plural}"
    return f"{number} {noun}s"


def with_quantity(count: int, name: str) -> str:
    """Return a name with its quantity, as in "3 x Cable", or the name alone if there is one."""
    return name if count == 1 else f"{count} x {name}"


def title_words(title: str, authors: Sequence[str]) -> str:
    """Return the text that a title is sorted on."""
    return fold(" ".join((title, *authors)))


def title_keys(title: str, authors: Sequence[str]) -> dict[str, str]:
    """Return the values of the columns that a title is searched and sorted on."""
    return {"words": title_words(title, authors), **spelling.of_title(title, authors)}


def patron_keys(first_name: str, last_name: str) -> dict[str, str]:
    """Return the values of the columns that a patron is searched and sorted on."""
    return {"words": fold(f"{last_name} {first_name}"), **spelling.of_patron(first_name, last_name)}


def matches_filter(text: str, typed: str) -> bool:
    """Return whether the text contains every typed word, ignoring case, accents and punctuation.

    This filters lists that are not in the database, and so cannot use its search index.
    """
    letters = "".join(spelling.pieces(text))
    return all(piece in letters for piece in spelling.pieces(typed))


def as_sequence(texts: str | Sequence[str]) -> Sequence[str]:
    """Return the texts as a sequence, taking a lone string as one entry and not as its letters."""
    return (texts,) if isinstance(texts, str) else texts


def require_text(text: object, field: str) -> str:
    """Return the value if it is a string, or raise BadInput. A script can pass anything."""
    if not isinstance(text, str):
        raise BadInput(f"Give the {field.replace('_', ' ')} as text, not as {text!r}.", field)
    return text
