"""The one question that a textbook site must answer before it can lend."""

from dataclasses import replace
from typing import Any

from textual.app import App

from services import BadInput
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import Values
from tui.station.session import UserSession
from tui.widgets import field


def ask(app: App[Any], session: UserSession) -> None:
    def save(values: Values) -> str:
        if values["day"] < session.today:
            raise BadInput("That day has passed.", "day")
        session.site.settings.set(session.actor, "max-due-date", str(values["day"]))
        return f"Loans run to {values['day']}. Add titles with F5 and patrons with F6."

    day = field.day("day", "End of term", session.today, session.policy.month_first, past=False)
    intro = ["When are this term's books due back? It can be changed in Admin, Calendar."]
    app.push_screen(Form(session, "Set up", [replace(day, required=True)], save, app.notify, intro))
