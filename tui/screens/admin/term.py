"""The one question that a site for textbooks must answer before it can lend."""

from dataclasses import replace
from typing import Any

from textual.app import App

from services import BadInput
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import FormValues
from tui.station.session import UserSession
from tui.widgets import field


def ask_for_end_of_term(app: App[Any], session: UserSession) -> None:
    """Ask for the last day of term, and save it as the latest day on which a loan can be due."""

    def save(values: FormValues) -> str:
        last_day = values["day"]
        if last_day < session.today:
            raise BadInput("That day has passed.", "day")
        session.site.settings.set(session.actor, "max-due-date", str(last_day))
        return f"Loans run to {last_day}. Add titles with F5 and patrons with F6."

    day = field.day("day", "End of term", session.today, session.policy.month_first, past=False)
    form = Form(
        session,
        heading="Set up",
        fields=[replace(day, required=True)],
        save=save,
        done=app.notify,
        intro=["When are this term's books due back? It can be changed in Admin, Calendar."],
    )
    app.push_screen(form)
