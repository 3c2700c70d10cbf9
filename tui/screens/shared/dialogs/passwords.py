"""The forms that set a password or a PIN. Each asks for the new one twice."""

from collections.abc import Callable

from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import FormValues
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field


def own_password_form(session: UserSession) -> Form:
    """Return the form in which people change their own password, after giving the present one."""

    def save(values: FormValues) -> None:
        new_password = field.typed_twice(values)
        session.site.sign_in.change_password(session.actor, values["old"], new_password)

    present_password = Field("old", "Present password", required=True, secret=True)
    form: Form = Form(
        session,
        "Your password",
        fields=[present_password, *field.new_password()],
        save=save,
        done=lambda _: form.notify("Password changed."),
    )
    return form


def password_form(
    session: UserSession, who: str, save: Callable[[str], object], intro: str = ""
) -> Form:
    """Return the form that sets somebody else's password, by giving it to `save`."""
    form: Form = Form(
        session,
        "Set password",
        fields=field.new_password(),
        save=lambda values: save(field.typed_twice(values)),
        done=lambda _: form.notify(f"Saved the password of {who}."),
        intro=[f"A new password for {who}. {intro}"],
    )
    return form


def pin_form(session: UserSession, who: str, save: Callable[[str], object]) -> Form:
    """Return the form that sets a patron's PIN, by giving it to `save`."""
    form: Form = Form(
        session,
        "Set PIN",
        fields=field.new_password("PIN", "At least 4 digits"),
        save=lambda values: save(field.typed_twice(values)),
        done=lambda _: form.notify(f"Saved the PIN of {who}."),
        intro=[f"A new PIN for {who} to give at kiosks and lockers."],
    )
    return form
