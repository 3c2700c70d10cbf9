"""This station's printer, if it has one."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import TYPE_CHECKING

from devices import printers
from services import DeskError

if TYPE_CHECKING:
    from services.desk.slips import Slip
    from services.policy import Policy


class SlipPrinter:
    """Prints receipts and hold slips. On a station with no printer, `print` does nothing."""

    def __init__(self, where: str | None, baud: int, warn: Callable[[str], object]) -> None:
        """`warn` is given a message whenever printing fails, on the printer's own thread."""

        def failed(why: str) -> None:
            warn(f"Not printed: {why}. All is recorded; /reprint tries the last receipt again.")

        self._printer = printers.Printer(where, baud, failed) if where else None
        self._last_receipt: list[str] | None = None

    def print(self, slips: Iterable["Slip"], policy: "Policy", now: datetime) -> None:
        """Print each slip under the site's name and the time."""
        if self._printer is None:
            return
        local_time = now.astimezone(policy.calendar.zone)
        letterhead = f"{policy.texts['site-name']}\n{local_time:%d %b %Y %H:%M}"
        for slip in slips:
            lines = printers.lay_out_slip(slip, letterhead)
            if slip.is_receipt:
                self._last_receipt = lines
            self._printer.print(lines)

    def reprint(self) -> None:
        """Print the last receipt again."""
        if self._printer is None:
            raise DeskError("This station has no printer. Start circdesk with --printer")
        if self._last_receipt is None:
            raise DeskError("There has been no receipt yet")
        self._printer.print(self._last_receipt)

    def close(self) -> None:
        if self._printer:
            self._printer.close()
