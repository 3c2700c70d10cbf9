"""Taking off what barcode wands and card readers wrap around a code, and telling codes from text.

A wand is a barcode scanner. It can put an AIM prefix such as `]C0` in front, which names the type
of barcode, or can send Codabar's start and stop letters. A card reader sends the tracks of a
magnetic stripe: the first begins with `%`, the second with `;`, and each ends with `?`.
"""

import re

from stdnum import luhn

from services.basics.text import printable

# What is shown in place of a magnetic stripe.
STRIPE = "(card swipe)"
# What stands in the text for a byte that could not be read.
UNREADABLE = "\ufffd"

_AIM_PREFIX = re.compile(r"^\][A-Z].")
# Such as A1234B.
_START_AND_STOP = re.compile(r"[A-D](?P<number>[0-9][-0-9$:/.+]*)[A-D]")
# A campus card's first track, %NUMBER^ROLE?, which its second track may follow.
_CAMPUS_TRACK = re.compile(r"%(?P<number>[0-9]{13})\^[^?]*\?(?:;.*)?")
# A second track that holds only a number, ;NUMBER?, which may come after any first track.
_TRACK_TWO = re.compile(r"(?:%[^?]*\?)?;(?P<number>[0-9]+)\?")
# Any sign of a track. It need not be at the start of the text, as a swipe can follow a stray key.
_ANY_TRACK = re.compile(r"^[%;]|%B?[0-9]{8}|;[0-9]{8}|[0-9]{12}[=^]")
_WHOLE_TRACK_NUMBER = re.compile(r"[%;]B?[0-9]{12,}[=^?]", re.IGNORECASE)
_FIGURE = re.compile(
    # A date, such as 2027-03-04 or 4/3.
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}(?:[-/.][0-9]{2,4})?"
    # A sum or a time, such as $1,250.00 or 10:30am.
    r"|[^\w\s]?[0-9]{1,4}(?:[.,'][0-9]{3})*[.,:][0-9]{1,2}(?:[ap]m|[^\w\s])?"
    # Two times, such as 9-11:30am.
    r"|[0-9]{1,2}(?::[0-9]{2})?(?:[ap]m)?-[0-9]{1,2}(?::[0-9]{2})?(?:[ap]m)?"
)
# A word that is an e-mail address, or ends in a full stop, was typed even if it has many digits.
_EMAIL_OR_END_OF_SENTENCE = re.compile(r"@.*[a-zA-Z]{2}$|\.$")

# What the ten digit keys of a US keyboard type under a French layout.
_FRENCH_DIGITS = frozenset("àé\"'(-è_ç&")
_SHORTEST_FRENCH_CODE = 5
_SHORTEST_STRIPE = 4
# The shortest code of both letters and digits, such as a proximity card's eight hexadecimal digits.
_SHORTEST_MIXED_CODE = 8
# A library number has 14 digits, but the last, its check digit, is not on the stripe.
_LIBRARY_DIGITS_ON_STRIPE = 13


def key(text: str) -> str:
    """Return the form in which a code is stored and compared: capitals, no spaces or controls."""
    # Nearly every code has nothing to take out, and an import does this for each row.
    if text.isalnum():
        return text.upper()
    return "".join(printable(text).split()).upper()


def spellings(text: str) -> list[str]:
    """Return the keys that a scan could be stored under, from the rawest to the cleanest.

    The first is the text as it came, and each later one has another wrapping taken off. For
    example, `]F0A1234B` gives `]F0A1234B`, `A1234B` and `1234`.
    """
    as_it_came = key(text)
    without_prefix = _AIM_PREFIX.sub("", as_it_came)
    keys = [as_it_came, without_prefix]
    if codabar := _START_AND_STOP.fullmatch(without_prefix):
        keys.append(codabar["number"])
    elif track := _CAMPUS_TRACK.fullmatch(without_prefix) or _TRACK_TWO.fullmatch(without_prefix):
        number = track["number"]
        keys.append(number)
        if len(number) == _LIBRARY_DIGITS_ON_STRIPE:
            keys.append(number + luhn.calc_check_digit(number))
    return list(dict.fromkeys(keys))


def cleanest(text: str) -> str:
    """Return the key of a scan with every wrapping taken off."""
    return spellings(text)[-1]


def is_stripe(text: str) -> bool:
    """Whether this looks like all or part of what is on a card's magnetic stripe."""
    return bool(_ANY_TRACK.search(key(text)))


def has_swipe(text: str) -> bool:
    """Whether the text holds the whole number from a stripe.

    This is stricter than `is_stripe`, so that no ordinary note or password matches.
    """
    return bool(_WHOLE_TRACK_NUMBER.search(text))


def masked(text: str) -> str:
    """Return a scan as it may be shown. A stripe is never shown, as it may be a bank card's."""
    if is_stripe(text):
        return STRIPE
    return printable(text).strip()


def is_french_layout(text: str) -> bool:
    """Whether this is a number from a wand set up for a US keyboard, typed on a French layout."""
    typed = key(text).lower()
    if len(typed) < _SHORTEST_FRENCH_CODE:
        return False
    characters = set(typed)
    # One character over and over, such as a row of dashes, is ordinary typing.
    return len(characters) > 1 and characters <= _FRENCH_DIGITS


def is_figure(word: str) -> bool:
    """Whether this is a date, a time, two times or a sum, as people type them."""
    return bool(_FIGURE.fullmatch(word.lower()))


def could_be_code(word: str, digits: int = 4) -> bool:
    """Whether a wand may have typed the end of this word, going by its text alone.

    A word with at least `digits` digits counts, and so does a long run of letters and digits.
    """
    if is_french_layout(word) or UNREADABLE in word:
        return True
    if is_stripe(word) and len(word) >= _SHORTEST_STRIPE:
        return True
    if is_figure(word) or _EMAIL_OR_END_OF_SENTENCE.search(word):
        return False
    digit_count = len([character for character in word if character.isdigit()])
    if digit_count >= digits:
        return True
    is_letters_and_digits = digit_count > 0 and word.replace("-", "").isalnum()
    return is_letters_and_digits and len(word) >= _SHORTEST_MIXED_CODE
