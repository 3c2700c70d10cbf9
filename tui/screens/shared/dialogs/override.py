"""An administrator allowing one thing on a clerk's screen. A scan closes it, and is never lost."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from services import Actor, Override, Refused
from services.barcodes.takes import Takes
from tui.screens.shared.base_screen import BaseScreen
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import Values
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.terminal.input_queue import Input
from tui.terminal.swipes import Scan
from tui.widgets.field import Field

T = TypeVar("T")


class OverrideForm(Form):
    asks_for_login = True

    def __init__(
        self,
        session: UserSession,
        refusal: str,
        reason: str,
        allow: Callable[[str, Actor], T],
        done: Callable[[T], object],
    ) -> None:
        assert session.desk_queue
        desk_queue = session.desk_queue

        def authorise(values: Values) -> T:
            login, password = values["login"], values["password"]
            admin = session.site.sign_in(login, password, session.actor.station)
            session.site.require_admin(admin)
            desk_queue.prove_credentials((login, password))
            return allow(values["reason"], admin)

        fields = [
            Field("reason", "Reason", "For the journal, if you like", reason, replaces=True),
            Field(
                "login",
                "Administrator",
                "Their login or e-mail. Up is for a reason",
                takes=Takes.LOGIN,
            ),
            Field("password", "Password", "Enter allows this once", secret=True),
        ]
        intro = [refusal, "An administrator can allow this once. You stay signed in."]
        super().__init__(session, "Override", fields, authorise, done, intro, "Allow")
        self.field = fields[1]

    def gives_way_to(self, given: Input) -> bool:
        """The next patron need not wait for an administrator to come."""
        return isinstance(given, Scan)


class OverridableForm(Form):
    """What it saves may be refused, and then allowed."""

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[Values, Override | None], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        verb: str = "Save",
    ) -> None:
        def attempt(values: Values) -> T:
            self._retry: Callable[[Override], object] = partial(save, values)
            return save(values, None)

        super().__init__(session, heading, fields, attempt, done, intro, verb)

    def failed(self, error: Exception) -> None:
        if isinstance(error, Refused):
            offer(self, self.session, self._retry, self.saved, error)
        else:
            super().failed(error)


def offer(
    page: BaseScreen,
    session: UserSession,
    job: Callable[[Override], T],
    done: Callable[[T], object],
    error: Exception,
) -> None:
    """Shows the error, with the override key if an administrator could allow the job."""
    if not (isinstance(error, Refused) and error.overridable and session.is_staff):
        page.fail(error)
        return

    def allow(why: str, admin: Actor) -> T:
        return job(Override(why, covers=error.refusals, authoriser=admin))

    def ask(_: str) -> None:
        page.app.push_screen(OverrideForm(session, str(error), "", allow, done))

    page.offer = Command("override", "Allow it", ask, "ctrl+o", keeps_forms=True)
    page.notify(f"{error}. Ctrl+O override", severity="error")
