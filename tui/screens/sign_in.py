"""The screens before anyone is signed in: set-up, sign-in and the lock."""

from typing import TYPE_CHECKING

from services import Actor, Site
from services.policy.presets import PRESETS
from services.site import local_zone
from tui.screens.form import FormPage, Values
from tui.terminal.keys import ENDS_A_SCAN
from tui.widgets import field
from tui.widgets.field import Field

if TYPE_CHECKING:
    from tui.shell import Shell


class SetUpPage(FormPage):
    is_gate = True

    def __init__(self, shell: "Shell") -> None:
        presets = ". ".join(f"{name}: {each.about.lower()}" for name, each in PRESETS.items())
        fields = [
            Field("login", "Your login", "You will be the first administrator"),
            *field.new_password(),
            Field("preset", "Kind of site", presets, "library", list(PRESETS)),
            Field("timezone", "Time zone", "Such as America/Chicago", local_zone(), replaces=True),
        ]
        intro = ["Welcome. There is no site here yet. All of this can be changed later."]
        super().__init__(shell, "Set up", fields, self._create, self._begin, intro, "Make the site")

    def _create(self, values: Values) -> tuple[Site, Actor]:
        start, login, password = self.shell.start, values["login"], field.typed_twice(values)
        site = Site.create(
            start.database,
            admin=login,
            password=password,
            preset=values["preset"],
            timezone=values["timezone"],
        )
        return site, site.sign_in(login, password, start.station)

    def _begin(self, made: tuple[Site, Actor]) -> None:
        self.shell.use(made[0])
        self.shell.admit(made[1])
        self.shell.tell(
            "The site is ready. Add titles with F5 and patrons with F6, or import with F8."
        )


class SignInPage(FormPage):
    is_gate = True
    asks_for_login = True

    def __init__(self, shell: "Shell", locked_by: Actor | None = None) -> None:
        self._login = Field("login", "Login", "Your login or e-mail address", replaces=True)
        fields = [self._login, Field("password", "Password", secret=True)]
        intro = ["Sign in to work the desk."]
        if locked_by:
            self._login.set(locked_by.login)
            intro = [f"Locked by {locked_by.name}. Anyone else: press Up and type your own login."]
        title = "Locked" if locked_by else "Sign in"
        super().__init__(shell, title, fields, self._sign_in, shell.admit, intro, "Sign in")
        self.focus(1 if locked_by else 0)

    def press(self, key: str) -> None:
        typed = self.field.editor.text
        if key == "ctrl+c" and not typed:
            self.shell.tell("To quit, press F10 or type /quit.", "warn")
        elif key not in ENDS_A_SCAN:
            super().press(key)
        elif typed == "/quit":
            self.shell.host.leave()
        elif self.field is self._login and typed:
            self.shell.work(
                lambda: self.shell.site.sign_in.refuse_scan(typed), self._next, self._scanned
            )
        elif self.title == "Locked" and typed.lower() == self._login.editor.text.lower():
            self.field.editor.set("")  # Out of habit, the login came first.
        elif typed:
            self.submit()

    def failed(self, error: Exception) -> None:
        super().failed(error)
        self.focus(1 if self.title == "Locked" else 0)

    def _sign_in(self, values: Values) -> Actor:
        return self.shell.site.sign_in(
            values["login"], values["password"], self.shell.start.station
        )

    def _next(self, _: None) -> None:
        self.focus(1)

    def _scanned(self, error: Exception) -> None:
        self._login.set(self._login.initial)
        self.shell.fail(error)
