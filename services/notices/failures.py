"""The ways in which a letter does not arrive, and what each means for the next try."""

from services.basics.errors import DeskError
from services.basics.text import printable

_LONGEST_QUOTE = 200


class NotSent(DeskError):
    """The letter was certainly not delivered, so it can be tried again."""


class ConnectionEnded(NotSent):
    """The server has ended this connection, and may well take the letter on a new one."""


class BadAddress(NotSent):
    """The patron's address was refused, and no later try at it would do better."""


class MaybeSent(DeskError):
    """The server went quiet once it had the message, so a second try might be a second copy."""


def quoted_reply(code: int, words: bytes | str) -> str:
    """Return a server's reply as one short line that is safe to show in a terminal."""
    if isinstance(words, bytes):
        words = words.decode(errors="replace")
    one_line = " ".join(printable(words).split())
    return f"{code} {one_line[:_LONGEST_QUOTE]}".strip()
