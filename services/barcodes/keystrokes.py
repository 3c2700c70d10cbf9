"""A run of characters from the keyboard, and the timing with which they arrived.

A wand, which is a barcode scanner, types its code as keys. The timing helps to tell it from a
person.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Keystrokes:
    """The characters between one named key, such as Enter or F2, and the next."""

    # It is left out of `repr`, because it can be a password or a card's code.
    text: str = field(repr=False)
    # The position of each character that came after a pause. A pause before the key that ended
    # the run is at position `len(text)`.
    pauses: frozenset[int] = frozenset()
    # The run was ended by Enter, Tab or another of the keys that wands send.
    ends_like_a_scan: bool = True
    # It came after the STX character, which some wands are set to send first.
    has_wand_prefix: bool = False

    def is_burst_from(self, start: int) -> bool:
        """Whether the keys from this position on came faster than a person types.

        Only most of the gaps need to be short, as a slow line can stall in the middle of a scan.
        """
        # The key that ends a scan is part of its burst, so the gap before that key counts too.
        last_key = len(self.text) if self.ends_like_a_scan else len(self.text) - 1
        gaps = last_key - start
        long_gaps = len([pause for pause in self.pauses if start < pause <= last_key])
        return long_gaps < gaps / 2

    def follows_pause(self, start: int) -> bool:
        """Whether there was a pause before this position, with only spaces between."""
        end_of_earlier_text = len(self.text[:start].rstrip())
        return any(end_of_earlier_text <= pause <= start for pause in self.pauses)

    @property
    def last_word_start(self) -> int:
        """The position in the text at which its last word begins."""
        return self.text.rstrip().rfind(" ") + 1

    def before(self, end: int) -> "Keystrokes":
        """Return the keys before this position, as a run that no wand has ended."""
        pauses = frozenset(pause for pause in self.pauses if pause < end)
        return Keystrokes(self.text[:end], pauses, ends_like_a_scan=False)
