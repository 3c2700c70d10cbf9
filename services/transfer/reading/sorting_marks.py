"""The marks that some catalogues put around a word that is skipped in sorting."""

import re

# MARC 21 has two control characters for this: "non-sort begin" and "non-sort end".
_CONTROL_CHARACTERS = re.compile("[\x98\x9c]")
# German-language catalogues use angle brackets. With a space after them, they are quotation marks.
_BRACKETED_WORDS = re.compile(r"<<([^<>\s][^<>]*)>>")


def without_sorting_marks(text: str) -> str:
    """Return the text as a reader should see it: `<<Die>> Reise` becomes `Die Reise`."""
    text = _CONTROL_CHARACTERS.sub("", text)
    return _BRACKETED_WORDS.sub(r"\1", text)
