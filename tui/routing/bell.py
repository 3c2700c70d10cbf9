"""When the terminal's bell may ring."""

import time

# A line whose next key comes within this time is still arriving.
_SAME_BURST_SECONDS = 0.05


class BellLimiter:
    """Lets the bell ring once for all the input that arrived together.

    A paste of a hundred lines would otherwise ring a hundred times.
    """

    def __init__(self) -> None:
        self._has_rung = False
        self._last_input_at = 0.0

    def note_input(self, *, is_work_in_hand: bool, is_mid_line: bool) -> None:
        """Allow another ring, unless this input carries on a burst that has rung already.

        The burst goes on while earlier input is still being served (`is_work_in_hand`), or while
        the keys of an unfinished line (`is_mid_line`) keep coming quickly.
        """
        now = time.monotonic()
        is_line_arriving = is_mid_line and now - self._last_input_at < _SAME_BURST_SECONDS
        self._last_input_at = now
        if not is_work_in_hand and not is_line_arriving:
            self._has_rung = False

    def may_ring(self) -> bool:
        """Return whether to ring now, and count it as rung."""
        is_first_ring = not self._has_rung
        self._has_rung = True
        return is_first_ring
