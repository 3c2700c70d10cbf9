"""The line that shows how far a long command has got."""

import sys
from typing import Self

_BAR_WIDTH = 30


class StatusLine:
    """A line on standard error that is rewritten in place. It appears only on a terminal.

    Used as a context manager, it is wiped at the end of the block.
    """

    def __init__(self) -> None:
        self._shown = ""

    def show_bar(self, stage: str, fraction: float) -> None:
        """Show a bar for how much of a stage is done, from 0 to 1. At 1 the line is wiped."""
        if fraction >= 1:
            self._show("")
            return
        filled = "#" * int(fraction * _BAR_WIDTH)
        self._show(f"{stage} [{filled.ljust(_BAR_WIDTH, '-')}] {fraction:.0%}")

    def show_rows_written(self, count: int) -> None:
        self._show(f"{count:,} rows written. Ctrl+C cancels")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._show("")

    def _show(self, line: str) -> None:
        if line != self._shown and sys.stderr.isatty():
            # The padding covers the last line, and "\r" leaves the cursor ready to cover this one.
            print(line.ljust(len(self._shown)), end="\r", file=sys.stderr, flush=True)
        self._shown = line
