"""What wands and card readers wrap around a code."""

import re

from stdnum import luhn

from services.basics.text import printable

STRIPE = "(card swipe)"
_AIM_PREFIX = re.compile(r"^\][A-Z].")
_START_AND_STOP = re.compile(r"[A-D]([0-9][-0-9$:/.+]*)[A-D]")
_CAMPUS_TRACK = re.compile(r"%([0-9]{13})\^[^?]*\?(?:;.*)?")
_TRACK_TWO = re.compile(r"(?:%[^?]*\?)?;([0-9]+)\?")
# Also caught part-way, as when a swipe lands after a stray key.
_ANY_TRACK = re.compile(r"^[%;]|%B?[0-9]{8}|;[0-9]{8}|[0-9]{12}[=^]")
_FIGURE = re.compile(
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}(?:[-/.][0-9]{2,4})?"
    r"|[^\w\s]?[0-9]{1,4}(?:[.,'][0-9]{3})*[.,:][0-9]{1,2}(?:[ap]m|[^\w\s])?"
    r"|[0-9]{1,2}(?::[0-9]{2})?(?:[ap]m)?-[0-9]{1,2}(?::[0-9]{2})?(?:[ap]m)?"
)
_FRENCH_DIGITS = "àé\"'(-è_ç&"


def key(text: str) -> str:
    """What codes are stored and compared as: no spaces, controls or letter case."""
    return (text if text.isalnum() else "".join(printable(text).split())).upper()


def is_stripe(text: str) -> bool:
    return bool(_ANY_TRACK.search(key(text)))


def has_swipe(text: str) -> bool:
    """A whole track's number, which no ordinary note or password holds."""
    return bool(re.search(r"[%;]B?[0-9]{12,}[=^?]", text, re.IGNORECASE))


def masked(text: str) -> str:
    """A stripe may be a bank card's, so it is never shown."""
    return STRIPE if is_stripe(text) else printable(text).strip()


def is_french_layout(text: str) -> bool:
    typed = key(text).lower()
    return len(typed) >= 5 and len(set(typed)) > 1 and set(typed) <= set(_FRENCH_DIGITS)


def is_figure(word: str) -> bool:
    """Whether this is a date, a time, two times or a sum, as people type them."""
    return bool(_FIGURE.fullmatch(word.lower()))


def could_be_code(word: str, digits: int = 4) -> bool:
    """Whether a wand may have typed the end of this word. `digits` is the fewest that count."""
    if is_french_layout(word) or "\ufffd" in word or (is_stripe(word) and word[3:]):
        return True
    if is_figure(word) or re.search(r"@.*[a-zA-Z]{2}$|\.$", word):
        return False
    count = sum(map(str.isdigit, word))
    # Such as the eight hex digits of a proximity card.
    return count >= digits or (count > 0 and len(word) >= 8 and word.replace("-", "").isalnum())


def spellings(text: str) -> list[str]:
    """The text as it came, then with each wrapping taken off. The last is the cleanest."""
    found = [key(text)]
    found.append(_AIM_PREFIX.sub("", found[-1]))
    if wrapped := _START_AND_STOP.fullmatch(found[-1]):
        found.append(wrapped[1])
    elif track := _CAMPUS_TRACK.fullmatch(found[-1]) or _TRACK_TWO.fullmatch(found[-1]):
        found.append(track[1])
        if len(track[1]) == 13:  # The check digit is not on the stripe.
            found.append(track[1] + luhn.calc_check_digit(track[1]))
    return list(dict.fromkeys(found))
