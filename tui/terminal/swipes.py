"""Taking card swipes out of what is typed, before any screen can show or keep them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from tui.terminal.keys import ENDS_A_SCAN, is_tail

# Tracks that came before, such as the %E? of one that could not be read.
_EARLIER = r"(?:%[^%?]{0,80}\?)?"
_IS_SWIPE = re.compile(
    _EARLIER + r"(?:%[A-Z]?[0-9][0-9 ]{11}|;[0-9]{12}|[%;][A-Z]?[0-9]{4,}[=^?]"
    # With no sentinels, or with those of another keyboard layout.
    r"|B?[0-9]{12,}[=^]|[0-9]{15,}[^\w\s][0-9]{4})\Z",
    re.IGNORECASE,
)
_MAY_BE = re.compile(r"(?:%E\?)?(?:%(?:[A-Z]?(?:[0-9][0-9 ]*)?|E\?)|;[0-9]*)\Z", re.IGNORECASE)
_CUT_SHORT = re.compile(r"(?:^[%;]|%B)[0-9]{8,}\Z", re.IGNORECASE)
_KEPT = 250


@dataclass(frozen=True)
class Scan:
    """A code that is known to have been scanned, by a wand or a card reader."""

    text: str = field(repr=False)
    # Why it cannot be used, if it cannot.
    fault: str = ""
    # It arrived as ordinary keys, and was then found to be a scan.
    by_keyboard: bool = False


class SwipeFilter:
    def __init__(self) -> None:
        # What has been typed since the last named key, and how much of its end is held back.
        self._run = ""
        self._held = 0
        self._swipe = ""
        self._ended_by = ""

    @property
    def patience(self) -> float | None:
        """Seconds of silence after which to call `pause`."""
        if self._swipe:
            return 0.3 if self._swipe.endswith("?") else 2.0
        # More than a few digits wait for the next key, however long the line stalls.
        return 0.2 if 0 < self._held <= 5 else None

    def feed(self, keys: Iterable[str]) -> list[str | Scan]:
        passed: list[str | Scan] = []
        for key in keys:
            ended_by, self._ended_by = self._ended_by, ""
            if len(key) > 1:
                self._name(key, passed) if not is_tail(ended_by, key) else None
            elif self._swipe:
                self._swipe = self._swipe[:_KEPT] + key
            else:
                self._letter(key, passed)
        return passed

    def pause(self) -> list[str | Scan]:
        swipe, self._swipe = self._swipe, ""
        return [Scan(swipe)] if swipe else [*self._release(0)]

    def _letter(self, key: str, passed: list[str | Scan]) -> None:
        self._run, self._held = self._run[-_KEPT:] + key, self._held + 1
        if not re.search(r"[%;]|[0-9]{12}[^0-9]", self._run):  # Nearly always, and quickly.
            passed += self._release(0)
        elif found := _IS_SWIPE.search(self._run):
            self._begin(found[0], passed)
        else:
            may_be = _MAY_BE.search(self._run)
            passed += self._release(min(len(may_be[0]), self._held) if may_be else 0)

    def _name(self, key: str, passed: list[str | Scan]) -> None:
        if key in ENDS_A_SCAN and (cut := _CUT_SHORT.search(self._run)):
            self._begin(cut[0], passed)
        was_swipe = bool(self._swipe)
        passed += self.pause()
        self._run = ""
        if was_swipe and key in ENDS_A_SCAN:
            self._ended_by = key
        else:
            passed.append(key)

    def _begin(self, start: str, passed: list[str | Scan]) -> None:
        passed += self._release(min(len(start), self._held))
        for _ in range(len(start) - self._held):  # Let through before it could be known.
            if passed and isinstance(passed[-1], str) and len(passed[-1]) == 1:
                passed.pop()
            else:
                passed.append("backspace")
        self._swipe, self._run, self._held = start, "", 0

    def _release(self, kept: int) -> str:
        end = len(self._run)
        released, self._held = self._run[end - self._held : end - kept], kept
        return released
