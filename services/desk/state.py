"""What one desk remembers between scans, and the only ways in which a visit begins and ends.

A visit is one person's turn at the counter. On Checkout that person is the borrower, also called
the open patron. On Returns it is the returner, whose item has just come back.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from services.barcodes import cleaning
from services.basics.access import Actor
from services.basics.errors import DeskError, Refused
from services.catalogue.title_availability import Answer
from services.circulation.overrides import Override
from services.desk import rows, slips
from services.desk.bin_tally import BinTally
from services.desk.rows import Row, RowTag
from services.desk.slips import Slip
from services.desk.view import Mode, View
from services.desk.visit import MOVES, Event, Offer, OverridableRefusal, Turn, Visit
from services.finding.lookup import PatronRef
from services.site import Site
from services.store.records import PatronRecord, group_alike_loans

NOBODY_IS_OPEN = "Nobody is open. Scan a patron's card first"
# A number with this many digits, at the start of a note, was meant as a barcode.
_BARCODE_DIGITS = 5


@dataclass
class DeskState:
    """One desk's memory. The functions of this package that serve a scan or a command share it."""

    site: Site
    actor: Actor
    view: View
    # When the input that is being served arrived. On a busy desk that is earlier than now.
    arrived_at: datetime
    # The title that the last typed search found, if it found only one. It is kept when a card is
    # scanned next, so that the title can then be reserved or booked for that patron.
    title_asked_for: Answer | None = None
    # When each barcode was last renewed here, so that a double scan renews it only once.
    renewed_at: dict[str, datetime] = field(default_factory=dict)
    # When the undo label was last scanned, for the same reason.
    undo_label_scanned_at: datetime | None = None
    bin_tally: BinTally = field(default_factory=BinTally)
    slips_to_print: list[Slip] = field(default_factory=list)
    # What was typed as a login or a password but could have been a card. It closes the open
    # patron, unless signing in first shows that it was a credential.
    unproven_credentials: list[str] = field(default_factory=list, repr=False)

    @property
    def today(self) -> date:
        return self.view.today

    @property
    def visit(self) -> Visit:
        return self.view.visit

    @property
    def borrower(self) -> PatronRecord:
        """The open patron. It is an error to ask when nobody is open."""
        if self.view.account is None:
            raise DeskError(NOBODY_IS_OPEN)
        return self.view.account.patron

    def update_view(self, **changes: Any) -> None:
        self.view = replace(self.view, **changes)

    def update_visit(self, **changes: Any) -> None:
        """Change what is remembered of the present visit. Only `move` changes whose it is."""
        self.update_view(visit=replace(self.visit, **changes))

    # Beginning and ending visits.

    def move(self, event: Event, **details: Any) -> None:
        """Make the move that the event calls for. `details` are fields of the new `Visit`."""
        move = MOVES[event]
        if self.visit.turn not in move.starts:
            return
        if self.visit.turn is Turn.BORROWER:
            self._print_receipt()
            # Assume that the desk is closing them by itself, unnoticed. When it is the clerk who
            # moves on, `start_afresh` clears this flag again.
            self.update_view(last_borrower=self.borrower, was_closed_in_doubt=True)
        self.update_view(visit=Visit(turn=move.end, **details))
        self.bin_tally.begin(self.visit, self.arrived_at)

    def start_afresh(self, mode: Mode | None = None) -> None:
        """End the visit because the clerk has moved on, and go to this mode.

        With no mode the desk stays where it is, except that renewing and adding copies end.
        """
        if mode is None:
            is_temporary = self.view.mode in (Mode.RENEWING, Mode.ADDING_COPIES)
            mode = Mode.CHECKOUT if is_temporary else self.view.mode
        self.move(Event.CLOSED)
        if mode is not self.view.mode:
            self.update_view(drop_date=None, shelf="")
        self.update_view(mode=mode, new_copies=None, was_closed_in_doubt=False)

    def open(self, patron: PatronRef) -> list[Row]:
        """Make this patron the borrower, on Checkout."""
        try:
            account = self.site.accounts.of(self.actor, patron)
        except Exception:
            self.start_afresh(Mode.CHECKOUT)  # The last patron must not get the next one's items.
            raise
        code = account.patron.code
        name = account.patron.name
        # A patron who was chosen from a list, or brought back with F9, has shown no card.
        card = patron if isinstance(patron, str) else ""
        if self.visit.turn is Turn.BORROWER and self.visit.is_of(account.patron.id):
            self.update_visit(account=account, card=card or self.visit.card)
            return [Row(RowTag.AGAIN, code, f"{name} is already open")]
        self.start_afresh(Mode.CHECKOUT)
        if not account.patron.active:
            return [rows.stop(code, f"{name} is no longer a patron")]
        self.move(Event.PATRON_OPENED, account=account, card=card)
        return [rows.opened(account, self.today)]

    def refresh_account(self) -> None:
        """Read the borrower's or the returner's account again."""
        if self.visit.patron:
            self.update_visit(account=self.site.accounts.of(self.actor, self.visit.patron))

    def _print_receipt(self) -> None:
        """Queue a receipt for what was lent or renewed during this visit, if anything was."""
        account = self.visit.account
        assert account is not None
        new_loans = [loan for loan in account.loans if loan.barcode in self.visit.barcodes]
        if new_loans:
            self.slips_to_print.append(slips.visit(account, group_alike_loans(new_loans)))

    # The item that a command is about.

    def item(self, typed: str) -> str:
        """Return the item that was typed after a command, or else the last one scanned."""
        if typed:
            self.turn_to_item(typed)
            return typed
        if self.visit.last_item:
            return self.visit.last_item
        raise DeskError("Scan the item first, or put its barcode after the command")

    def item_and_note(self, typed: str) -> tuple[str, str]:
        """Split what follows a command such as /damaged, which may start with a barcode."""
        first_word, _, rest = typed.partition(" ")
        if first_word:
            code = self.site.recognise(self.actor, first_word)
            if code.is_item:
                return self.item(first_word), rest
            is_mistyped_barcode = first_word.isdigit() and len(first_word) >= _BARCODE_DIGITS
            if code.miss and is_mistyped_barcode:
                raise code.miss  # It must not become a note on another item.
        return self.item(typed=""), typed

    def turn_to_item(self, barcode: str) -> None:
        """Forget the returner unless this item is theirs, so that they are not charged for it."""
        returner = self.view.returner
        if returner is None:
            return
        their_barcodes = [*self.visit.barcodes, *(loan.barcode for loan in returner.loans)]
        if cleaning.key(barcode) not in map(cleaning.key, their_barcodes):
            self.move(Event.RETURNER_LEFT)

    def forget_last_scan(self) -> None:
        self.update_visit(last_item=None, offer=None, number_prompt=None)

    # What the clerk can answer with a key.

    def offer(self, row: Row, outcome: str, accept: Callable[[], list[Row]]) -> Row:
        """Let Ctrl+Y call `accept`, and return the row with a line that says so."""
        self.update_visit(offer=Offer(accept))
        return replace(row, more=(*row.more, f"Ctrl+Y {outcome}"))

    def keep_for_override(
        self, row: Row, refused: Refused, retry: Callable[[Override], list[Row]]
    ) -> None:
        """Let Ctrl+O call `retry`, if this refusal is one that can be overridden."""
        self.forget_refusals_of(refused.barcode)
        if refused.overridable:
            refusal = OverridableRefusal(row, refused, retry)
            self.update_visit(refusals=(*self.visit.refusals, refusal))

    def forget_refusals_of(self, *barcodes: str) -> None:
        """Stop offering Ctrl+O for these items, as they have been tried again since."""
        others = tuple(
            refusal for refusal in self.visit.refusals if refusal.refused.barcode not in barcodes
        )
        if others != self.visit.refusals:
            self.update_visit(refusals=others)
