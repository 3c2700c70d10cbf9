"""The forms that add and edit patrons, and enrol their cards."""

from services import PatronDetails
from services.fields.patron import ANY_CARD, PATRON_FIELDS
from services.people.patrons import PatronFile
from services.store.records import Id, PatronRecord, Saved
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.form import DetailsForm, Form
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.messages import OpenRecord
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field


def _patron_fields(session: UserSession, *, is_at_desk: bool = False) -> list[Field]:
    """Return a form's fields for a patron. At the desk, where somebody is waiting, it has fewer."""
    return [
        field.described(description, session.today, session.policy.month_first)
        for description in PATRON_FIELDS.values()
        if description.is_asked_at_desk or not is_at_desk
    ]


def add(screen: CommandLineScreen) -> None:
    """Open the form for a new patron, and open their record once it has been saved."""
    session = screen.session

    def save(
        _blank: PatronDetails, details: PatronDetails, values: FormValues
    ) -> Saved[PatronRecord]:
        cards = [values["card"]] if values["card"].strip() else []
        return session.site.patrons.add(session.actor, details, cards)

    def open_patron(saved: Saved[PatronRecord]) -> None:
        screen.send(OpenRecord("patron", saved.record.id))
        screen.tell_saved(f"Added {saved.record.name}.", saved.warnings)

    card_hint = "Scan it, if it is not the ID"
    card = Field("card", "Card", hint=card_hint, short=True, replaces=True, takes=ANY_CARD)
    fields = _patron_fields(session)
    place_of_expiry = list(PATRON_FIELDS).index("expires_on")
    fields.insert(place_of_expiry, card)
    form = DetailsForm(
        session,
        heading="New patron",
        fields=fields,
        was=PatronDetails(code="", first_name="", last_name=""),
        save=save,
        done=open_patron,
    )
    screen.app.push_screen(form)


def register(screen: CommandLineScreen, card: str) -> None:
    """Open a short form for the owner of an unknown card, and then serve them at the desk."""
    session = screen.session

    def save(
        _blank: PatronDetails, details: PatronDetails, _values: FormValues
    ) -> Saved[PatronRecord]:
        return session.site.patrons.register(session.actor, details, card)

    def open_at_desk(saved: Saved[PatronRecord]) -> None:
        """Make the new patron the one being served, so that their card needs no second scan."""
        assert session.desk_queue
        session.desk_queue.open_registered(saved.record)
        # The desk's own row confirms the registration, so only warnings need a message.
        if saved.warnings:
            screen.tell_saved("Added.", saved.warnings)

    fields = _patron_fields(session, is_at_desk=True)
    form = DetailsForm(
        session,
        heading="Register",
        fields=fields,
        was=PatronDetails(code=card, first_name="", last_name=""),
        save=save,
        done=open_at_desk,
        intro=[f"The owner of card {card}. If their ID is another, the card is kept too."],
    )
    screen.app.push_screen(form)


def edit(screen: CommandLineScreen, patron_id: Id) -> None:
    """Read a patron's details as they are now, and open the form that edits them."""
    session = screen.session
    patrons = session.site.patrons

    def open_form(file: PatronFile) -> None:
        form = DetailsForm(
            session,
            heading="Edit patron",
            fields=_patron_fields(session),
            was=file.details,
            save=lambda was, now, _: patrons.update(session.actor, patron_id, was, now),
            done=lambda saved: _confirm_edit(screen, saved, old_code=file.details.code),
        )
        screen.app.push_screen(form)

    session.jobs.run_while_input_waits(lambda: patrons.file(session.actor, patron_id), open_form)


def _confirm_edit(screen: CommandLineScreen, saved: Saved[PatronRecord], old_code: str) -> None:
    """Say that a patron was saved, and warn if their ID changed.

    A card that is scanned into the ID's field replaces the ID, which could go unnoticed.
    """
    warnings = list(saved.warnings)
    if saved.record.code != old_code:
        warnings.insert(0, f"The ID is now {saved.record.code}, in place of {old_code}.")
    screen.tell_saved(f"Saved {saved.record.name}.", warnings)


def enrol_card(screen: CommandLineScreen, patron: PatronRecord) -> None:
    """Open the form that gives a patron another card by which they are known."""
    session = screen.session
    patrons = session.site.patrons
    hint = "Scan or swipe it, then press Ctrl+S"
    form = Form(
        session,
        heading="Enrol a card",
        fields=[Field("card", "Card", hint=hint, required=True, replaces=True, takes=ANY_CARD)],
        save=lambda values: patrons.enrol_card(session.actor, patron.id, values["card"]),
        done=lambda warnings: screen.tell_saved("Card enrolled.", warnings),
        intro=[f"A card for {patron.name}."],
    )
    screen.app.push_screen(form)
