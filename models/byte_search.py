"""Searching the raw bytes of a database's file.

The search runs in a process of its own, because a process that closes any handle on a file loses
all of SQLite's locks on it. That process runs this file, so it imports nothing of ours.
"""

import json
import subprocess
import sys
from collections.abc import Collection
from pathlib import Path

_CHUNK_BYTES = 1 << 20
_NOTHING_FOUND = "nothing found"


def may_contain(path: Path, texts: Collection[str]) -> bool:
    """Return False only if the file was read through and holds none of the texts."""
    # With -I and -S, Python ignores its environment variables and loads no installed package.
    search = subprocess.run(
        [sys.executable, "-I", "-S", __file__, path],
        input=json.dumps(list(texts)),
        capture_output=True,
        text=True,
        check=False,
    )
    # A search that fails prints nothing, and so counts as "it may".
    return search.stdout.strip() != _NOTHING_FOUND


def _contains(path: Path, texts: Collection[str]) -> bool:
    """Search the file a chunk at a time, ignoring the case of ASCII letters."""
    patterns = {text.encode().lower() for text in texts}
    longest = max(map(len, patterns), default=1)
    window = b""
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            # The end of the last chunk is kept, for a text that lies across the two.
            window = window[-longest:] + chunk.lower()
            if any(pattern in window for pattern in patterns):
                return True
    return False


if __name__ == "__main__" and not _contains(Path(sys.argv[1]), json.load(sys.stdin)):
    print(_NOTHING_FOUND)
