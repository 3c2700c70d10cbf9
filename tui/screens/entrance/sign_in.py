"""Signing in, and the locked desk. It is drawn before the services have loaded."""

from functools import partial
from typing import TYPE_CHECKING

from services import Actor
from tui.screens.entrance.entrance import Entrance
from tui.screens.shared.form_screen import Values
from tui.screens.shared.messages import Leave, SignedIn
from tui.station.jobs import Jobs
from tui.station.wands import Wands
from tui.terminal.input_queue import Input
from tui.terminal.keys import ENDS_A_SCAN
from tui.widgets.entry import Entry
from tui.widgets.facts import plain_content
from tui.widgets.field import Field

if TYPE_CHECKING:
    from services import Site

_HINT = "Your login or e-mail address"
_INTRO = "Sign in to work the desk."


class SignInScreen(Entrance):
    asks_for_login = True

    def __init__(self, jobs: Jobs, wands: Wands, station: str) -> None:
        self._login = Field("login", "Login", _HINT, replaces=True)
        self._password = Field("password", "Password", secret=True)
        super().__init__(jobs, "Sign in", [self._login, self._password], _INTRO, "Sign in")
        self._wands, self._station, self._is_locked = wands, station, False
        # Until there is one, keys are echoed but not acted on.
        self.site: Site | None = None

    def start_over(self, locked_by: Actor | None) -> None:
        self._is_locked = locked_by is not None
        self._login.set(locked_by.login if locked_by else "")
        self._password.set("")
        self._hide_login(False)
        if locked_by:
            intro = f"Locked by {locked_by.name}. Anyone else: press Up and type your own login."
            self.panel.introduce("Locked", [intro])
        else:
            self.panel.introduce("Sign in", [_INTRO])
        self.turn_to(self._password if locked_by else self._login)

    def catch_up(self) -> None:
        self.tick()

    def tick(self) -> None:
        status, is_well = self._wands.status
        self.panel.border_subtitle = (
            plain_content(status, "" if is_well else "alert") if status else None
        )

    def ready_for(self, given: Input) -> bool:
        return self.site is not None or given not in (*ENDS_A_SCAN, "ctrl+s")

    def action_end(self, key: str) -> None:
        assert self.site
        typed = self.field.text
        if key == "ctrl+c" and not typed:
            self.notify("To quit, press F10 or type /quit.", severity="warning")
        elif typed == "/quit":
            self.send(Leave())
        elif self.field is self._login and typed:
            check = partial(self.site.sign_in.refuse_scan, typed)
            self.jobs.work(check, lambda _: self.turn_to(self._password), self._was_a_scan)
        elif self._is_locked and typed.lower() == self._login.text.lower():
            self.field.widget.put("")  # Out of habit, the login came first.
        elif typed:
            self.submit()

    def save(self, values: Values) -> None:
        def sign_in() -> Actor:
            assert self.site
            self.site.sign_in.refuse_scan(values["login"])
            return self.site.sign_in(values["login"], values["password"], self._station)

        def done(actor: Actor) -> None:
            self._password.set("")
            self.send(SignedIn(actor))

        self.jobs.work(sign_in, done, self.failed)

    def failed(self, error: Exception) -> None:
        super().failed(error)
        self._hide_login(not self._is_locked or self.field is self._login)
        self.turn_to(self._password if self._is_locked else self._login)

    def _was_a_scan(self, error: Exception) -> None:
        self._hide_login(True)
        if not getattr(error, "has_password", False):
            self._login.set(self._login.initial)
        self.turn_to(self._password if getattr(error, "has_password", False) else self._login)
        self.fail(error)

    def _hide_login(self, is_hidden: bool) -> None:
        """Whoever has not noticed a refusal is about to type their password there."""
        assert isinstance(self._login.widget, Entry)
        self._login.widget.password = is_hidden
        again = "Your login or e-mail again. It is hidden, in case a password goes here"
        self._login.hint = again if is_hidden else _HINT
