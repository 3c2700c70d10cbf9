"""Takes card swipes out of what is typed, before any screen can show or keep them.

A magnetic card reader types like a keyboard, and the card may be a bank card. It sends one or more
tracks. Each begins with % or ; and ends with ?, and those marks are called sentinels:

    %B4000000000000002^DOE/JANE^2801?;4000000000000002=2801?
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from tui.terminal.keys import ENDS_A_SCAN, is_second_half_of_ending

# Every swipe has a match for this, and nearly all other text has none. It is quick to search for,
# which spares the characters of an ordinary scan the slower patterns below.
_HINT_OF_SWIPE = re.compile(
    r"""
      [%;]                  # A sentinel.
    | [0-9]{12} [^0-9]      # A long number, and something after it.
    """,
    re.VERBOSE,
)

# The text ends with enough of a swipe to be sure of it.
_CERTAIN_START = re.compile(
    r"""
    (?: % [^%?]{0,80} \? )?             # An earlier track, such as %E? for one that was unreadable.
    (?:
        % [A-Z]? [0-9] [0-9 ]{11}       # %B400000000000, or %B3400 000000 0
      | ; [0-9]{12}                     # ;400000000000
      | [%;] [A-Z]? [0-9]{4,} [=^?]     # A shorter number that has ended: ;30045721?
      | B? [0-9]{12,} [=^]              # With no sentinel: B4000000000000002^
      | [0-9]{15,} [^\w\s] [0-9]{4}     # In another keyboard layout: 4000000000000002)2801
    )
    \Z
    """,
    re.IGNORECASE | re.VERBOSE,
)

# The text ends with what may yet turn out to be a swipe.
_POSSIBLE_START = re.compile(
    r"""
    (?: %E\? )?                         # An earlier track that was unreadable.
    (?:
        % (?:
            [A-Z]? (?:[0-9][0-9 ]*)?    # %, %B or %B4000
          | E\?                         # %E?
        )
      | ; [0-9]*                        # ; or ;4000
    )
    \Z
    """,
    re.IGNORECASE | re.VERBOSE,
)

# Too little to be sure of by itself, but a swipe if it is ended as a scan is.
_CUT_SHORT = re.compile(
    r"""
    (?: ^[%;] | %B ) [0-9]{8,} \Z       # ;40000000 with nothing before it, or %B40000000 anywhere
    """,
    re.IGNORECASE | re.VERBOSE,
)

# The recent text and a swipe are each cut to about this length, so neither can grow without limit.
_MOST_REMEMBERED = 250
# After a whole track there is a short wait for another. Within a track, the line may have stalled.
_BETWEEN_TRACKS_SECONDS = 0.3
_WITHIN_TRACK_SECONDS = 2.0
# So few held characters may be a person's typing, such as "50%", and are soon shown.
_MOST_HELD_BRIEFLY = 5
_BRIEF_HOLD_SECONDS = 0.2


@dataclass(frozen=True)
class Scan:
    """A code that is known to have been scanned, by a barcode scanner or a card reader."""

    text: str = field(repr=False)
    # Why it cannot be used, if it cannot.
    fault: str = ""
    # It arrived as ordinary keys, and was then found to be a scan.
    by_keyboard: bool = False


class SwipeFilter:
    """Passes keys on as they are, except that all the keys of a swipe become one `Scan`.

    Characters that may be the start of a swipe are held back until it is clear what they are.
    """

    def __init__(self) -> None:
        # What has been typed since the last named key.
        self._text = ""
        # How many characters at the end of that text have not been passed on.
        self._held_count = 0
        # The swipe so far, once it is certain that one has begun.
        self._swipe = ""
        # The last key, if it ended a swipe.
        self._swipe_ended_by = ""

    @property
    def patience(self) -> float | None:
        """The seconds of silence after which to call `pause`, or None if it is not to be called."""
        if self._swipe.endswith("?"):
            return _BETWEEN_TRACKS_SECONDS
        if self._swipe:
            return _WITHIN_TRACK_SECONDS
        if 0 < self._held_count <= _MOST_HELD_BRIEFLY:
            return _BRIEF_HOLD_SECONDS
        # More than a few digits wait for the next key, however long the line stalls.
        return None

    def feed(self, keys: Iterable[str]) -> list[str | Scan]:
        """Take some keys, and return the keys and swipes that can now be passed on."""
        output: list[str | Scan] = []
        for key in keys:
            swipe_ended_by = self._swipe_ended_by
            self._swipe_ended_by = ""
            is_named_key = len(key) > 1
            if is_named_key:
                # If a swipe ended with two keys, such as Enter and Tab, neither is passed on.
                if not is_second_half_of_ending(swipe_ended_by, key):
                    self._take_named_key(key, output)
            elif self._swipe:
                self._swipe = self._swipe[:_MOST_REMEMBERED] + key
            else:
                self._take_character(key, output)
        return output

    def pause(self) -> list[str | Scan]:
        """Stop waiting, and return the swipe so far, or else the characters that were held back."""
        swipe = self._swipe
        self._swipe = ""
        if swipe:
            return [Scan(swipe)]
        return list(self._release_held())

    def _take_character(self, char: str, output: list[str | Scan]) -> None:
        """Pass a character on, hold it back, or find from it that a swipe has begun."""
        self._text = self._text[-_MOST_REMEMBERED:] + char
        self._held_count += 1
        if not _HINT_OF_SWIPE.search(self._text):
            output += self._release_held()
        elif certain_start := _CERTAIN_START.search(self._text):
            self._begin_swipe(certain_start[0], output)
        elif possible_start := _POSSIBLE_START.search(self._text):
            output += self._release_held(keep=min(len(possible_start[0]), self._held_count))
        else:
            output += self._release_held()

    def _take_named_key(self, key: str, output: list[str | Scan]) -> None:
        """End the text or the swipe, and pass the key on unless it is the swipe's own ending."""
        if key in ENDS_A_SCAN and (short_swipe := _CUT_SHORT.search(self._text)):
            self._begin_swipe(short_swipe[0], output)
        was_in_swipe = bool(self._swipe)
        output += self.pause()
        self._text = ""
        if was_in_swipe and key in ENDS_A_SCAN:
            self._swipe_ended_by = key
        else:
            output.append(key)

    def _begin_swipe(self, start: str, output: list[str | Scan]) -> None:
        """Move `start`, which is the end of the text, into a new swipe.

        Some of it may have been passed on before it could be known for a swipe. Those characters
        are taken out of `output`, or rubbed out with Backspace if they have already left.
        """
        output += self._release_held(keep=min(len(start), self._held_count))
        passed_on_count = len(start) - self._held_count
        for _ in range(passed_on_count):
            if _ends_with_character(output):
                output.pop()
            else:
                output.append("backspace")
        self._swipe = start
        self._text = ""
        self._held_count = 0

    def _release_held(self, keep: int = 0) -> str:
        """Return the characters that were held back, but for the last `keep`, which stay held."""
        end = len(self._text)
        released = self._text[end - self._held_count : end - keep]
        self._held_count = keep
        return released


def _ends_with_character(inputs: list[str | Scan]) -> bool:
    if not inputs:
        return False
    last = inputs[-1]
    return isinstance(last, str) and len(last) == 1
