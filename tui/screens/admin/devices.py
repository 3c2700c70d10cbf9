"""The accounts of SIP2 machines, which Admin lists on its Lines tab.

SIP2 is the protocol by which a self-service kiosk or a locker talks to a library's system. Each
machine logs in with an account of its own.
"""

from collections.abc import Iterable, Sequence
from functools import partial

from textual.content import Content

from services import DeskError
from services.basics import dates
from services.kiosks.accounts import CHARSETS, DeviceRecord
from services.reports import Value
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import Tab, in_memory
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.facts import plain_content
from tui.widgets.field import NO_YES, Field

# What the Lines tab shows as the state of a machine. A row with any other state is a serial port.
SIP2 = "SIP2"


def describe_machine(session: UserSession, device: DeviceRecord) -> str:
    """Return one line that says when a machine was last heard from, and how it is set up."""
    if device.heard_at:
        parts = [f"Last heard {dates.show(device.heard_at, session.today)}"]
    else:
        parts = ["Never heard"]
    if device.needs_pin:
        parts.append("Needs a PIN")
    parts.append(device.charset)
    return ". ".join(parts)


def commands(screen: ListScreen) -> list[Command]:
    """Return the commands of the Lines tab, which add, change and remove machines' accounts."""
    return [
        Command(
            "new", "Add a SIP2 machine", lambda _: _add(screen), key="ctrl+n", label="New machine"
        ),
        Command("edit", "Edit this machine", lambda _: _edit(screen), key="ctrl+e", label="Edit"),
        Command(
            "delete", "Remove this machine", lambda _: _remove(screen), key="ctrl+x", label="Remove"
        ),
        Command(
            "set-password", "Give this machine a new password", lambda _: _set_password(screen)
        ),
    ]


def _chosen_name(screen: ListScreen) -> str:
    """Return the name of the machine under the cursor, or refuse if that row is a serial port."""
    if screen.row.values["state"] != SIP2:
        raise DeskError("That is a serial port. Only a SIP2 machine has an account.")
    return str(screen.row.values["line"])


def _add(screen: ListScreen) -> None:
    """Open the form for a new machine, and then its traffic, to watch it connect."""
    session = screen.session

    def save(values: FormValues) -> str:
        name = str(values["name"])
        session.site.devices.add(
            session.actor,
            name,
            field.typed_twice(values),
            needs_pin=values["needs_pin"] == "yes",
            charset=values["charset"],
        )
        return name

    fields = [
        Field("name", "Name", hint="The machine logs in with this", required=True),
        *field.new_password(),
        *_option_fields(needs_pin=False, charset=CHARSETS[0]),
    ]
    form = Form(
        session,
        heading="New SIP2 machine",
        fields=fields,
        save=save,
        done=lambda name: screen.app.push_screen(DeviceScreen(session, name)),
    )
    screen.app.push_screen(form)


def _edit(screen: ListScreen) -> None:
    session = screen.session
    devices = session.site.devices

    def open_form(device: DeviceRecord) -> None:
        def save(values: FormValues) -> None:
            needs_pin = values["needs_pin"] == "yes"
            devices.update(
                session.actor, device.name, needs_pin=needs_pin, charset=values["charset"]
            )

        form = Form(
            session,
            heading=f"Edit {device.name}",
            fields=_option_fields(needs_pin=device.needs_pin, charset=device.charset),
            save=save,
            done=lambda _: screen.notify("Saved."),
        )
        screen.app.push_screen(form)

    session.jobs.run_while_input_waits(
        partial(devices.get, session.actor, _chosen_name(screen)), open_form
    )


def _set_password(screen: ListScreen) -> None:
    session = screen.session
    name = _chosen_name(screen)

    def save(password: str) -> None:
        session.site.devices.update(session.actor, name, password=password)

    screen.app.push_screen(passwords.password_form(session, name, save))


def _remove(screen: ListScreen) -> None:
    session = screen.session
    name = _chosen_name(screen)
    remove = partial(session.site.devices.remove, session.actor, name)
    screen.ask(f"Remove {name}? The machine stops working at once.", remove, "Removed.")


def _option_fields(*, needs_pin: bool, charset: str) -> list[Field]:
    return [
        Field(
            "needs_pin",
            "Needs a PIN",
            hint="Patrons must give theirs",
            initial="yes" if needs_pin else "no",
            choices=NO_YES,
        ),
        Field(
            "charset",
            "Character set",
            hint="As the machine is set up",
            initial=charset,
            choices=CHARSETS,
        ),
    ]


class DeviceScreen(RecordScreen[DeviceRecord]):
    """The messages to and from one SIP2 machine, which are read again every few seconds."""

    def __init__(self, session: UserSession, name: str) -> None:
        devices = session.site.devices

        def traffic_rows() -> Sequence[Sequence[Value]]:
            return [
                (f"{message.at:%d %b %H:%M:%S}", message.direction, message.text)
                for message in devices.traffic(session.actor, name)
            ]

        super().__init__(session, "Traffic", partial(devices.get, session.actor, name))
        source = in_memory({"time": 15, "way": 3, "traffic": 0}, traffic_rows)
        empty = "Nothing yet. It connects to: circdesk serve --sip2 PORT"
        self.tabs = [Tab(label="", source=source, empty=empty)]

    def tick(self) -> None:
        self.catch_up()

    def describe(self, file: DeviceRecord) -> tuple[str, Iterable[Content]]:
        """Return the heading and the line of the panel above the traffic."""
        return f"{file.name}  {SIP2}", [plain_content(describe_machine(self.session, file))]
