"""The Staff tab of Admin."""

from functools import partial

from services import StaffDetails
from services.barcodes.takes import Takes
from services.people.staff import ROLES
from tui.screens.shared import records
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.dialogs.form import DetailsForm
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.form_screen import Values
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.widgets import field
from tui.widgets.field import Field

_ROLES_DIFFER = "Administrators override, waive, run reports and change settings"
_OWN_RIGHTS_WARNING = (
    "You will lose your own rights at once, and only another administrator can give them back."
)


class EditStaffForm(DetailsForm):
    """The form for a member of staff. It asks before administrators demote themselves."""

    def __init__(self, screen: ListScreen, fields: list[Field], details: StaffDetails) -> None:
        session = screen.session
        super().__init__(
            session,
            "Edit member of staff",
            fields,
            was=details,
            save=lambda was, now, _: session.site.staff.update(session.actor, was, now),
            done=lambda _: screen.notify("Saved."),
        )
        self._is_own_record = details.login == session.actor.login

    def save(self, values: Values) -> None:
        save_now = partial(super().save, values)
        if self._is_own_record and values["role"] != "admin":
            self.app.push_screen(
                Question("Make yourself a clerk?", save_now, [_OWN_RIGHTS_WARNING])
            )
        else:
            save_now()


def tab(screen: ListScreen) -> Tab:
    session, staff = screen.session, screen.session.site.staff

    def fields() -> list[Field]:
        return [
            Field(
                "login",
                "Login",
                "An ID or an e-mail address",
                required=True,
                short=True,
                takes=Takes.LONG_NUMBER,
            ),
            Field("role", "Role", _ROLES_DIFFER, choices=ROLES, short=True),
            Field("first_name", "First name", short=True),
            Field("last_name", "Last name", short=True),
            Field("email", "E-mail", "This signs in too"),
            Field("phone", "Phone", short=True, takes=Takes.LONG_NUMBER),
            field.day("hired_on", "Hired", session.today, session.policy.month_first, past=True),
        ]

    def login() -> str:
        return str(screen.row.values["login"])

    def add(_: str) -> None:
        screen.app.push_screen(
            DetailsForm(
                session,
                "New member of staff",
                [*fields(), *field.new_password()],
                StaffDetails(""),
                lambda _, now, values: staff.add(session.actor, now, field.typed_twice(values)),
                lambda _: screen.notify("Added."),
            )
        )

    def edit(_: object) -> None:
        def show(details: StaffDetails) -> None:
            screen.app.push_screen(EditStaffForm(screen, fields(), details))

        session.jobs.work(partial(staff.details, session.actor, login()), show)

    def password(_: str) -> None:
        save = partial(staff.set_password, session.actor, login())
        screen.app.push_screen(passwords.of(session, login(), save))

    def delete(_: str) -> None:
        job = partial(staff.delete, session.actor, login())
        if login() == session.actor.login:
            screen.ask(f"{_OWN_RIGHTS_WARNING} Delete your own account?", job, "Deleted.")
        else:
            records.delete(screen, login(), job)

    def restore(_: str) -> None:
        screen.act(partial(staff.restore, session.actor, login()), f"Restored {login()}.")

    commands = [
        Command("new", "Add a member of staff", add, "ctrl+n", "New"),
        Command("edit", "Edit this member of staff", edit, "ctrl+e"),
        Command("delete", "Delete this member of staff", delete, "ctrl+x", "Delete"),
        Command("set-password", "Give them a new password", password, label="Reset"),
        Command("restore", "Restore this member of staff", restore),
    ]
    return Tab("Staff", "staff", commands=commands, open=edit, verb="Edit")
