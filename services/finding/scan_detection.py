"""The one place that decides whether keys were typed by a person or by a barcode wand.

A keyboard wand types a code and then Enter, so its keys look like anybody's. They come in a burst,
but so do keys that a person has typed ahead on a slow line. A burst is therefore a scan only if
there is some other evidence too. From the strongest to the weakest, that is:

1. It starts with a prefix that only wands send.
2. It ends in a code that is on record, of any length.
3. It ends in something that has the shape of this site's cards or labels.
4. It ends in something that looks like a barcode of some kind.

A scan from a serial wand or a card reader needs no evidence, and never comes here.
"""

import re
from dataclasses import dataclass, field

from services.barcodes import cleaning
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.takes import Takes
from services.finding import code_shapes, lookup
from services.finding.code_shapes import Resemblance
from services.store.transaction import Transaction

# The standard AIM prefix, such as ]C0, by which a wand says what type of barcode it has read.
_AIM_PREFIX = re.compile(r"\][A-Za-z][0-9A-Za-z].")
# A stored code has at most 64 characters, and a wand can wrap a few more around it.
_LONGEST_SCAN = 70
# A number of up to this many digits is more often a year, an amount or a count than a code.
_SMALL_NUMBER_DIGITS = 4
# Anything shorter than this turns up in ordinary text too often to count by itself.
_SHORTEST_DISTINCT_CODE = 4


@dataclass(frozen=True)
class Detection:
    """What a run of keys turned out to be."""

    # The end of the text, if a wand typed it. This is empty if a person typed it all.
    scan: str = field(default="", repr=False)
    # What is taken as typed could still be somebody's card, such as one that was cut short.
    may_be_a_card: bool = False


def detect(
    transaction: Transaction, keys: Keystrokes, takes: Takes, patron_at_counter: int | None
) -> Detection:
    """Judge keys that were entered at a place which `takes` describes.

    The card of the patron with the id `patron_at_counter` does not set `may_be_a_card`, which is
    there to warn that the next person may have come.
    """
    start = _start_of_scan(transaction, keys, takes)
    if start is None:
        return Detection(may_be_a_card=_may_be_a_card(transaction, keys, patron_at_counter))
    typed_before = keys.before(start)
    return Detection(
        scan=keys.text[start:],
        may_be_a_card=_may_be_a_card(transaction, typed_before, patron_at_counter),
    )


def _start_of_scan(transaction: Transaction, keys: Keystrokes, takes: Takes) -> int | None:
    """Return the position in the text at which a scan starts, or None if there is no scan."""
    if not keys.ends_like_a_scan:
        return None
    # A member of staff's login can be the same as their card, and must still reach the field.
    if Takes.LOGIN in takes and lookup.staff_named(transaction, keys.text):
        return None
    starts = _possible_starts(keys)
    if keys.has_wand_prefix and 0 in starts:
        return 0
    if Takes.PASSWORD in takes:
        # A password can look like anything, so only a code on record counts as a scan. It must be
        # the whole text or follow a pause, or it could be just the last word of a pass phrase.
        starts = [start for start in starts if start == 0 or keys.follows_pause(start)]
        return next(
            (start for start in starts if _is_code_on_record(transaction, keys, start)), None
        )

    for start in starts:
        if _AIM_PREFIX.match(keys.text, start) or _is_code_on_record(transaction, keys, start):
            return start
    # The shortest comes first here, so that a word which was typed just before it is left alone.
    for start in reversed(starts):
        if _looks_like_a_code(transaction, keys, start, takes):
            return start
    return _start_of_code_inside_word(transaction, keys)


def _possible_starts(keys: Keystrokes) -> list[int]:
    """Return, in order, the positions from which the rest of the text came as a burst."""
    text_length = len(keys.text.rstrip())
    starts = set()
    for position in (0, keys.last_word_start, *keys.pauses):
        rest = keys.text[position:]
        leading_spaces = len(rest) - len(rest.lstrip())
        starts.add(position + leading_spaces)
    return [
        start
        for start in sorted(starts)
        if 0 < text_length - start <= _LONGEST_SCAN and keys.is_burst_from(start)
    ]


def _is_code_on_record(transaction: Transaction, keys: Keystrokes, start: int) -> bool:
    """Whether the text from this position on is a known code, and not typing that matches one."""
    candidate = keys.text[start:].strip()
    owners = lookup.owners(transaction, candidate)
    if not owners:
        return False
    if keys.follows_pause(start) or not _is_everyday_text(candidate):
        return True
    # In the middle of a burst, "/pay 10" is a payment even if an item is labelled 10.
    # A card is too dangerous to be given that benefit of the doubt.
    return owners.is_card and len(candidate) >= _SHORTEST_DISTINCT_CODE


def _looks_like_a_code(
    transaction: Transaction, keys: Keystrokes, start: int, takes: Takes
) -> bool:
    """Whether text that is not on record is still more likely a scan than typing."""
    candidate = keys.text[start:].strip()
    if not _is_one_code(candidate):
        return False
    if _is_everyday_text(candidate) and not keys.follows_pause(start):
        return False
    if len(candidate) >= _SHORTEST_DISTINCT_CODE:
        key = cleaning.cleanest(candidate)
        if code_shapes.resemblance(transaction, key) is not Resemblance.NOTHING:
            return True
    # Where long numbers such as phone numbers are typed, many digits are no evidence of a scan.
    if Takes.LONG_NUMBER in takes:
        return False
    return cleaning.could_be_code(candidate, digits=_SMALL_NUMBER_DIGITS + 1)


def _start_of_code_inside_word(transaction: Transaction, keys: Keystrokes) -> int | None:
    """Find a code on record that a stalled line has joined to a typed word, as in "wetHDMI"."""
    first = max(keys.last_word_start + 1, len(keys.text) - _LONGEST_SCAN)
    starts = [
        start
        for start in range(first, len(keys.text) - _SHORTEST_DISTINCT_CODE + 1)
        if _word_changes_at(keys.text, start) and keys.is_burst_from(start)
    ]
    return next((start for start in starts if _is_code_on_record(transaction, keys, start)), None)


def _word_changes_at(text: str, position: int) -> bool:
    """Whether a capital follows something else here, or a digit follows a letter."""
    before = text[position - 1]
    here = text[position]
    return (here.isupper() and not before.isupper()) or (here.isdigit() and before.isalpha())


def _may_be_a_card(
    transaction: Transaction, keys: Keystrokes, patron_at_counter: int | None
) -> bool:
    """Whether text that is not taken for a scan could still end in somebody else's card."""
    word = keys.text[keys.last_word_start :].strip()
    is_burst = keys.is_burst_from(keys.last_word_start)
    if not word or (_is_everyday_text(word) and not is_burst):
        return False
    owners = lookup.owners(transaction, word)
    if owners:
        is_their_own = owners.patron is not None and owners.patron == patron_at_counter
        return owners.is_card and not is_their_own
    key = cleaning.key(word)
    if lookup.ends_in_a_card(transaction, key):
        return True
    if not is_burst:
        return False
    # Four digits are usually a year or an amount, unless this site's cards look like that.
    if len(key) == _SMALL_NUMBER_DIGITS and key.isdigit():
        return code_shapes.cards_look_like(transaction, key)
    return cleaning.could_be_code(word, digits=_SMALL_NUMBER_DIGITS + 1)


def _is_everyday_text(text: str) -> bool:
    """Whether this is a small number, or words with small letters, such as people type all day."""
    if text.isdigit():
        return len(text) <= _SMALL_NUMBER_DIGITS
    has_digit = any(character.isdigit() for character in text)
    return not has_digit and not text.isupper() and not cleaning.is_french_layout(text)


def _is_one_code(text: str) -> bool:
    """Whether this could be one barcode, and is not a phrase, a date, a sum or a file's name."""
    # On a French keyboard layout, a US wand's digits arrive as punctuation and accented letters.
    if cleaning.is_french_layout(text):
        return True
    # U+FFFD stands for a byte that could not be read. Among digits it is a damaged scan, but in
    # a name it is a letter in another encoding, which the form will point out.
    letters_and_digits = text.replace("-", "")
    if any(character.isdigit() for character in text):
        letters_and_digits = letters_and_digits.replace(cleaning.UNREADABLE, "")
    return letters_and_digits.isalnum() and not cleaning.is_figure(text)
