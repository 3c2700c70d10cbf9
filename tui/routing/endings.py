"""Wands that end a scan twice over, as with Tab and then Enter."""

from tui.terminal.input_queue import Input
from tui.terminal.keys import ENDS_A_SCAN, ENTER


class DoubleEndings:
    """Notices the second key of such an ending, so that it is not taken for a key of its own."""

    def __init__(self) -> None:
        # The keys that have ended the last line, while nothing else has come since.
        self._endings: list[str] = []

    def reset(self) -> None:
        self._endings = []

    def is_second_ending(self, given: Input, *, follows_text: bool, is_in_form: bool) -> bool:
        """Note the next input, and return whether to ignore it.

        `follows_text` says that characters were typed just before it, so that it ends a line.
        """
        # Only a different ending key can belong to the same ending. The same key twice is a
        # person pressing it again.
        if not isinstance(given, str) or given not in ENDS_A_SCAN or given in self._endings:
            self.reset()
            return False
        has_ended_already = bool(self._endings)
        if has_ended_already or follows_text:
            self._endings.append(given)
        # Tab is never taken for the second key of a wand's ending. Nor is Enter in a form, where
        # Tab and then Enter is how somebody skips a field.
        could_be_a_person = given == "tab" or (is_in_form and given in ENTER)
        return has_ended_already and not could_be_a_person
