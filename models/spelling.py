"""Text as it is searched: run together, so that apostrophes, hyphens and spaces do not count.

The title "Spider-Man 2" has the *pieces* "spider", "man" and "2". Its `letters` column holds them
run together, as "spiderman2". Its `terms` column, which is what the index holds, has the start of
that run from each place where a word may begin: "spiderman2 man2 2".

These results are stored, so a change to them needs a migration that fills the columns again.
"""

import re
import unicodedata
from collections.abc import Iterable

# Letters that Unicode does not split into a base and an accent.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe"}
)
# Apostrophes that Unicode counts as letters.
_APOSTROPHES = re.compile("[\u02b9-\u02bf\u02c8\u02ca\u02cb\ua78c]")
# Thai, Lao, Tibetan, Myanmar, Khmer, Hangul, kana and Han: a word may begin at any letter.
_UNSPACED = (
    "\u0e00-\u109f\u1100-\u11ff\u1780-\u17ff\u3005-\u9fff\ua9e0-\ua9ff\uaa60-\uaa7f\uac00-\ud7ff"
    "\uf900-\ufaff\U00020000-\U0003ffff"
)
# Their vowel signs, which Unicode does not count as letters.
_VOWELS = "".join(
    sign
    for sign in map(chr, (*range(0x0E00, 0x10A0), *range(0x1780, 0x1800)))
    if unicodedata.category(sign).startswith("M")
)
# A word in a script that has spaces, and a piece in any script. These two are left for `re` to
# compile on first use, because ranges this wide would delay the sign-in screen.
_SPACED = rf"[^\W_{_UNSPACED}]+"
_PIECE = rf"{_SPACED}|(?:(?=\w)[{_UNSPACED}]|[{_VOWELS}])+"
_PLAIN_PIECE = re.compile("[a-z0-9]+")
# How many letters a term keeps. An unspaced script has a term for every letter, so they are short.
_TERM_LENGTH = 12
_UNSPACED_TERM_LENGTH = 4
_SHORTEST_SERIAL = 4
_LONGEST_SERIAL = 64


def bare(text: str) -> str:
    """Return the text in lower case, and without accents."""
    if text.isascii():
        return text.lower()
    plain = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    return "".join(letter for letter in plain if not unicodedata.combining(letter))


def pieces(text: str) -> list[str]:
    """Split the bare text at spaces, at punctuation and where an unspaced script begins."""
    if text.isascii():
        return _PLAIN_PIECE.findall(text.lower())
    # Composed again, so that a Hangul syllable is one letter.
    composed = unicodedata.normalize("NFC", bare(text))
    return re.findall(_PIECE, _APOSTROPHES.sub(" ", composed))


def term(letters: str) -> str:
    """Return as much of a run of letters as the index keeps."""
    if re.match(_SPACED, letters):
        return letters[:_TERM_LENGTH]
    return letters[:_UNSPACED_TERM_LENGTH]


def of_title(title: str, authors: Iterable[str]) -> dict[str, str]:
    """Return the `letters` and `terms` columns for a title."""
    return _search_columns(title, *authors)


def of_patron(first_name: str, last_name: str) -> dict[str, str]:
    """Return the `letters` and `terms` columns for a patron, with either name written first."""
    return _search_columns(f"{last_name} {first_name}", f"{first_name} {last_name}")


def _search_columns(*texts: str) -> dict[str, str]:
    """Return each text run together as `letters`, and as `terms` a term for each of its words."""
    runs = []
    terms = []
    for text in texts:
        text_pieces = pieces(text)
        run = "".join(text_pieces)
        if run:
            runs.append(run)
        start = 0
        for piece in text_pieces:
            # ASCII is tested first only because that is quicker, and an import does this a lot.
            if piece.isascii() or re.match(_SPACED, piece):
                terms.append(run[start : start + _TERM_LENGTH])
            else:
                for position in range(start, start + len(piece)):
                    terms.append(run[position : position + _UNSPACED_TERM_LENGTH])
            start += len(piece)
    # `dict.fromkeys` drops repeats, and keeps the order.
    return {"letters": " ".join(dict.fromkeys(runs)), "terms": " ".join(dict.fromkeys(terms))}


def serial_key(serial: str) -> str | None:
    """Return the form by which a scanned serial number is looked up: upper case, with no spaces.

    Return None for one such as "n/a" or "12", which could not identify a copy.
    """
    without_spaces = "".join(serial.split())
    key = "".join(filter(str.isprintable, without_spaces)).upper()
    has_usable_length = _SHORTEST_SERIAL <= len(key) <= _LONGEST_SERIAL
    if has_usable_length and any(map(str.isdigit, key)):
        return key
    return None
