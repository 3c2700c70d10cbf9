"""The desk's commands that change its mode, or say whose turn it is.

A visit is one person's turn at the counter, and the open patron is the one to whom items are lent.
The bin tally holds how many counted things, such as cables, that person has taken or brought back.
Every command is passed the text typed after its name, which is `_argument` where it is not used.
"""

from services.basics import dates, text
from services.basics.errors import BadInput, DeskError
from services.desk import due_dates, lending, returning
from services.desk.rows import NO_CODE, Row, RowTag
from services.desk.state import DeskState
from services.desk.view import Mode
from services.desk.visit import Turn


def go_to_checkout(state: DeskState, _argument: str) -> list[Row]:
    """Serve F2. If the desk is on Checkout already, its patron stays open."""
    if state.view.mode is not Mode.CHECKOUT:
        state.start_afresh(Mode.CHECKOUT)
    return []


def go_to_returns(state: DeskState, _argument: str) -> list[Row]:
    """Serve F3. On Returns it also says that the next person has come."""
    state.start_afresh(Mode.RETURNS)
    state.bin_tally.clear()
    return []


def start_stocktake(state: DeskState, location: str) -> list[Row]:
    """Serve /stocktake [LOCATION]."""
    shelf = text.checked(location, "location")
    state.start_afresh(Mode.STOCKTAKE)
    state.update_view(shelf=shelf)
    return []


def set_drop_date(state: DeskState, typed: str) -> list[Row]:
    """Serve /drop DATE, which dates returns from the book drop until Returns is left."""
    day = state.today
    if typed.lower() not in due_dates.NO_DATE:
        month_first = state.site.policy().month_first
        day = dates.parse(typed, state.today, month_first=month_first, past=True)
    if day > state.today:
        raise BadInput("A return cannot be dated in the future")
    state.start_afresh(Mode.RETURNS)
    if day == state.today:
        state.update_view(drop_date=None)
        return [Row(RowTag.NOTE, NO_CODE, "Returns are now dated today")]
    state.update_view(drop_date=day)
    return [Row(RowTag.NOTE, NO_CODE, f"Returns are now dated {day:%A %d %B %Y}")]


def next_patron(state: DeskState, _argument: str) -> list[Row]:
    """Serve Ctrl+N. The next visit is a new one, even if the same patron makes it."""
    state.start_afresh(Mode.CHECKOUT)
    state.bin_tally.clear()
    return []


def close(state: DeskState, _argument: str) -> list[Row]:
    """End the visit, because the console is leaving the desk for another screen."""
    state.start_afresh()
    return []


def lock(state: DeskState, _argument: str) -> list[Row]:
    """End the visit because the console is being locked, and leave nobody for F9 to bring back."""
    state.start_afresh()
    state.update_view(last_borrower=None)
    return []


def bring_back(state: DeskState, _argument: str) -> list[Row]:
    """Serve F9, which opens the last borrower again.

    If the last code was both a card and an item's label, that item is then lent to them.
    """
    last_borrower = state.view.last_borrower
    shared_code = state.visit.shared_code
    if last_borrower is None:
        raise DeskError("There is nobody to bring back. Scan a patron's card")
    shown = state.open(last_borrower)
    if shared_code and state.view.account:
        shown += lending.lend(state, shared_code.item.barcode)
    return shown


def take_as_card(state: DeskState, _argument: str) -> list[Row]:
    """Serve /card, which opens the patron whose card is also an item's label."""
    shared_code = state.visit.shared_code
    return state.open(shared_code.patron) if shared_code else []


def accept_offer(state: DeskState, argument: str) -> list[Row]:
    """Serve Ctrl+Y, which does what the last row offers."""
    offer = state.visit.offer
    if offer is None:
        # Ctrl+Y also answers "card" when the desk has asked whether a code is a card or an item.
        return take_as_card(state, argument)
    state.update_visit(offer=None)
    return offer.accept()


def step_through_choices(state: DeskState, _argument: str, *, by: int) -> list[Row]:
    """Serve Up and Down, in a list of patrons to choose among."""
    visit = state.visit
    if visit.choices:
        state.update_visit(chosen=(visit.chosen + by) % len(visit.choices))
    return []


def choose(state: DeskState, _argument: str) -> list[Row]:
    """Serve Enter on an empty line, which takes the chosen patron if there is a list of them."""
    visit = state.visit
    if not visit.choices:
        return []
    patron = visit.choices[visit.chosen]
    if visit.turn is Turn.CHOOSING_RETURNER:
        return returning.answer_whose(state, patron)
    return state.open(patron)
