"""Adding and editing patrons, enrolling their cards, and settling their accounts."""

from collections.abc import Callable

from services import PatronDetails
from services.barcodes.takes import Takes
from services.basics import money
from services.circulation.ledger import METHODS
from services.desk import slips
from services.people.patrons import PatronFile
from services.store.records import Account, Id, PatronRecord, Saved
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.form import DetailsForm, Form
from tui.screens.shared.form_screen import Values
from tui.screens.shared.messages import OpenRecord
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field

_CATEGORIES = ("student", "faculty")
# A card that is on record is taken too, so that saving can say whose it is.
_ANY_CARD = Takes.NEW_CODE | Takes.CARD


def _fields(session: UserSession) -> list[Field]:
    code = "Such as a student number. Leading zeros count"
    categories = f"{', '.join(_CATEGORIES)} or your own word"
    return [
        Field("code", "ID", code, required=True, replaces=True, takes=_ANY_CARD),
        Field("first_name", "First name", short=True),
        Field("last_name", "Last name", required=True, short=True),
        Field("category", "Category", categories, replaces=True, suggests=_CATEGORIES),
        Field("email", "E-mail"),
        Field("phone", "Phone", takes=Takes.LONG_NUMBER),
        Field("notes", "Notes", "Shown to staff whenever this patron is opened"),
        field.day(
            "registered_on", "Registered", session.today, session.policy.month_first, past=True
        ),
        field.day("expires_on", "Expires", session.today, session.policy.month_first, past=False),
    ]


def add(screen: CommandLineScreen) -> None:
    session = screen.session

    def save(_: PatronDetails, now: PatronDetails, values: Values) -> Saved[PatronRecord]:
        cards = [values["card"]] if values["card"].strip() else []
        return session.site.patrons.add(session.actor, now, cards)

    def added(saved: Saved[PatronRecord]) -> None:
        screen.send(OpenRecord("patron", saved.record.id))
        screen.tell_saved(f"Added {saved.record.name}.", saved.warnings)

    card = Field(
        "card", "Card", "Scan it, if it is not the ID", short=True, replaces=True, takes=_ANY_CARD
    )
    *usual, expires = _fields(session)
    fields, blank = [*usual, card, expires], PatronDetails("", "", "")
    screen.app.push_screen(DetailsForm(session, "New patron", fields, blank, save, added))


def register(screen: CommandLineScreen, card: str) -> None:
    session = screen.session

    def added(saved: Saved[PatronRecord]) -> None:
        assert session.desk_queue
        session.desk_queue.open_registered(saved.record)
        if saved.warnings:
            screen.tell_saved("Added.", saved.warnings)

    fields = [each for each in _fields(session) if each.name not in ("notes", "registered_on")]
    screen.app.push_screen(
        DetailsForm(
            session,
            "Register",
            fields,
            PatronDetails(card, "", ""),
            lambda _, now, __: session.site.patrons.register(session.actor, now, card),
            added,
            [f"The owner of card {card}. If their ID is another, the card is kept too."],
        )
    )


def edit(screen: CommandLineScreen, patron_id: Id) -> None:
    session, patrons = screen.session, screen.session.site.patrons

    def show(file: PatronFile) -> None:
        def done(saved: Saved[PatronRecord]) -> None:
            was, now = file.details.code, saved.record.code
            changed = [f"The ID is now {now}, in place of {was}."] * (now != was)
            screen.tell_saved(f"Saved {saved.record.name}.", (*changed, *saved.warnings))

        screen.app.push_screen(
            DetailsForm(
                session,
                "Edit patron",
                _fields(session),
                file.details,
                lambda was, now, _: patrons.update(session.actor, patron_id, was, now),
                done,
            )
        )

    session.jobs.work(lambda: patrons.file(session.actor, patron_id), show)


def enrol(screen: CommandLineScreen, patron: PatronRecord) -> None:
    session, hint = screen.session, "Scan or swipe it, then press Ctrl+S"
    screen.app.push_screen(
        Form(
            session,
            "Enrol a card",
            [Field("card", "Card", hint, required=True, replaces=True, takes=_ANY_CARD)],
            lambda values: session.site.patrons.enrol_card(
                session.actor, patron.id, values["card"]
            ),
            lambda warnings: screen.tell_saved("Card enrolled.", warnings),
            [f"A card for {patron.name}."],
        )
    )


def settle(
    screen: CommandLineScreen,
    account: Account,
    heading: str,
    post: Callable[..., Account],
    typed: str,
) -> None:
    session = screen.session
    is_charge, note = heading == "Charge", Field("note", "Note", required=heading == "Charge")
    owed = None if is_charge else abs(account.balance) or None
    amount = field.amount("amount", "Amount", "All or part of it" * (not is_charge), owed)
    method = Field("method", "Method", choices=METHODS, short=True)
    if typed:
        amount.widget.put(typed.partition(" ")[0])
        note.widget.put(typed.partition(" ")[2])

    def save(values: Values) -> tuple[int, Account]:
        cents = values.pop("amount") or 0
        return cents, post(session.actor, account.patron.id, cents, **values)

    def done(settled: tuple[int, Account]) -> None:
        now = settled[1]
        said = f"{heading} recorded. Now {money.show_balance(now.balance)}."
        screen.tell_saved(said, now.standing_changes)
        session.print([slips.payment(heading, *settled, method.text * (method in fields))])

    intro = [f"{account.patron.name}: {money.show_balance(account.balance)}."]
    fields = [amount, *[method] * (heading in ("Payment", "Refund")), note]
    screen.app.push_screen(Form(session, heading, fields, save, done, intro, "Record"))
