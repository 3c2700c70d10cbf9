"""One patron's loans, reservations, charges and history, as they see them when signed in."""

from collections.abc import Iterable, Sequence
from functools import partial

from textual.content import Content

from services import Override
from services.barcodes.takes import Takes
from services.basics.text import counted
from services.circulation.overrides import overridable
from services.desk import rows
from services.people.patrons import PatronFile
from services.store.records import Id, Renewed
from tui.screens.shared import booking, reserving
from tui.screens.shared.dialogs import override
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import patron_panel
from tui.widgets.facts import labelled, plain_content


class AccountScreen(RecordScreen[PatronFile]):
    def __init__(self, session: UserSession, patron_id: Id, heading: str = "My account") -> None:
        read = partial(session.site.patrons.file, session.actor, patron_id)
        super().__init__(session, heading, read)
        self.patron_id = patron_id
        loans = [
            Command(
                "renew", "Renew this loan", self._renew_one, "ctrl+r", "Renew", takes=Takes.ITEM
            ),
            Command("renew-all", "Renew every loan", self._renew_all, "ctrl+g", "Renew all"),
        ]
        queue = [
            Command("reserve", "Reserve a title", self._reserve, "ctrl+k", "Reserve"),
            reserving.cancel(self),
        ]
        tab = partial(Tab, subject=patron_id)
        self.tabs = [
            tab("Loans", "patron-loans", "Nothing on loan", loans),
            tab("Reservations", "patron-reservations", "None. Ctrl+K reserves a title", queue),
            tab("Account", "patron-ledger", "No charges or payments"),
            tab("History", "patron-history", "No past loans"),
            tab("Bookings", "patron-bookings", "None. F4 books ahead", booking.changes(self)),
        ]

    def describe(self, file: PatronFile) -> tuple[str, Iterable[Content]]:
        details, patron = file.details, file.account.patron
        changed = "Delinquent since" if patron.delinquent else "Delinquency cleared"
        return patron_panel.patron_heading(patron), [
            plain_content(f"! {details.notes}" if details.notes else "", "warn"),
            Content("   ").join(
                plain_content(*each) for each in patron_panel.account_figures(file.account)
            ),
            labelled(("E-mail", details.email), ("Phone", details.phone)),
            labelled(
                ("Registered", details.registered_on),
                ("Expires", details.expires_on),
                (changed, patron.delinquent_changed_on),
                ("Can sign in", "yes" * file.has_password),
            ),
        ]

    def _reserve(self, _: str) -> None:
        reserving.place(self, self.patron_id)

    def _renew_one(self, item: str) -> None:
        self._renew([item or self.row.links["item"]])

    def _renew_all(self, _: str) -> None:
        self._renew([loan.barcode for loan in self.file.account.loans])

    def _renew(self, items: Sequence[str | Id]) -> None:
        session = self.session

        def renew(these: Sequence[str | Id], by: Override | None = None) -> tuple[Renewed, ...]:
            lending = session.site.lending
            return lending.renew(session.actor, *these, held_by=self.patron_id, override=by)

        def done(results: tuple[Renewed, ...]) -> None:
            refused = [each for each in results if each.refused]
            if len(results) == 1:
                told = [rows.in_a_line(rows.renewed(results[0], session.today))]
            else:
                told = [f"Renewed {counted(len(results) - len(refused), 'loan')}."]
                told += [f"Not {each.loan.title}: {each.refused}." for each in refused]
                remarks = (say for r in results for say in (*r.warnings, *r.standing_changes))
                told += [f"{each}." for each in dict.fromkeys(remarks)]
            self.notify(" ".join(told), severity="error" if refused else "information")
            self.catch_up()
            if session.is_staff and (found := overridable(results)):
                override.offer(self, session, partial(renew, found[1]), done, found[0])

        session.jobs.work(partial(renew, items), done)
