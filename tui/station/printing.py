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
    def __init__(self, where: str | None, baud: int, warn: Callable[[str], object]) -> None:
        """`warn` is called on the printer's thread."""

        def failed(why: str) -> None:
            warn(f"Not printed: {why}. All is recorded; /reprint tries the last receipt again.")

        self._printer = printers.Printer(where, baud, failed) if where else None
        self._last_receipt: list[str] | None = None

    def print(self, slips: Iterable["Slip"], policy: "Policy", now: datetime) -> None:
        for slip in slips if self._printer else ():
            when = now.astimezone(policy.calendar.zone)
            text = printers.lines(slip, f"{policy.texts['site-name']}\n{when:%d %b %Y %H:%M}")
            self._last_receipt = text if slip.is_receipt else self._last_receipt
            self._send(text)

    def reprint(self) -> None:
        self._send(self._last_receipt)

    def close(self) -> None:
        if self._printer:
            self._printer.close()

    def _send(self, text: list[str] | None) -> None:
        if self._printer is None:
            raise DeskError("This station has no printer. Start circdesk with --printer")
        if text is None:
            raise DeskError("There has been no receipt yet")
        self._printer.print(text)
