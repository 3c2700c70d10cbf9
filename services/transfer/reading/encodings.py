"""Detecting which encoding a text file is in.

A guess is always reported, with a word from the file by which the user can check it.

A "code page" is one of the older encodings, such as cp1252, that each cover a few languages.
"""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from services.basics.errors import BadInput

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The old one-byte encodings that are tried. The commonest is first, which settles a tie.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251")
# The accented letters that can share a word, language by language.
_ALPHABETS = (
    "éèêëàâçîïôùûüœæ",  # French
    "áéíóúñüªº",  # Spanish
    "äöüßé",  # German
    "ãõáâàéêíóôúç",  # Portuguese
    "àèéìòù",  # Italian
    "æøåé",  # Danish and Norwegian
    "åäöé",  # Swedish
    "áéíóúýþðæö",  # Icelandic
    "ąćęłńóśźż",  # Polish
    "áčďéěíňóřšťúůýžľôä",  # Czech and Slovak
    "áéíóöőúüű",  # Hungarian
    "ăâîşţ",  # Romanian
    "čćđšž",  # Croatian
)
# Each of these adds a little to a word's oddness, so that commoner letters win a tie.
_RARE_LETTERS = frozenset("ªºþðýìòùšžÿ")
_USUAL_SYMBOLS = "‘’“”«»–—…€£¥°©®™¿¡§\xa0"
_SYMBOLS_THAT_TOUCH_WORDS = "‘’“”«»…¿¡®™"
# The few symbols that do come between two letters, with their scores (see `_oddness`).
_ODDNESS_INSIDE_A_WORD = {"’": 0, "–": 1, "—": 1, "\xa0": 1}
_NON_ASCII_WORD = re.compile(rb"[A-Za-z0-9]{0,30}[\x80-\xff][A-Za-z0-9\x80-\xff]{0,30}")
_CHUNK_BYTES = 1 << 20
_SAMPLE_WORDS = 2000
# A file with no more non-ASCII words than this, in no known code page, is damaged UTF-8.
_FEW_WORDS = 3
# If the average word is odder than this in every one of our code pages, the file is in none.
_MOST_AVERAGE_ODDNESS = 1.5
# charset_normalizer's guess is believed only if the text is this much like a real language.
_LEAST_COHERENCE = 0.2


@dataclass(frozen=True)
class Encoding:
    """The encoding in which to read a file, and what to tell the user if there is any doubt."""

    name: str
    warning: str = ""


def detect(path: Path, chosen_name: str | None = None) -> Encoding:
    """Return the file's encoding.

    A byte-order mark decides, and after that the user's choice. Otherwise the file is UTF-16 if
    it is full of NUL bytes, or UTF-8 if it is valid as that. Only then is a code page guessed.
    """
    known_name = _known_encoding(path, chosen_name)
    name = known_name or "utf-8"
    try:
        bad_line = _first_undecodable_line(path, name)
    except (LookupError, TypeError):
        raise BadInput(
            f"There is no encoding called {known_name}. Try cp1252.", "encoding"
        ) from None
    if bad_line is None:
        return Encoding(name)
    if known_name:
        return _with_stray_bytes(known_name, bad_line)
    return _guess(path, bad_line)


def _known_encoding(path: Path, chosen_name: str | None) -> str | None:
    """Return the encoding that the start of the file shows, or that the user chose."""
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    if chosen_name:
        return chosen_name
    # In UTF-16, one of the two bytes of every ASCII character is NUL. Asking for only a fifth of
    # the bytes, and not half, leaves room for text that is partly in other scripts.
    if start.count(0) > len(start) // 5:
        is_little_endian = start[1::2].count(0) > start[::2].count(0)
        return "utf-16-le" if is_little_endian else "utf-16-be"
    return None


def _with_stray_bytes(name: str, line: int) -> Encoding:
    """Return this encoding, with a warning that some of the file's bytes do not fit it."""
    return Encoding(
        name,
        f"line {line}, and perhaps others, has bytes that are not {name.removesuffix('-sig')}. "
        "Each became \ufffd. If many did, name the file's encoding with --encoding",
    )


def _first_undecodable_line(path: Path, encoding: str) -> int | None:
    """Return the number of the first line that is not valid in this encoding, or None."""
    "".encode(encoding)  # This raises for a codec that is not for text, such as base64.
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with path.open("rb") as file:
        while True:
            chunk = file.read(_CHUNK_BYTES)
            try:
                line += decoder.decode(chunk, final=not chunk).count("\n")
            except UnicodeError as error:
                before_error = chunk[: getattr(error, "start", 0)]
                return line + before_error.count(b"\n")
            if not chunk:
                return None


def _guess(path: Path, bad_line: int) -> Encoding:
    """Guess the encoding of a file that stops being valid UTF-8 at `bad_line`."""
    sample = _non_ascii_words(path)
    utf8_words = [word for word in sample if "\ufffd" not in word.decode(errors="replace")]
    # Text in a code page is seldom valid UTF-8 by chance, so one word in five is proof enough.
    if len(utf8_words) * 5 > len(sample):
        return _with_stray_bytes("utf-8", bad_line)
    code_page = _likeliest_code_page(sample)
    if code_page is None:
        if len(sample) <= _FEW_WORDS:
            return _with_stray_bytes("utf-8", bad_line)
        raise BadInput(
            f"{path.name} line {bad_line}: it is not UTF-8, and its code page is not clear. "
            "Save it as UTF-8, or name it with --encoding.",
            "encoding",
        )
    example = max(sample[:20], key=len).decode(code_page, "replace")
    line_that_does_not_fit = _first_undecodable_line(path, code_page)
    if line_that_does_not_fit is not None:
        return _with_stray_bytes(code_page, line_that_does_not_fit)
    warning = f"read as {code_page}, which gives '{example}'. If that is wrong, use --encoding"
    return Encoding(code_page, warning)


def _non_ascii_words(path: Path) -> list[bytes]:
    """Return the file's first distinct words that are not ASCII. Only they show its code page."""
    words: dict[bytes, None] = {}
    with path.open("rb") as file:
        while len(words) < _SAMPLE_WORDS:
            # Reading on to the end of the line avoids cutting a word in two.
            chunk = file.read(_CHUNK_BYTES) + file.readline(_CHUNK_BYTES)
            if not chunk:
                break
            if not chunk.isascii():
                words |= dict.fromkeys(_NON_ASCII_WORD.findall(chunk))
    return list(words)[:_SAMPLE_WORDS]


def _likeliest_code_page(sample: list[bytes]) -> str | None:
    """Return the code page in which these words look most like real ones, or None if none fits."""

    def total_oddness(code_page: str) -> float:
        return sum(_oddness(word.decode(code_page, "replace")) for word in sample)

    best = min(_CODE_PAGES, key=total_oddness)
    if total_oddness(best) <= len(sample) * _MOST_AVERAGE_ODDNESS:
        return best

    from charset_normalizer import from_bytes  # It is slow to import, and seldom needed.

    match = from_bytes(b" ".join(sample)).best()
    if match and match.coherence > _LEAST_COHERENCE:
        return match.encoding
    return None


def _oddness(word: str) -> float:
    """Score how unlike a real word this is, which is how a wrong code page shows.

    A natural word scores 0. A fraction only breaks ties, 3 is for what real words hardly ever do,
    and 10 is for what is not text at all.
    """
    letters = {char for char in word.lower() if char.isalpha() and not char.isascii()}
    cyrillic = {letter for letter in letters if "а" <= letter <= "ї"}
    score = 0.4 * len(letters & _RARE_LETTERS)
    if cyrillic:
        mixes_scripts = re.search("[A-Za-z]", word) or letters - cyrillic
        if mixes_scripts:
            score += 3
        if len(word) < 3:
            score += 1
    else:
        fits_one_language = any(letters <= set(alphabet) for alphabet in _ALPHABETS)
        has_three_accents_running = re.search(r"[^\W\x00-\x7f]{3}", word)
        if not fits_one_language or has_three_accents_running:
            score += 3
    for before, char, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        score += _character_oddness(before, char, after, in_cyrillic_word=bool(cyrillic))
    return score


def _character_oddness(before: str, char: str, after: str, *, in_cyrillic_word: bool) -> float:
    """Score how unlikely a character is between its two neighbours, on the scale of `_oddness`."""
    is_capital_inside_word = before.islower() and char.isupper()
    if is_capital_inside_word and not (before + char).isascii():
        return 3
    if char.isascii():
        return 0
    if char.isalpha():
        is_accented_capital = char.isupper() and not in_cyrillic_word
        return 0.3 if is_accented_capital else 0
    is_control = unicodedata.category(char).startswith("C")
    if char == "\ufffd" or is_control:
        return 10
    if before.isalpha() and after.isalpha():
        return _ODDNESS_INSIDE_A_WORD.get(char, 3)
    if char not in _USUAL_SYMBOLS:
        return 2
    if before.isalpha() or after.isalpha():
        return 0.2 if char in _SYMBOLS_THAT_TOUCH_WORDS else 1
    return 0
