"""The characters typed since the last named key, kept in case they turn out to be a scan."""

from collections.abc import Callable
from dataclasses import dataclass, field

from services.barcodes.keystrokes import Keystrokes
from tui.terminal.keys import ENDS_A_SCAN, STARTS_A_SCAN


@dataclass(frozen=True)
class _Checkpoint:
    """How to put the screen back as it was before the character at `position` arrived."""

    position: int
    restore: Callable[[], object]


@dataclass
class TypingRecord:
    """One run of characters, with its timing and the means to take it off the screen again.

    A wand's keys arrive one at a time, like anybody's, and nothing can be said of them until
    the key that ends them. To hold each one back would make all typing lag. So each is shown at
    once, and taken back if it proves to be part of a scan.
    """

    # The named key that came before this run.
    after_key: str = ""
    text: str = field(default="", repr=False)
    # The positions in the text before which the keyboard fell silent.
    _pauses: set[int] = field(default_factory=set)
    _checkpoints: list[_Checkpoint] = field(default_factory=list)

    def note_pause(self) -> None:
        self._pauses.add(len(self.text))

    def note_checkpoint(self, restore: Callable[[], object]) -> None:
        """Keep the way to undo whatever the next characters do to a screen."""
        self._checkpoints.append(_Checkpoint(len(self.text), restore))

    def note_text(self, text: str) -> None:
        self.text += text

    def keystrokes(self, ending_key: str) -> Keystrokes:
        return Keystrokes(
            self.text,
            frozenset(self._pauses),
            ends_like_a_scan=ending_key in ENDS_A_SCAN,
            has_wand_prefix=self.after_key == STARTS_A_SCAN,
        )

    def take_back(self, scan: str) -> str:
        """Take the scan, which is the end of the text, off the screen.

        Characters that arrived together are taken back together. Any of them that were not part
        of the scan are returned, to be typed again.
        """
        scan_start = len(self.text) - len(scan)
        # Go back as far as the last checkpoint before the scan began, undoing the newest first.
        restart = max(point.position for point in self._checkpoints if point.position <= scan_start)
        for point in reversed(self._checkpoints):
            if point.position >= restart:
                point.restore()
        return self.text[restart:scan_start]
