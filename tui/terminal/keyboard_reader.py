"""The one way in from the terminal: it turns bytes into keys and card swipes."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from tui.terminal import capabilities
from tui.terminal.keys import KeyDecoder
from tui.terminal.swipes import Scan, SwipeFilter

# A wand (a barcode scanner) sends its keys closer together than this, and a person does not.
_PAUSE_SECONDS = 0.04


@dataclass(frozen=True)
class InputBatch:
    """All the input that arrived at one moment."""

    inputs: list[str | Scan]
    # It is an Esc with nothing behind it, so a person pressed it just now.
    is_lone_escape: bool = False
    # The keyboard had been silent for longer than a wand is between its keys.
    follows_pause: bool = False


class KeyboardReader:
    """Passes the terminal's bytes through the key decoder, and then through the swipe filter."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        own_keys = capabilities.own_keys(environment.get("TERM", ""))
        self._decoder = KeyDecoder(capabilities.encoding(environment), own_keys)
        self._swipe_filter = SwipeFilter()
        self._last_read_at = 0.0

    def feed(self, data: bytes) -> InputBatch:
        """Decode the bytes that have just arrived."""
        now = time.monotonic()
        follows_pause = now - self._last_read_at >= _PAUSE_SECONDS
        self._last_read_at = now
        keys = self._decoder.feed(data)
        return InputBatch(self._swipe_filter.feed(keys), follows_pause=follows_pause)

    def after_silence(self, seconds: float) -> InputBatch:
        """Return the input that is no longer worth holding back, after a silence of this length.

        The decoder holds back what may be the start of a function key, and the filter holds back
        what may be the start of a swipe. Each says how long it will wait for the rest.
        """
        keys = []
        if _has_run_out(self._decoder.patience, seconds):
            keys = self._decoder.pause()
        inputs = self._swipe_filter.feed(keys)
        if _has_run_out(self._swipe_filter.patience, seconds):
            inputs += self._swipe_filter.pause()
        return InputBatch(inputs, is_lone_escape=keys == ["escape"])


def _has_run_out(patience: float | None, silent_seconds: float) -> bool:
    return patience is not None and silent_seconds >= patience
