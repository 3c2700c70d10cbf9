"""The one way in from the terminal: bytes, into keys and swipes."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from tui.terminal import capabilities
from tui.terminal.keys import KeyDecoder
from tui.terminal.swipes import Scan, SwipeFilter

# A wand sends its keys closer together than this, and a person does not.
_PAUSE_SECONDS = 0.04


@dataclass(frozen=True)
class Read:
    """All the input that arrived at one moment."""

    inputs: list[str | Scan]
    # It is an Esc with nothing behind it, so a person pressed it just now.
    is_lone_escape: bool = False
    # The keyboard had been silent for longer than a wand is between its keys.
    follows_pause: bool = False


class KeyboardReader:
    def __init__(self, environment: Mapping[str, str]) -> None:
        own = capabilities.own_keys(environment.get("TERM", ""))
        self._keys = KeyDecoder(capabilities.encoding(environment), own)
        self._swipes = SwipeFilter()
        self._last_read_at = 0.0

    def feed(self, data: bytes) -> Read:
        """Decode the bytes that have just arrived."""
        now = time.monotonic()
        follows_pause = now - self._last_read_at >= _PAUSE_SECONDS
        self._last_read_at = now
        return Read(self._swipes.feed(self._keys.feed(data)), follows_pause=follows_pause)

    def silence(self, seconds: float) -> Read:
        """Nothing has come for this long."""
        keys = self._keys.pause() if seconds >= (self._keys.patience or float("inf")) else []
        inputs = self._swipes.feed(keys)
        if seconds >= (self._swipes.patience or float("inf")):
            inputs += self._swipes.pause()
        return Read(inputs, is_lone_escape=keys == ["escape"])
