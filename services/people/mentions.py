"""Finding a patron's details outside their own record, so that erasing them leaves no trace.

Staff may have typed a name or a phone number into any note. An undo step also keeps the values
that an action replaced, which can include old notes and the whole record of a merged duplicate.

The ledger holds the charges and payments, and the journal is the log of who did what.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import String, cast, func, or_, text, update
from sqlmodel import col, select

from models.base import Table
from models.catalogue import Item, Title
from models.circulation import LedgerEntry
from models.history import UNUSUAL, JournalEntry, UndoStep
from models.people import Card, Patron
from services.fields.copy import COPY_FIELDS
from services.fields.description import RecordField
from services.fields.patron import PATRON_FIELDS, Personal
from services.fields.title import TITLE_FIELDS
from services.store.transaction import Transaction

# What takes the place of a mention. The database refuses any edit to a text in the ledger or the
# journal, unless the new text contains this marker.
ERASED = "(erased)"
# Anything shorter, such as the ID 12, would be found where it does not mean the patron.
_SHORTEST_DETAIL = 5
_ROWS_PER_FETCH = 2000
# Journal entries for these actions are left alone. They name a member of staff by login, which may
# also be that person's ID as a patron.
_ABOUT_STAFF = (
    "cash-up",
    "add staff",
    "edit staff",
    "delete staff",
    "restore staff",
    "change role",
    "set password",
)


@dataclass(frozen=True, eq=False)
class _TypedText:
    """A column that holds what somebody typed."""

    table: type[Table]
    column: str
    # Narrows the search to the rows in which the column can hold typed text.
    conditions: tuple[Any, ...] = ()


def _notes_in(table: type[Table], fields: Mapping[str, RecordField]) -> list[_TypedText]:
    """Return the fields of a record, such as its notes, in which staff may name a patron."""
    return [_TypedText(table, name) for name, field in fields.items() if field.may_name_patrons]


_NOTES = (
    *_notes_in(Patron, PATRON_FIELDS),
    *_notes_in(Item, COPY_FIELDS),
    *_notes_in(Title, TITLE_FIELDS),
)
_NOTE_COLUMNS = sorted({place.column for place in _NOTES})
_IDENTIFYING_COLUMNS = [
    name for name, field in PATRON_FIELDS.items() if field.personal is Personal.IDENTIFYING
]
# Every column that is searched. `UNUSUAL` leaves out the journal's routine entries, such as a
# checkout with no override. Those are nearly all of it, and the rest have an index of their own.
_TYPED_TEXTS = (
    *_NOTES,
    _TypedText(LedgerEntry, "note"),
    _TypedText(JournalEntry, "overridden", conditions=(text(UNUSUAL),)),
    _TypedText(
        JournalEntry,
        "detail",
        conditions=(text(UNUSUAL), col(JournalEntry.action).not_in(_ABOUT_STAFF)),
    ),
)


class Mentions:
    """Where one patron is mentioned by full name, e-mail address, phone number, ID or card.

    Searching reads whole tables, so it is done in a read, which holds up no desk. `erase` then
    has only the newest rows left to search.
    """

    def __init__(self, transaction: Transaction, patron: Patron) -> None:
        self._patron_id = patron.id
        self.details = _details_on_record(transaction, patron)
        self._pattern = _pattern_for(self.details)
        # The rows and undo steps in which a mention has been found so far.
        self._row_ids: dict[_TypedText, list[int]] = defaultdict(list)
        self._step_ids: list[int] = []
        # For each table, the highest id that has been searched.
        self._searched_up_to: dict[type[Table], int] = defaultdict(int)
        self._search_new_rows(transaction)

    def are_in(self, typed: str | None) -> bool:
        """Return whether this text mentions the patron."""
        return typed is not None and self._pattern.search(typed) is not None

    def as_stored(self) -> set[str]:
        """Return each detail as it would be spelled in the database's file.

        A JSON column escapes some characters, such as accented letters, so both forms are given.
        """
        as_json = {json.dumps(detail).strip('"') for detail in self.details}
        return self.details | as_json

    def erase(self, transaction: Transaction) -> None:
        """Replace each mention with "(erased)", and empty the undo steps that hold one."""
        self._search_new_rows(transaction)
        for place, row_ids in self._row_ids.items():
            for row_id in row_ids:
                self._erase_from_row(transaction, place, row_id)
        for step_id in self._step_ids:
            is_the_step = col(UndoStep.id) == step_id
            transaction.connection.execute(update(UndoStep).where(is_the_step).values(changes=[]))

    def _erase_from_row(self, transaction: Transaction, place: _TypedText, row_id: int) -> None:
        """Replace the mentions in one row. It is read again, as it may have been edited since."""
        column = getattr(place.table, place.column)
        is_the_row = col(place.table.id) == row_id
        typed = transaction.session.exec(select(column).where(is_the_row)).one()
        if self.are_in(typed):
            erased = {place.column: self._pattern.sub(ERASED, typed)}
            transaction.connection.execute(update(place.table).where(is_the_row).values(erased))

    def _search_new_rows(self, transaction: Transaction) -> None:
        """Note the mentions in all rows that have been added since the last search."""
        self._search_typed_texts(transaction)
        self._search_undo_steps(transaction)
        tables: set[type[Table]] = {UndoStep, *(place.table for place in _TYPED_TEXTS)}
        for table in tables:
            highest_id = transaction.session.scalar(select(func.max(table.id)))
            self._searched_up_to[table] = highest_id or 0

    def _search_typed_texts(self, transaction: Transaction) -> None:
        """Note the new rows in which a note or a reason mentions the patron."""
        for place in _TYPED_TEXTS:
            column = getattr(place.table, place.column)
            rows = self._new_rows(transaction, column, column != "", *place.conditions)
            for row_id, typed in rows:
                if self.are_in(typed):
                    self._row_ids[place].append(row_id)

    def _search_undo_steps(self, transaction: Transaction) -> None:
        """Note the new undo steps that have kept any of the patron's details."""
        # Only the steps of merges, and those whose JSON names a column of notes, are fetched.
        is_a_merge = col(UndoStep.action) == "merge"
        changes_as_text = cast(col(UndoStep.changes), String)
        replaced_notes = or_(*(changes_as_text.contains(f'"{name}"') for name in _NOTE_COLUMNS))
        steps = self._new_rows(transaction, UndoStep.changes, is_a_merge | replaced_notes)
        for step_id, changes in steps:
            if any(self._is_about_the_patron(change) for change in changes):
                self._step_ids.append(step_id)

    def _new_rows(self, transaction: Transaction, column: Any, *conditions: Any) -> Iterator[Any]:
        """Yield the id and this column of each row that has been added since the last search."""
        table = column.class_
        query = select(table.id, column).where(table.id > self._searched_up_to[table], *conditions)
        yield from transaction.connection.execute(
            query.execution_options(yield_per=_ROWS_PER_FETCH)
        )

    def _is_about_the_patron(self, change: Mapping[str, Any]) -> bool:
        """Return whether a change in an undo step is to their record, or to a note naming them."""
        before = change["before"] or {}
        # After a merge has been undone, this is all that links its step to the duplicate.
        is_their_record = change["table"] == "patron" and change["id"] == self._patron_id
        return is_their_record or any(self.are_in(before.get(name)) for name in _NOTE_COLUMNS)


def _details_on_record(transaction: Transaction, patron: Patron) -> set[str]:
    """Return what identifies the patron, and any duplicate that was merged into them."""
    details = set(transaction.session.exec(select(Card.code).where(Card.patron_id == patron.id)))
    records = [vars(patron), *_merged_records(transaction, patron)]
    for record in records:
        details |= {record.get(name, "") for name in _IDENTIFYING_COLUMNS}
        first_name = record.get("first_name")
        last_name = record.get("last_name")
        # One name alone, such as Brown or May, too often means somebody or something else.
        if first_name and last_name:
            details.add(f"{first_name} {last_name}")
            details.add(f"{last_name} {first_name}")
            details.add(f"{last_name}, {first_name}")
    return {detail for detail in details if len(detail) >= _SHORTEST_DETAIL}


def _merged_records(transaction: Transaction, patron: Patron) -> Iterator[Mapping[str, Any]]:
    """Yield the values that merges into this patron replaced, which only undo steps still hold."""
    merges = (
        select(UndoStep.changes)
        .join(JournalEntry, col(JournalEntry.step_id) == UndoStep.id)
        .where(JournalEntry.patron_id == patron.id, JournalEntry.action == "merge")
        .where(~col(UndoStep.undone))
    )
    for changes in transaction.connection.scalars(merges):
        for change in changes:
            if change["table"] == "patron":
                yield change["before"]


def _pattern_for(details: set[str]) -> re.Pattern[str]:
    """Return a pattern for any of the details as whole words, in any case."""
    if not details:
        return re.compile("(?!)")  # It matches nothing.
    # The first choice that matches wins, so a short detail must not hide a longer one.
    longest_first = sorted(details, key=len, reverse=True)
    choices = "|".join(map(re.escape, longest_first))
    # `[^\W_]` is a letter or a digit. A match must not be part of a longer word, nor of an amount
    # such as 10000.00.
    return re.compile(rf"(?<![^\W_])(?:{choices})(?![^\W_]|\.\d)", re.IGNORECASE)
