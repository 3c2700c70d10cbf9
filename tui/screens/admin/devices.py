"""The accounts of SIP2 machines, which Admin lists among its lines."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from textual.content import Content

from services import DeskError
from services.basics import dates
from services.kiosks.accounts import CHARSETS, DeviceRecord
from services.reports import Value
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import Values
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import Tab, in_memory
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.facts import plain_content
from tui.widgets.field import NO_YES, Field

KIND = "SIP2"


def about(session: UserSession, device: DeviceRecord) -> str:
    at = device.heard_at
    heard = f"Last heard {dates.show(at, session.today)}" if at else "Never heard"
    return f"{heard}. {'Needs a PIN. ' * device.needs_pin}{device.charset}"


def commands(screen: ListScreen) -> list[Command]:
    session, devices = screen.session, screen.session.site.devices

    def chosen() -> str:
        if screen.row.values["state"] != KIND:
            raise DeskError("That is a serial port. Only a SIP2 machine has an account.")
        return str(screen.row.values["line"])

    def add(_: str) -> None:
        def save(values: Values) -> str:
            password = field.typed_twice(values)
            devices.add(session.actor, values["name"], password, **_choices(values))
            return str(values["name"])

        def show(name: str) -> None:
            screen.app.push_screen(DeviceScreen(session, name))

        name = Field("name", "Name", "The machine logs in with this", required=True)
        fields = [name, *field.new_password(), *_fields()]
        screen.app.push_screen(Form(session, "New SIP2 machine", fields, save, show))

    def edit(_: str) -> None:
        def show(was: DeviceRecord) -> None:
            screen.app.push_screen(
                Form(
                    session,
                    f"Edit {was.name}",
                    _fields(was.needs_pin, was.charset),
                    lambda values: devices.update(session.actor, was.name, **_choices(values)),
                    lambda _: screen.notify("Saved."),
                )
            )

        session.jobs.work(partial(devices.get, session.actor, chosen()), show)

    def password(_: str) -> None:
        name = chosen()
        screen.app.push_screen(
            passwords.of(
                session, name, lambda new: devices.update(session.actor, name, password=new)
            )
        )

    def remove(_: str) -> None:
        question = f"Remove {chosen()}? The machine stops working at once."
        screen.ask(question, partial(devices.remove, session.actor, chosen()), "Removed.")

    return [
        Command("new", "Add a SIP2 machine", add, "ctrl+n", "New machine"),
        Command("edit", "Edit this machine", edit, "ctrl+e", "Edit"),
        Command("delete", "Remove this machine", remove, "ctrl+x", "Remove"),
        Command("set-password", "Give this machine a new password", password),
    ]


def _fields(needs_pin: bool = False, charset: str = CHARSETS[0]) -> list[Field]:
    return [
        Field("needs_pin", "Needs a PIN", "Patrons must give theirs", NO_YES[needs_pin], NO_YES),
        Field("charset", "Character set", "As the machine is set up", charset, CHARSETS),
    ]


def _choices(values: Values) -> dict[str, Any]:
    return {"needs_pin": values["needs_pin"] == "yes", "charset": values["charset"]}


class DeviceScreen(RecordScreen[DeviceRecord]):
    def __init__(self, session: UserSession, name: str) -> None:
        devices = session.site.devices

        def traffic() -> Sequence[Sequence[Value]]:
            heard = devices.traffic(session.actor, name)
            return [(f"{each.at:%d %b %H:%M:%S}", each.direction, each.text) for each in heard]

        super().__init__(session, "Traffic", partial(devices.get, session.actor, name))
        rows = in_memory({"time": 15, "way": 3, "traffic": 0}, traffic)
        self.tabs = [Tab("", rows, "Nothing yet. It connects to: circdesk serve --sip2 PORT")]

    def tick(self) -> None:
        self.catch_up()

    def describe(self, file: DeviceRecord) -> tuple[str, Iterable[Content]]:
        return f"{file.name}  {KIND}", [plain_content(about(self.session, file))]
