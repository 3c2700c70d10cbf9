"""The screen of one patron, as staff see it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from services.basics import text
from services.desk import rows
from services.store.records import Id, PatronRecord
from tui.screens.patrons import forms, money_form
from tui.screens.patrons.account import AccountScreen
from tui.screens.patrons.money_form import MoneyAction
from tui.screens.shared import labels, picking, records
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.messages import GoToMode
from tui.screens.shared.tabs import ChosenRow, Tab
from tui.station.commands import Command
from tui.station.session import UserSession

Result = TypeVar("Result")


class PatronScreen(AccountScreen):
    """A patron's account, with the commands that staff have for their money, cards and standing.

    Standing is whether they may borrow: they can be marked as delinquent, or blacklisted.
    """

    def __init__(self, session: UserSession, patron_id: Id) -> None:
        super().__init__(session, patron_id, heading="Patron")
        self.tabs = [*self._account_tabs_for_staff(), self._cards_tab()]
        self.actions = [
            Command("edit", "Edit this patron", self._edit, key="ctrl+e", label="Edit"),
            Command("lend", "Open them on Checkout", self._open_at_desk, label="Check out"),
            *self._money_commands(),
            *self._admin_commands(),
            Command("set-password", "Let this patron sign in", self._set_password),
            Command("no-password", "Stop this patron signing in", self._remove_password),
            Command("set-pin", "Set their PIN for kiosks and lockers", self._set_pin),
            Command("delete", "Delete this patron", self._delete),
            records.restore_command(self, "patron", self._for_patron(session.site.patrons.restore)),
        ]

    def _account_tabs_for_staff(self) -> list[Tab]:
        """Return the tabs that the patron sees, with rows that open and with more commands."""
        tabs = [replace(tab, open=self._open_copy_or_title) for tab in self.tabs]
        loans, reservations, ledger, history, bookings = tabs
        lost = Command("lost", "Record this loan as lost", self._record_lost)
        # The money commands work on every tab. Only a command with a label is shown in the footer,
        # so they are given labels for the tab that lists charges and payments.
        labelled_money_commands = [
            replace(command, label=command.name.capitalize()) for command in self._money_commands()
        ]
        return [
            replace(loans, commands=[*loans.commands, lost]),
            reservations,
            replace(ledger, commands=labelled_money_commands),
            history,
            bookings,
        ]

    def _cards_tab(self) -> Tab:
        commands = [
            Command("enrol", "Enrol a card", self._enrol_card, key="ctrl+n", label="New card"),
            Command("revoke", "Revoke this card", self._revoke_card, key="ctrl+x", label="Revoke"),
            labels.code_label_command(self, "card", lambda: self.row.values["card"]),
        ]
        return Tab(
            label="Cards",
            source="patron-cards",
            empty="None but the ID. Ctrl+N enrols one",
            commands=commands,
            subject=self.patron_id,
        )

    def _money_commands(self) -> list[Command]:
        def form_for(action: MoneyAction) -> Callable[[str], None]:
            return lambda typed: money_form.ask(self, self.file.account, action, typed)

        return [
            Command("pay", "Take a payment", form_for(MoneyAction.PAYMENT)),
            Command("charge", "Charge for damage", form_for(MoneyAction.CHARGE)),
            Command(
                "waive", "Let them off an amount", form_for(MoneyAction.WAIVER), is_for_admins=True
            ),
            Command("refund", "Hand back credit", form_for(MoneyAction.REFUND), is_for_admins=True),
        ]

    def _admin_commands(self) -> list[Command]:
        standing = self.session.site.standing
        set_delinquent = partial(self._set_standing, standing.set_delinquent, "delinquent")
        set_blacklisted = partial(self._set_standing, standing.set_blacklisted, "blacklisted")
        commands = [
            Command("delinquent", "Mark or clear delinquency", set_delinquent, argument="[yes|no]"),
            Command("blacklist", "Set or lift the blacklist", set_blacklisted, argument="[yes|no]"),
            Command("merge", "Join a duplicate of this patron to them", self._pick_duplicate),
            Command("erase", "Erase this patron for good", self._erase),
        ]
        return [replace(command, is_for_admins=True) for command in commands]

    @property
    def _patron(self) -> PatronRecord:
        return self.file.account.patron

    def _for_patron(
        self, service_method: Callable[..., Result], *arguments: object
    ) -> Callable[..., Result]:
        """Return a job that calls a service with the actor, this patron, and these arguments."""
        return partial(service_method, self.session.actor, self.patron_id, *arguments)

    def _open_copy_or_title(self, row: ChosenRow) -> None:
        self.open_row(row, "item", "title")

    def _edit(self, _: str) -> None:
        forms.edit(self, self.patron_id)

    def _open_at_desk(self, _: str) -> None:
        assert self.session.desk_queue
        self.session.desk_queue.open(self.patron_id)
        self.send(GoToMode("checkout"))

    def _record_lost(self, _: str) -> None:
        session = self.session
        row = self.row
        item_id = row.links["item"]
        self.ask(
            f"Record {row.values['title']} as lost, and charge its price?",
            lambda: session.site.lending.lose(session.actor, item_id, held_by=self.patron_id),
            lambda lost: rows.in_a_line(rows.lost(lost)),
        )

    def _enrol_card(self, _: str) -> None:
        forms.enrol_card(self, self._patron)

    def _revoke_card(self, _: str) -> None:
        card = self.row.values["card"]
        revoke = self._for_patron(self.session.site.patrons.revoke_card, card)
        self.ask(f"Revoke card {card}?", revoke, "Card revoked.")

    def _set_standing(self, set_mark: Callable[..., PatronRecord], mark: str, typed: str) -> None:
        """Set or clear a mark as a typed "yes" or "no" says. With nothing typed, switch it.

        `mark` is "delinquent" or "blacklisted", each of which is a field of the patron's record.
        """
        is_marked = getattr(self._patron, mark)
        should_be_marked = text.yes_or_no(typed, "answer") if typed else not is_marked
        outcome = f"now {mark}" if should_be_marked else f"not {mark}"
        message = f"{self._patron.name} is {outcome}. Ctrl+Z takes it back."
        self.act(self._for_patron(set_mark, should_be_marked), message)

    def _pick_duplicate(self, _: str) -> None:
        picking.pick(
            self,
            heading="Merge: which is the duplicate?",
            source="patron-search",
            prompt="Scan a card, or type a name",
            then=self._confirm_merge,
        )

    def _confirm_merge(self, duplicate: ChosenRow) -> None:
        dropped = f"{duplicate.values['name']} ({duplicate.values['patron']})"
        kept = f"{self._patron.name} ({self._patron.code})"
        self.ask(
            f"Move all that {dropped} has to {kept}, and keep only the second?",
            self._for_patron(self.session.site.patrons.merge, duplicate.links["patron"]),
            lambda saved: " ".join(("Merged. Ctrl+Z takes it back.", *saved.warnings)),
        )

    def _erase(self, _: str) -> None:
        question = f"Erase {self._patron.name} and unlink their history? This cannot be undone."
        self.ask(question, self._for_patron(self.session.site.privacy.erase), "Erased.")

    def _set_password(self, _: str) -> None:
        intro = "With it and their e-mail they can sign in to their own account."
        save = self._for_patron(self.session.site.patrons.set_password)
        self.app.push_screen(passwords.password_form(self.session, self._patron.name, save, intro))

    def _set_pin(self, _: str) -> None:
        save = self._for_patron(self.session.site.patrons.set_pin)
        self.app.push_screen(passwords.pin_form(self.session, self._patron.name, save))

    def _remove_password(self, _: str) -> None:
        set_no_password = self._for_patron(self.session.site.patrons.set_password, None)
        self.act(set_no_password, "They can no longer sign in.")

    def _delete(self, _: str) -> None:
        records.ask_to_delete(
            self, self._patron.name, self._for_patron(self.session.site.patrons.delete)
        )
