"""The Lines tab of Admin: serial ports and SIP2 machines, for whoever is installing one.

SIP2 is the protocol of self-service kiosks and lockers. `session.wands` has the serial ports on
which this running copy of circdesk, the console, listens for barcode scanners.
"""

from collections.abc import Iterable, Sequence
from functools import partial

from textual.content import Content

from devices import ports
from devices.monitor import Monitor
from services.reports import Value
from tui.screens.admin import devices
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.session import UserSession
from tui.widgets.facts import plain_content
from tui.widgets.tones import Tone


def tab(screen: ListScreen) -> Tab:
    """Return the Lines tab, on which Enter shows the traffic of the chosen port or machine."""
    session = screen.session

    def show_traffic(row: ChosenRow) -> None:
        name = row.values["line"]
        if row.values["state"] == devices.SIP2:
            screen.app.push_screen(devices.DeviceScreen(session, name))
        else:
            screen.app.push_screen(TrafficScreen(session, name))

    return Tab(
        label="Lines",
        source=in_memory({"line": 0, "state": 10, "detail": 0}, partial(_line_rows, session)),
        empty="No serial ports found or named with --scanner. Ctrl+N adds a SIP2 machine",
        commands=devices.commands(screen),
        open=show_traffic,
        verb="Traffic",
    )


def _line_rows(session: UserSession) -> Sequence[Sequence[Value]]:
    """Return the SIP2 machines, then the ports that this console uses, then any other ports."""
    machine_rows = [
        (machine.name, devices.SIP2, devices.describe_machine(session, machine))
        for machine in session.site.devices.all(session.actor)
    ]
    row_of_port: dict[str, Sequence[Value]] = {}
    for line in session.wands.lines:
        row_of_port[line.name] = (line.name, line.monitor.state, line.monitor.problem)
    for name, description in ports.list_serial_ports():
        if name not in row_of_port:
            row_of_port[name] = (name, "not in use", description)
    return [*machine_rows, *row_of_port.values()]


class TrafficScreen(RecordScreen[Monitor | None]):
    """The state of one serial port and what has passed over it, kept up to date.

    Its record is the port's monitor, or None if this console is not using the port.
    """

    def __init__(self, session: UserSession, port: str) -> None:
        super().__init__(session, "Traffic", self._read_monitor)
        self._port = port
        monitors = (line.monitor for line in session.wands.lines if line.name == port)
        self._monitor = next(monitors, None)
        source = in_memory({"time": 8, "way": 3, "traffic": 0}, self._traffic_rows)
        self.tabs = [Tab(label="", source=source, empty="Nothing yet")]

    def _read_monitor(self) -> Monitor | None:
        # No service stands in front of a monitor, so the check on who is looking is made here.
        self.session.site.require_admin(self.session.actor)
        return self._monitor

    def _traffic_rows(self) -> Sequence[Sequence[Value]]:
        """Return what has passed over the port, the latest first."""
        monitor = self._read_monitor()
        if monitor is None:
            return []
        zone = self.session.policy.calendar.zone
        # It is copied first, because the port's own thread may add to it at any moment.
        traffic = list(monitor.traffic)
        return [
            (f"{message.at.astimezone(zone):%H:%M:%S}", message.direction, message.text)
            for message in reversed(traffic)
        ]

    def tick(self) -> None:
        self.catch_up()

    def describe(self, file: Monitor | None) -> tuple[str, Iterable[Content]]:
        """Return the heading and the lines of the panel above the traffic."""
        monitor = file
        if monitor is None:
            advice = f"To use it, start circdesk with --scanner {self._port}"
            return self._port, [plain_content(advice)]
        # The colon is dropped when there is no problem to follow it.
        state = f"{monitor.state}: {monitor.problem}".rstrip(": ")
        counts = monitor.counts
        frames = f"Frames: {counts['good']} good, {counts['bad']} bad."
        replies = f"Replies: {counts['replies']} sent, {counts['unsent']} dropped."
        return f"{self._port}  {self.session.wands.baud} baud", [
            plain_content(state, Tone.GOOD if state == "connected" else Tone.BAD),
            plain_content(f"{frames} {replies}"),
            plain_content(f"Scans: {counts['scans']}. Noise: {counts['noise']} bytes."),
            plain_content(monitor.hint, Tone.WARN),
        ]
