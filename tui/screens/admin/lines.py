"""Serial lines and SIP2 machines, for whoever is installing one."""

from collections.abc import Iterable, Sequence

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


def tab(screen: ListScreen) -> Tab:
    session = screen.session

    def rows() -> Sequence[Sequence[Value]]:
        machines = session.site.devices.all(session.actor)
        ours = {
            each.name: (each.monitor.state, each.monitor.problem) for each in session.wands.lines
        }
        found = {name: ("not in use", about) for name, about in ports.found()}
        return [
            *((each.name, devices.KIND, devices.about(session, each)) for each in machines),
            *((name, *state) for name, state in (ours | found | ours).items()),
        ]

    def open_it(row: ChosenRow) -> None:
        kind = devices.DeviceScreen if row.values["state"] == devices.KIND else TrafficScreen
        screen.app.push_screen(kind(session, row.values["line"]))

    return Tab(
        "Lines",
        in_memory({"line": 0, "state": 10, "detail": 0}, rows),
        "No serial ports found or named with --scanner. Ctrl+N adds a SIP2 machine",
        devices.commands(screen),
        open_it,
        verb="Traffic",
    )


class TrafficScreen(RecordScreen[Monitor | None]):
    def __init__(self, session: UserSession, port: str) -> None:
        monitor = next((each.monitor for each in session.wands.lines if each.name == port), None)

        def read() -> Monitor | None:
            session.site.require_admin(session.actor)
            return monitor

        def traffic() -> Sequence[Sequence[Value]]:
            zone, seen = session.policy.calendar.zone, list(m.traffic if (m := read()) else ())
            return [(f"{e.at.astimezone(zone):%H:%M:%S}", e.direction, e.text) for e in seen[::-1]]

        super().__init__(session, "Traffic", read)
        self._port = port
        self.tabs = [
            Tab("", in_memory({"time": 8, "way": 3, "traffic": 0}, traffic), "Nothing yet")
        ]

    def tick(self) -> None:
        self.catch_up()

    def describe(self, file: Monitor | None) -> tuple[str, Iterable[Content]]:
        if file is None:
            return self._port, [
                plain_content(f"To use it, start circdesk with --scanner {self._port}")
            ]
        counts, state = file.counts, f"{file.state}: {file.problem}".rstrip(": ")
        return f"{self._port}  {self.session.wands.baud} baud", [
            plain_content(state, "good" if state == "connected" else "bad"),
            plain_content(f"Frames: {counts['good']} good, {counts['bad']} bad.")
            + f" Replies: {counts['replies']} sent, {counts['unsent']} dropped.",
            plain_content(f"Scans: {counts['scans']}. Noise: {counts['noise']} bytes."),
            plain_content(file.hint, "warn"),
        ]
