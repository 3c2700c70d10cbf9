"""The screen of a patron's account, as they see it themselves when signed in."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial

from textual.content import Content

from services import Override
from services.barcodes.takes import Takes
from services.basics.text import counted
from services.circulation.overrides import overridable_renewals
from services.desk import rows
from services.fields.patron import PATRON_FIELDS
from services.people.patrons import PatronFile
from services.store.records import Id, Renewed
from tui.screens.shared import booking, reserving
from tui.screens.shared.dialogs import override
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import labelled, plain_content
from tui.widgets.patron_panel import account_figures, patron_heading
from tui.widgets.record_facts import RecordFacts
from tui.widgets.tones import Tone


class AccountScreen(RecordScreen[PatronFile]):
    """One patron's loans, reservations, charges, history and bookings.

    `PatronScreen` adds to it what only staff may do.
    """

    def __init__(self, session: UserSession, patron_id: Id, heading: str = "My account") -> None:
        read_patron = partial(session.site.patrons.file, session.actor, patron_id)
        super().__init__(session, heading, read_patron)
        self.patron_id = patron_id
        loan_commands = [
            Command(
                "renew",
                "Renew this loan",
                self._renew_one,
                key="ctrl+r",
                label="Renew",
                takes=Takes.ITEM,
            ),
            Command(
                "renew-all", "Renew every loan", self._renew_all, key="ctrl+g", label="Renew all"
            ),
        ]
        reservation_commands = [
            Command("reserve", "Reserve a title", self._reserve, key="ctrl+k", label="Reserve"),
            reserving.cancel_command(self),
        ]
        patron_tab = partial(Tab, subject=patron_id)
        self.tabs = [
            patron_tab(
                label="Loans",
                source="patron-loans",
                empty="Nothing on loan",
                commands=loan_commands,
            ),
            patron_tab(
                label="Reservations",
                source="patron-reservations",
                empty="None. Ctrl+K reserves a title",
                commands=reservation_commands,
            ),
            patron_tab(label="Account", source="patron-ledger", empty="No charges or payments"),
            patron_tab(label="History", source="patron-history", empty="No past loans"),
            patron_tab(
                label="Bookings",
                source="patron-bookings",
                empty="None. F4 books ahead",
                commands=booking.booking_commands(self),
            ),
        ]

    def describe(self, file: PatronFile) -> tuple[str, Iterable[Content]]:
        """Return the heading and the lines of the panel above the tabs."""
        facts = RecordFacts(PATRON_FIELDS, file.details)
        # These are in the heading.
        facts.leave_out("code", "first_name", "last_name", "category")
        patron = file.account.patron
        lines = []
        notes = facts.take("notes").text
        if notes:
            lines.append(plain_content(f"! {notes}", Tone.WARN))
        figures = [plain_content(text, tone) for text, tone in account_figures(file.account)]
        delinquency_label = "Delinquent since" if patron.delinquent else "Delinquency cleared"
        lines += [
            Content("   ").join(figures),
            facts.line("email", "phone"),
            labelled(
                facts.take("registered_on"),
                facts.take("expires_on"),
                (delinquency_label, patron.delinquent_changed_on),
                ("Can sign in", "yes" if file.has_password else ""),
            ),
            *facts.remaining_lines(),
        ]
        return patron_heading(patron), lines

    def _reserve(self, _: str) -> None:
        reserving.place_reservation(self, patron=self.patron_id)

    def _renew_one(self, barcode: str) -> None:
        """Renew the item whose barcode followed the command, or else the one under the cursor."""
        item = barcode or self.row.links["item"]
        self.session.jobs.run_while_input_waits(partial(self._renew, [item]), self._report_renewals)

    def _renew_all(self, _: str) -> None:
        barcodes = [loan.barcode for loan in self.file.account.loans]
        self.session.jobs.run_while_input_waits(
            partial(self._renew, barcodes), self._report_renewals
        )

    def _renew(
        self, items: Sequence[str | Id], allowed: Override | None = None
    ) -> tuple[Renewed, ...]:
        """Renew this patron's loans of these items. It runs off the event loop."""
        session = self.session
        return session.site.lending.renew(
            session.actor, *items, held_by=self.patron_id, override=allowed
        )

    def _report_renewals(self, renewals: tuple[Renewed, ...]) -> None:
        """Say what was renewed, and offer staff an override for what was refused."""
        session = self.session
        is_any_refused = any(renewal.refused for renewal in renewals)
        message = _describe_renewals(renewals, session.today)
        self.notify(message, severity="error" if is_any_refused else "information")
        self.catch_up()

        stopped = overridable_renewals(renewals)
        if stopped and session.is_staff:
            refusal, barcodes = stopped
            renew_anyway = partial(self._renew, barcodes)
            override.offer_override(
                self, session, job=renew_anyway, done=self._report_renewals, error=refusal
            )


def _describe_renewals(renewals: Sequence[Renewed], today: date) -> str:
    """Return one renewal as the desk would put it, or several as a count and the exceptions."""
    if len(renewals) == 1:
        return rows.in_a_line(rows.renewed(renewals[0], today))
    refused = [renewal for renewal in renewals if renewal.refused]
    sentences = [f"Renewed {counted(len(renewals) - len(refused), 'loan')}."]
    sentences += [f"Not {renewal.loan.title}: {renewal.refused}." for renewal in refused]
    remarks: list[str] = []
    for renewal in renewals:
        remarks += [*renewal.warnings, *renewal.standing_changes]
    # Several renewals may bring the same remark, which is made once.
    sentences += [f"{remark}." for remark in dict.fromkeys(remarks)]
    return " ".join(sentences)
