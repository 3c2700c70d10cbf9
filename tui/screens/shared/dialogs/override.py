"""Overrides, in which an administrator allows one refused thing on a clerk's screen."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from services import Actor, Override, Refused
from services.barcodes.takes import Takes
from tui.screens.shared.base_screen import BaseScreen
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import FormValues
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.terminal.input_queue import Input
from tui.terminal.swipes import Scan
from tui.widgets.field import Field

T = TypeVar("T")


class OverrideForm(Form):
    """Asks for an administrator's login and password. The clerk stays signed in."""

    asks_for_login = True

    def __init__(
        self,
        session: UserSession,
        refusal: str,
        reason: str,
        allow: Callable[[str, Actor], T],
        done: Callable[[T], object],
    ) -> None:
        """`allow` does what was refused. It is given the reason, and the administrator."""
        desk_queue = session.desk_queue
        assert desk_queue

        def authorise(values: FormValues) -> T:
            login = values["login"]
            password = values["password"]
            admin = session.site.sign_in(login, password, session.actor.station)
            session.site.require_admin(admin)
            # A login can look like a card. Unless the desk is told that it was none, it will take
            # it that the next patron has come, and stop lending to the present one.
            desk_queue.prove_credentials((login, password))
            return allow(values["reason"], admin)

        reason_field = Field(
            "reason", "Reason", hint="For the journal, if you like", initial=reason, replaces=True
        )
        login_field = Field(
            "login",
            "Administrator",
            hint="Their login or e-mail. Up is for a reason",
            takes=Takes.LOGIN,
        )
        password_field = Field("password", "Password", hint="Enter allows this once", secret=True)
        super().__init__(
            session,
            "Override",
            fields=[reason_field, login_field, password_field],
            save=authorise,
            done=done,
            intro=[refusal, "An administrator can allow this once. You stay signed in."],
            verb="Allow",
        )
        self.field = login_field

    def gives_way_to(self, given: Input) -> bool:
        """Close for a scan, so that the next patron need not wait for an administrator to come."""
        return isinstance(given, Scan)


class OverridableForm(Form):
    """A form whose saving may be refused by a rule, and then allowed by an administrator."""

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[FormValues, Override | None], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        verb: str = "Save",
    ) -> None:
        """`save` is called first with no override, and again with one if that is then given."""

        def attempt(values: FormValues) -> T:
            # Keep these values, so that an override saves exactly what was refused.
            self._retry: Callable[[Override], object] = partial(save, values)
            return save(values, None)

        super().__init__(session, heading, fields, save=attempt, done=done, intro=intro, verb=verb)

    def failed(self, error: Exception) -> None:
        if isinstance(error, Refused):
            offer_override(self, self.session, job=self._retry, done=self.saved, error=error)
        else:
            super().failed(error)


def offer_override(
    screen: BaseScreen,
    session: UserSession,
    job: Callable[[Override], T],
    done: Callable[[T], object],
    error: Exception,
) -> None:
    """Show why a job failed. If an administrator could allow it, let the next key be Ctrl+O.

    That key asks for the administrator, runs `job` again with their override, and gives the
    result to `done`.
    """
    if not isinstance(error, Refused) or not error.overridable or not session.is_staff:
        screen.fail(error)
        return

    def allow(reason: str, admin: Actor) -> T:
        return job(Override(reason, covers=error.refusals, authoriser=admin))

    def ask_for_admin(_argument: str) -> None:
        form = OverrideForm(session, refusal=str(error), reason="", allow=allow, done=done)
        screen.app.push_screen(form)

    screen.offer = Command("override", "Allow it", ask_for_admin, key="ctrl+o", keeps_forms=True)
    screen.notify(f"{error}. Ctrl+O override", severity="error")
