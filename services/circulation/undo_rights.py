"""Who may undo a step. An administrator may undo any, and a clerk only some of their own."""

from sqlmodel import col, select

from models.history import JournalEntry, UndoStep
from services.basics.access import ADMINS
from services.basics.errors import NotAllowed
from services.circulation import undo_wording
from services.store.work import Work


def require_may_undo(work: Work, step: UndoStep, entries: list[JournalEntry]) -> None:
    """Refuse a clerk any step that they did not take themselves, with a clerk's own rights.

    No action is named here. A step that this clerk took alone, in the role that they still have,
    has already passed every check on that role.
    """
    if work.role in ADMINS:
        return
    login = work.actor.login
    authorisers = {entry.authorised_by for entry in entries} - {"", login}
    if entries[0].who != login:
        reason = f"it was done by {entries[0].who}"
    elif authorisers:
        reason = f"it was authorised by {min(authorisers)}"
    elif _staff_record_edited_since(work, entries[-1]):
        reason = "your staff record has been changed since"
    else:
        return
    description = undo_wording.describe(work, step, entries)
    raise NotAllowed(f"You cannot undo {description}, because {reason}. Ask an administrator.")


def _staff_record_edited_since(work: Work, entry: JournalEntry) -> bool:
    """Whether the entry's login may have had another role, or another owner, when it was made."""
    edits = select(JournalEntry.id).where(
        JournalEntry.id > entry.id,
        JournalEntry.action == "edit staff",
        col(JournalEntry.detail).startswith(f"{entry.who}: ", autoescape=True),
    )
    return work.session.exec(edits.limit(1)).first() is not None
