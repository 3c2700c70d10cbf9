"""The Staff tab of Admin, where the accounts of clerks and administrators are managed."""

from functools import partial

from services import StaffDetails
from services.barcodes.takes import Takes
from services.basics.states import Role
from services.people.staff import ROLES
from tui.screens.shared import records
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.dialogs.form import DetailsForm
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field

_ROLES_DIFFER = "Administrators override, waive, run reports and change settings"
_OWN_RIGHTS_WARNING = (
    "You will lose your own rights at once, and only another administrator can give them back."
)


def tab(screen: ListScreen) -> Tab:
    """Return the Staff tab, on which Enter edits the chosen member of staff."""
    commands = [
        Command("new", "Add a member of staff", lambda _: _add(screen), key="ctrl+n", label="New"),
        Command("edit", "Edit this member of staff", lambda _: _edit(screen), key="ctrl+e"),
        Command(
            "delete",
            "Delete this member of staff",
            lambda _: _delete(screen),
            key="ctrl+x",
            label="Delete",
        ),
        Command(
            "set-password",
            "Give them a new password",
            lambda _: _set_password(screen),
            label="Reset",
        ),
        Command("restore", "Restore this member of staff", lambda _: _restore(screen)),
    ]
    return Tab(
        label="Staff", source="staff", commands=commands, open=lambda _: _edit(screen), verb="Edit"
    )


class EditStaffForm(DetailsForm):
    """The form for a member of staff. It asks before administrators demote themselves."""

    def __init__(self, screen: ListScreen, details: StaffDetails) -> None:
        session = screen.session
        super().__init__(
            session,
            heading="Edit member of staff",
            fields=_staff_fields(session),
            was=details,
            save=lambda was, now, _: session.site.staff.update(session.actor, was, now),
            done=lambda _: screen.notify("Saved."),
        )
        self._is_own_record = details.login == session.actor.login

    def save(self, values: FormValues) -> None:
        save_now = partial(super().save, values)
        if self._is_own_record and values["role"] != Role.ADMIN:
            self.app.push_screen(
                Question("Make yourself a clerk?", save_now, [_OWN_RIGHTS_WARNING])
            )
        else:
            save_now()


def _staff_fields(session: UserSession) -> list[Field]:
    return [
        Field(
            "login",
            "Login",
            hint="An ID or an e-mail address",
            required=True,
            short=True,
            takes=Takes.LONG_NUMBER,
        ),
        Field("role", "Role", hint=_ROLES_DIFFER, choices=ROLES, short=True),
        Field("first_name", "First name", short=True),
        Field("last_name", "Last name", short=True),
        Field("email", "E-mail", hint="This signs in too"),
        Field("phone", "Phone", short=True, takes=Takes.LONG_NUMBER),
        field.day("hired_on", "Hired", session.today, session.policy.month_first, past=True),
    ]


def _chosen_login(screen: ListScreen) -> str:
    return str(screen.row.values["login"])


def _add(screen: ListScreen) -> None:
    session = screen.session

    def save(_blank: StaffDetails, details: StaffDetails, values: FormValues) -> None:
        session.site.staff.add(session.actor, details, field.typed_twice(values))

    form = DetailsForm(
        session,
        heading="New member of staff",
        fields=[*_staff_fields(session), *field.new_password()],
        was=StaffDetails(login=""),
        save=save,
        done=lambda _: screen.notify("Added."),
    )
    screen.app.push_screen(form)


def _edit(screen: ListScreen) -> None:
    session = screen.session

    def open_form(details: StaffDetails) -> None:
        screen.app.push_screen(EditStaffForm(screen, details))

    read_details = partial(session.site.staff.details, session.actor, _chosen_login(screen))
    session.jobs.run_while_input_waits(read_details, open_form)


def _set_password(screen: ListScreen) -> None:
    session = screen.session
    login = _chosen_login(screen)
    save = partial(session.site.staff.set_password, session.actor, login)
    screen.app.push_screen(passwords.password_form(session, login, save))


def _delete(screen: ListScreen) -> None:
    session = screen.session
    login = _chosen_login(screen)
    delete = partial(session.site.staff.delete, session.actor, login)
    if login == session.actor.login:
        screen.ask(f"{_OWN_RIGHTS_WARNING} Delete your own account?", delete, "Deleted.")
    else:
        records.ask_to_delete(screen, login, delete)


def _restore(screen: ListScreen) -> None:
    session = screen.session
    login = _chosen_login(screen)
    screen.act(partial(session.site.staff.restore, session.actor, login), f"Restored {login}.")
