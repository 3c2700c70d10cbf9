"""Forms that set a password."""

from collections.abc import Callable

from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import Values
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field


def own(session: UserSession) -> Form:
    def save(values: Values) -> None:
        new = field.typed_twice(values)
        session.site.sign_in.change_password(session.actor, values["old"], new)

    fields = [Field("old", "Present password", required=True, secret=True), *field.new_password()]
    form: Form = Form(
        session, "Your password", fields, save, lambda _: form.notify("Password changed.")
    )
    return form


def of(session: UserSession, who: str, save: Callable[[str], object], intro: str = "") -> Form:
    form: Form = Form(
        session,
        "Set password",
        field.new_password(),
        lambda values: save(field.typed_twice(values)),
        lambda _: form.notify(f"Saved the password of {who}."),
        [f"A new password for {who}. {intro}"],
    )
    return form


def pin_of(session: UserSession, who: str, save: Callable[[str], object]) -> Form:
    form: Form = Form(
        session,
        "Set PIN",
        field.new_password("PIN", "At least 4 digits"),
        lambda values: save(field.typed_twice(values)),
        lambda _: form.notify(f"Saved the PIN of {who}."),
        [f"A new PIN for {who} to give at kiosks and lockers."],
    )
    return form
