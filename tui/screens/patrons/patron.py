"""One patron as staff see them: the account, with its money, cards and standing."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from services.basics import text
from services.desk import rows
from services.store.records import Account, Id, PatronRecord
from tui.screens.patrons import forms
from tui.screens.patrons.account import AccountScreen
from tui.screens.shared import labels, picking, records
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.messages import Go
from tui.screens.shared.tabs import ChosenRow, Tab
from tui.station.commands import Command
from tui.station.session import UserSession

T = TypeVar("T")


class PatronScreen(AccountScreen):
    def __init__(self, session: UserSession, patron_id: Id) -> None:
        super().__init__(session, patron_id, "Patron")
        site, admins = session.site, partial(Command, is_for_admins=True)
        settle, accounts, standing = self._settle, site.accounts, site.standing
        money = [
            Command("pay", "Take a payment", partial(settle, "Payment", accounts.pay)),
            Command("charge", "Charge for damage", partial(settle, "Charge", accounts.charge)),
            admins("waive", "Let them off an amount", partial(settle, "Waiver", accounts.waive)),
            admins("refund", "Hand back credit", partial(settle, "Refund", accounts.refund)),
        ]
        cards = [
            Command("enrol", "Enrol a card", self._enrol, "ctrl+n", "New card"),
            Command("revoke", "Revoke this card", self._revoke, "ctrl+x", "Revoke"),
            labels.of_code(self, "card", lambda: self.row.values["card"]),
        ]
        loans, queue, ledger, history, booked = (
            replace(each, open=self._open_it) for each in self.tabs
        )
        lost = Command("lost", "Record this loan as lost", self._lost)
        self.tabs = [
            replace(loans, commands=[*loans.commands, lost]),
            queue,
            replace(
                ledger, commands=[replace(each, label=each.name.capitalize()) for each in money]
            ),
            history,
            booked,
            Tab(
                "Cards",
                "patron-cards",
                "None but the ID. Ctrl+N enrols one",
                cards,
                None,
                patron_id,
            ),
        ]
        mark = partial(self._set_standing, standing.set_delinquent, "delinquent")
        ban = partial(self._set_standing, standing.set_blacklisted, "blacklisted")
        self.actions = [
            Command(
                "edit", "Edit this patron", lambda _: forms.edit(self, patron_id), "ctrl+e", "Edit"
            ),
            Command("lend", "Open them on Checkout", self._lend, label="Check out"),
            *money,
            admins("delinquent", "Mark or clear delinquency", mark, argument="[yes|no]"),
            admins("blacklist", "Set or lift the blacklist", ban, argument="[yes|no]"),
            admins("merge", "Join a duplicate of this patron to them", self._merge),
            admins("erase", "Erase this patron for good", self._erase),
            Command("set-password", "Let this patron sign in", self._set_password),
            Command("no-password", "Stop this patron signing in", self._no_password),
            Command("set-pin", "Set their PIN for kiosks and lockers", self._set_pin),
            Command("delete", "Delete this patron", self._delete),
            records.restoring(self, "patron", self._job(site.patrons.restore)),
        ]

    @property
    def _patron(self) -> PatronRecord:
        return self.file.account.patron

    def _job(self, call: Callable[..., T], *more: object) -> Callable[..., T]:
        return partial(call, self.session.actor, self.patron_id, *more)

    def _open_it(self, row: ChosenRow) -> None:
        self.open_row(row, "item", "title")

    def _lend(self, _: str) -> None:
        assert self.session.desk_queue
        self.session.desk_queue.open(self.patron_id)
        self.send(Go("checkout"))

    def _settle(self, heading: str, post: Callable[..., Account], typed: str) -> None:
        forms.settle(self, self.file.account, heading, post, typed)

    def _lost(self, _: str) -> None:
        row, session = self.row, self.session
        self.ask(
            f"Record {row.values['title']} as lost, and charge its price?",
            partial(
                session.site.lending.lose, session.actor, row.links["item"], held_by=self.patron_id
            ),
            lambda lost: rows.in_a_line(rows.lost(lost)),
        )

    def _enrol(self, _: str) -> None:
        forms.enrol(self, self._patron)

    def _revoke(self, _: str) -> None:
        card = self.row.values["card"]
        revoke = self._job(self.session.site.patrons.revoke_card, card)
        self.ask(f"Revoke card {card}?", revoke, "Card revoked.")

    def _set_standing(self, change: Callable[..., PatronRecord], mark: str, typed: str) -> None:
        wanted = text.yes_or_no(typed, "answer") if typed else not getattr(self._patron, mark)
        now = f"{self._patron.name} is {'now' if wanted else 'not'} {mark}."
        self.act(self._job(change, wanted), f"{now} Ctrl+Z takes it back.")

    def _merge(self, _: str) -> None:
        def chosen(row: ChosenRow) -> None:
            keep, drop = self._patron, f"{row.values['name']} ({row.values['patron']})"
            self.ask(
                f"Move all that {drop} has to {keep.name} ({keep.code}), and keep only the second?",
                self._job(self.session.site.patrons.merge, row.links["patron"]),
                lambda saved: " ".join(("Merged. Ctrl+Z takes it back.", *saved.warnings)),
            )

        picking.pick(
            self,
            "Merge: which is the duplicate?",
            "patron-search",
            "Scan a card, or type a name",
            chosen,
        )

    def _erase(self, _: str) -> None:
        question = f"Erase {self._patron.name} and unlink their history? This cannot be undone."
        self.ask(question, self._job(self.session.site.privacy.erase), "Erased.")

    def _set_password(self, _: str) -> None:
        intro = "With it and their e-mail they can sign in to their own account."
        save = self._job(self.session.site.patrons.set_password)
        self.app.push_screen(passwords.of(self.session, self._patron.name, save, intro))

    def _set_pin(self, _: str) -> None:
        save = self._job(self.session.site.patrons.set_pin)
        self.app.push_screen(passwords.pin_of(self.session, self._patron.name, save))

    def _no_password(self, _: str) -> None:
        remove = self._job(self.session.site.patrons.set_password, None)
        self.act(remove, "They can no longer sign in.")

    def _delete(self, _: str) -> None:
        records.delete(self, self._patron.name, self._job(self.session.site.patrons.delete))
