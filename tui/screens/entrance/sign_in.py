"""Signing in, and the locked desk. It is drawn before the services have loaded."""

from functools import partial
from typing import TYPE_CHECKING

from services import Actor
from tui.screens.entrance.entrance import Entrance
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.messages import Leave, SignedIn
from tui.station.jobs import Jobs
from tui.station.wands import Wands
from tui.terminal.input_queue import Input
from tui.terminal.keys import ENDS_A_SCAN
from tui.widgets.entry import Entry
from tui.widgets.facts import plain_content
from tui.widgets.field import Field
from tui.widgets.tones import Tone

if TYPE_CHECKING:
    from services import Site

_HINT = "Your login or e-mail address"
_HINT_WHEN_HIDDEN = "Your login or e-mail again. It is hidden, in case a password goes here"
_INTRO = "Sign in to work the desk."


class SignInScreen(Entrance):
    """Asks for a login and a password, or for only the password of whoever locked the desk."""

    asks_for_login = True

    def __init__(self, jobs: Jobs, wands: Wands, station: str) -> None:
        self._login = Field("login", "Login", hint=_HINT, replaces=True)
        self._password = Field("password", "Password", secret=True)
        fields = [self._login, self._password]
        super().__init__(jobs, "Sign in", fields=fields, intro=_INTRO, verb="Sign in")
        self._wands = wands
        self._station = station
        self._is_locked = False
        # Until the app has set this, typing is shown but Enter waits.
        self.site: Site | None = None

    def start_over(self, locked_by: Actor | None) -> None:
        """Empty the form, apart from the login of whoever has locked the desk."""
        self._is_locked = locked_by is not None
        self._login.set(locked_by.login if locked_by else "")
        self._password.set("")
        self._show_login(is_hidden=False)
        if locked_by:
            intro = f"Locked by {locked_by.name}. Anyone else: press Up and type your own login."
            self.panel.introduce("Locked", [intro])
            self.turn_to(self._password)
        else:
            self.panel.introduce("Sign in", [_INTRO])
            self.turn_to(self._login)

    def catch_up(self) -> None:
        self.tick()

    def tick(self) -> None:
        """Show whether the wands are connected."""
        status = self._wands.status
        tone = Tone.PLAIN if status.is_well else Tone.ALERT
        self.panel.border_subtitle = plain_content(status.words, tone) if status.words else None

    def ready_for(self, given: Input) -> bool:
        needs_site = given in (*ENDS_A_SCAN, "ctrl+s")
        return self.site is not None or not needs_site

    def action_end(self, key: str) -> None:
        """Act on Enter: check that the login is not a scanned barcode, or try the password."""
        assert self.site
        typed = self.field.text
        if not typed:
            # Some barcode wands end a scan with Ctrl+C, so it can never be allowed to quit.
            if key == "ctrl+c":
                self.notify("To quit, press F10 or type /quit.", severity="warning")
        elif typed == "/quit":
            self.send(Leave())
        elif self.field is self._login:
            self.jobs.run_while_input_waits(
                partial(self.site.sign_in.refuse_scan, typed),
                done=lambda _: self.turn_to(self._password),
                failed=self._refuse_code_as_login,
            )
        elif self._is_locked and typed.lower() == self._login.text.lower():
            # Out of habit they typed their login first. That must not count as a wrong password.
            self._password.widget.put("")
        else:
            self.submit()

    def save(self, values: FormValues) -> None:
        def sign_in() -> Actor:
            assert self.site
            self.site.sign_in.refuse_scan(values["login"])
            return self.site.sign_in(values["login"], values["password"], self._station)

        def enter(actor: Actor) -> None:
            self._password.set("")
            self.send(SignedIn(actor))

        self.jobs.run_while_input_waits(sign_in, done=enter, failed=self.failed)

    def failed(self, error: Exception) -> None:
        """Go back to the login for another try or, on a locked desk, to the password."""
        super().failed(error)
        # The login stays in view only after a try from the password field of a locked desk.
        is_unlocking = self._is_locked and self.field is not self._login
        self._show_login(is_hidden=not is_unlocking)
        self.turn_to(self._password if self._is_locked else self._login)

    def _refuse_code_as_login(self, error: Exception) -> None:
        """Refuse a card's or an item's code that was given as the login."""
        self._show_login(is_hidden=True)
        # A patron who has a password may have typed their ID, and be about to type that password.
        # Moving to the password field keeps it out of sight.
        is_password_coming = getattr(error, "has_password", False)
        if is_password_coming:
            self.turn_to(self._password)
        else:
            self._login.set(self._login.initial)
            self.turn_to(self._login)
        self.fail(error)

    def _show_login(self, *, is_hidden: bool) -> None:
        """Show what is typed as the login, or hide it.

        It is hidden after a refusal, as whoever has not noticed that may type their password there.
        """
        assert isinstance(self._login.widget, Entry)
        self._login.widget.password = is_hidden
        self._login.hint = _HINT_WHEN_HIDDEN if is_hidden else _HINT
