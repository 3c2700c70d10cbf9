"""Temporary storage for an import, so that memory stays flat however long the file is."""

import pickle
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

# This many values of one kind are held in memory before they are moved to the file.
_MOST_RECENT = 10_000
_HASH_SLOTS = 1 << 22


class Scratch:
    """Holds values by key (`remember`) and in lists (`append`), in a temporary SQLite file.

    Each `kind` is a separate set of keys, or a separate list. Values are pickled, so what comes
    back is a copy: to change a value, remember it again.
    """

    def __init__(self) -> None:
        # A database with no name is a file that SQLite deletes when it is closed.
        self.file = sqlite3.connect("", check_same_thread=False)
        # The file is thrown away, so it needs no rollback journal. Its cache is about 16 MB.
        self.file.executescript(
            "PRAGMA journal_mode=OFF; PRAGMA cache_size=-16000;"
            "CREATE TABLE memo (kind, key, value, UNIQUE (kind, key));"
            "CREATE TABLE piece (kind, value); CREATE INDEX by_kind ON piece (kind)"
        )
        self._recent: defaultdict[str, dict[str | int, bytes]] = defaultdict(dict)
        # This is marked at the hash of each key in the file. Most keys that are asked for are
        # new, and an unmarked slot proves that without a query.
        self._may_be_in_file = bytearray(_HASH_SLOTS)

    def recall(self, kind: str, key: str | int) -> Any:
        """Return the value last remembered under this key, or None."""
        pickled = self._recent[kind].get(key)
        if pickled is not None:
            return pickle.loads(pickled)
        if not self._may_be_in_file[hash(key) % _HASH_SLOTS]:
            return None
        query = "SELECT value FROM memo WHERE kind = ? AND key = ?"
        row = self.file.execute(query, (str(kind), key)).fetchone()
        return pickle.loads(row[0]) if row else None

    def remember(self, kind: str, key: str | int, value: object) -> None:
        """Store a value under this key, in place of any earlier one."""
        recent = self._recent[kind]
        recent[key] = pickle.dumps(value)
        if len(recent) >= _MOST_RECENT:
            self._move_to_file(kind)

    def memories(self, kind: str) -> Iterator[Any]:
        """Return every value of this kind, in the order in which the keys were first remembered."""
        self._move_to_file(kind)
        # The plus sign stops SQLite from using the index, after which it would have to sort.
        rows = self.file.execute("SELECT value FROM memo WHERE +kind = ? ORDER BY rowid", (kind,))
        return (pickle.loads(pickled) for (pickled,) in rows)

    def append(self, kind: str, value: object) -> None:
        """Add a value to the end of the list of this kind."""
        self.file.execute("INSERT INTO piece VALUES (?, ?)", (kind, pickle.dumps(value)))

    def appended(self, kind: str) -> Iterator[Any]:
        """Return the list of this kind, in order."""
        rows = self.file.execute("SELECT value FROM piece WHERE kind = ? ORDER BY rowid", (kind,))
        return (pickle.loads(pickled) for (pickled,) in rows)

    def _move_to_file(self, kind: str) -> None:
        """Write the recent values of this kind to the file, in one statement for speed."""
        recent = self._recent.pop(kind, None)
        if not recent:
            return
        plain_kind = str(kind)  # sqlite3 is slower to bind an enum.
        parameters: list[object] = []
        for key, pickled in recent.items():
            parameters += (plain_kind, key, pickled)
            self._may_be_in_file[hash(key) % _HASH_SLOTS] = 1
        placeholders = ", ".join(["(?, ?, ?)"] * len(recent))
        self.file.execute(
            f"INSERT INTO memo VALUES {placeholders} "
            "ON CONFLICT (kind, key) DO UPDATE SET value = excluded.value",
            parameters,
        )
