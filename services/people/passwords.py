"""Hashing and checking passwords and PINs.

Hashing is slow on purpose, so it is never done while holding the write lock. argon2 is imported
inside the functions, so that only a program that needs it spends time loading it.
"""

import unicodedata
from functools import cache

from services.basics.errors import BadInput

_MIN_LENGTH = 8
_MIN_PIN_LENGTH = 4
_MAX_PIN_LENGTH = 64


def hash_new_password(password: str) -> str:
    """Return the hash to store for a new password, or raise BadInput if it is too short."""
    if len(password) < _MIN_LENGTH:
        raise BadInput(f"A password needs at least {_MIN_LENGTH} characters.", "password")
    return hash_unchecked(password)


def hash_new_pin(pin: str) -> str:
    """Return the hash to store for a new PIN, or raise BadInput if it is not a usable one."""
    has_usable_length = _MIN_PIN_LENGTH <= len(pin) <= _MAX_PIN_LENGTH
    is_plain = pin.isascii() and pin.isalnum()
    if not (has_usable_length and is_plain):
        raise BadInput(f"A PIN is at least {_MIN_PIN_LENGTH} digits or plain letters.", "password")
    return hash_unchecked(pin)


def matches(password: str, stored: str | None) -> bool:
    """Return whether the password is the one from which the `stored` hash was made.

    With no stored hash, a decoy is checked instead. That takes just as long, so the time that a
    refusal takes does not tell which logins exist.
    """
    from argon2 import PasswordHasher
    from argon2.exceptions import InvalidHashError, VerificationError

    decoy = _decoy_hash()
    try:
        PasswordHasher().verify(stored or decoy, _normalized_bytes(password))
    except (VerificationError, InvalidHashError):
        return False
    return stored is not None


def hash_unchecked(password: str) -> str:
    """Hash a password however short it is, because an imported one has to go on working."""
    from argon2 import PasswordHasher

    return PasswordHasher().hash(_normalized_bytes(password))


def _normalized_bytes(password: str) -> bytes:
    # Terminals differ in how they send an accented letter.
    return unicodedata.normalize("NFC", password).encode(errors="surrogatepass")


@cache
def _decoy_hash() -> str:
    """Return a well-formed hash that costs as much to check as a real one."""
    from argon2 import PasswordHasher

    hasher = PasswordHasher()
    cost = f"m={hasher.memory_cost},t={hasher.time_cost},p={hasher.parallelism}"
    # These are 16 and 32 zero bytes, in base64.
    salt = "A" * 22
    digest = "A" * 43
    return f"$argon2id$v=19${cost}${salt}${digest}"
