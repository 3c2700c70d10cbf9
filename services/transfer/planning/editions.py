"""Deciding which title each imported copy belongs to.

A file has a row for each copy, and repeats the title's details on every one. Copies of one edition
must end up sharing one title, whether that is new or already stored.

Two dictionaries describe a row's title. `given` has only the fields that the row gives. `title` is
complete: it is `given` laid over the copy's stored title, or over a blank one.

A "memo" is something that the plan remembers from one row to the next. Every row is counted once,
as added, updated or unchanged, and `is_counted` keeps a change to a title from being missed in
those counts or counted twice.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from sqlmodel import col

from models.catalogue import Title
from services.basics.text import title_keys, title_words
from services.fields.title import TITLE_FIELDS
from services.fields.values import default_columns
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, Values
from services.transfer.plan_entries import Counted, Memo, StepKind
from services.transfer.planning import notes
from services.transfer.planning.stored_rows import changes, fetch

BLANK_TITLE: Values = {**default_columns(TITLE_FIELDS), "active": True}
# A row has the copy's fields too, so the title's go by their headings, such as "title_notes".
_COLUMN_OF_FIELD = {field.heading: name for name, field in TITLE_FIELDS.items()}
_COLUMN_OF_FIELD["title_active"] = "active"
# The fields, such as the year and the price, for which None is a value that can be stored.
_CLEARED_BY_NONE = {field.heading for field in TITLE_FIELDS.values() if field.default is None}
_EMPTY: tuple[object, ...] = (None, "", [])


@cache
def blank_title(kind: str) -> Values:
    """Return an empty title of this kind. It is shared, so do not change it."""
    return BLANK_TITLE | {"kind": kind}


def title_fields(row: ImportRow) -> Values:
    """Return what a row gives of its title, by the names of the table's columns.

    An empty year or price clears the stored one, but an empty kind or status says nothing.
    """
    return {
        _COLUMN_OF_FIELD[field]: value
        for field, value in row.values.items()
        if field in _COLUMN_OF_FIELD and (value is not None or field in _CLEARED_BY_NONE)
    }


def edition_key(title: Mapping[str, Any]) -> str:
    """Return text that is equal for two titles if they are the same edition.

    They must have the same kind, name and ISBN. With no ISBN, the authors, year and publisher must
    match instead. Case and spacing make no difference.
    """
    if title["isbn"]:
        details = [title["isbn"]]
    else:
        details = [*title["authors"], str(title["year"]), title["publisher"]]
    joined = "\0".join((title["kind"], title["title"], *details))
    return " ".join(joined.casefold().split())


class _PlannedTitle(NamedTuple):
    """What the rows so far have made of one title."""

    title_id: int
    # It is None for a new title.
    stored: Values | None
    values: Values
    # Whether some row of this title is already counted as added or updated.
    is_counted: bool
    # The place of the first row that had it.
    first_place: str


class _NewestTitle(NamedTuple):
    """The title that was added last, and what the row that added it gave."""

    title: Values
    given: Values
    title_id: int


class Editions:
    """Gathers the titles of one import, and plans to insert or update each of them once."""

    def __init__(self, transaction: Transaction, plan: ImportPlan) -> None:
        self._transaction = transaction
        self._plan = plan
        # The result of the last `look_up`, by each title's name in lower case.
        self._candidates: dict[str, list[Values]] = {}
        # A title's copies usually come together, so keeping the newest saves most look-ups.
        self._newest: _NewestTitle | None = None

    def look_up(self, titles: Iterable[Values]) -> None:
        """Fetch the stored titles that these might be. Call it before planning a batch of rows."""
        wanted = list(titles)
        distinct = {(title["title"], *title["authors"]): title for title in wanted}
        isbns = (title["isbn"] for title in wanted if title["isbn"])
        words = (title_words(title["title"], title["authors"]) for title in distinct.values())
        stored_titles = fetch(self._transaction, Title, col(Title.isbn), isbns)
        stored_titles += fetch(self._transaction, Title, col(Title.words), words)
        # A deleted title is used only if no other one matches.
        stored_titles.sort(key=lambda title: not title["active"])
        self._candidates = {}
        for title in stored_titles:
            self._candidates.setdefault(title["title"].casefold(), []).append(title)

    def exists(self, title: Values) -> bool:
        """Return whether this edition is stored, or is already planned as a new title."""
        is_planned = self._plan.recall(Memo.EDITION, edition_key(title))
        return bool(is_planned or self._stored_match(title, given=title))

    def title_for(
        self,
        row: ImportRow,
        title: Values,
        given: Values,
        *,
        keep_title: Values | None = None,
        is_counted: bool,
    ) -> tuple[int, bool]:
        """Return the id of the row's title, and whether this row is the one that adds it.

        `keep_title` is a stored title to use and update, in place of looking for a match.
        `is_counted` says that the row counts as added or updated, whatever becomes of its title.
        """
        newest = self._newest
        if keep_title is None and newest and title == newest.title and given == newest.given:
            return newest.title_id, False
        stored = keep_title or self._stored_match(title, given)
        memo_key = f"#{stored['id']}" if stored else edition_key(title)
        remembered = self._plan.recall(Memo.EDITION, memo_key)
        if remembered is not None:
            planned = _PlannedTitle(*remembered)
            self._merge_later_row(row, given, memo_key, planned, is_counted=is_counted)
            return planned.title_id, False

        if stored:
            title_id = stored["id"]
            values = {column: given.get(column, stored[column]) for column in BLANK_TITLE}
            values["notes"] = notes.merged(stored["notes"], given.get("notes", ""))
            self._newest = None
        else:
            title_id = self._plan.new_id(self._transaction, Title)
            values = {column: title[column] for column in BLANK_TITLE}
            self._newest = _NewestTitle(title, given, title_id)
        planned = _PlannedTitle(
            title_id=title_id,
            stored=stored,
            values=values,
            is_counted=is_counted or not stored,
            first_place=row.place,
        )
        self._remember(memo_key, planned)
        return title_id, stored is None

    def suggest_discipline(self, title_id: int, discipline: str) -> None:
        """Note a discipline for a title, to be used if it ends up with none."""
        self._plan.remember(Memo.DISCIPLINE, title_id, discipline)

    def finish(self) -> None:
        """Plan the insert or update of every title. Call it once, after the last row."""
        plan = self._plan
        # Only a barcode's prefix can suggest a discipline.
        has_prefixes = bool(self._transaction.policy.prefixes)
        for title_id, stored, values, is_counted, _ in plan.memories(Memo.EDITION):
            if has_prefixes and not values["discipline"]:
                values["discipline"] = plan.recall(Memo.DISCIPLINE, title_id) or ""
            values.update(title_keys(values["title"], values["authors"]))
            if stored is None:
                plan.insert(Title, values | {"id": title_id})
            elif changed := changes(stored, values):
                self._update_title(title_id, changed, is_counted=is_counted)

    def _stored_match(self, title: Values, given: Values) -> Values | None:
        """Return the stored title of the same edition, if there is one.

        A stored title matches if what the row gives would leave it the same edition. So a column
        that the file lacks is no reason to take a title for a different one.
        """
        for stored in self._candidates.get(title["title"].casefold(), ()):
            if edition_key(stored | given) == edition_key(stored):
                return stored
        return None

    def _merge_later_row(
        self,
        row: ImportRow,
        given: Values,
        memo_key: str,
        planned: _PlannedTitle,
        *,
        is_counted: bool,
    ) -> None:
        """Let a later row of an edition fill in blanks. If they disagree, the first row wins."""
        filled_in = {}
        for column, value in given.items():
            current = planned.values[column]
            if value == current or value in _EMPTY:
                continue
            if current in _EMPTY:
                filled_in[column] = value
            elif _disagrees(column, current, value):
                self._plan.warn(
                    row,
                    f"{planned.first_place} is the same edition with another {column}, "
                    "which is kept",
                    column,
                )
        is_newly_counted = is_counted and not planned.is_counted
        if filled_in or is_newly_counted:
            merged = planned._replace(
                values=planned.values | filled_in, is_counted=is_counted or planned.is_counted
            )
            self._remember(memo_key, merged)

    def _remember(self, memo_key: str, planned: _PlannedTitle) -> None:
        """Keep a planned title for later rows, as a plain tuple, which is quicker to pickle."""
        self._plan.remember(Memo.EDITION, memo_key, tuple(planned))

    def _update_title(self, title_id: int, changed: Values, *, is_counted: bool) -> None:
        """Plan the changes to a stored title.

        Deleting it affects queues, so that is a step, which goes through a desk's own code.
        """
        plan = self._plan
        if changed.get("active") is False:
            del changed["active"]
            plan.add_step(StepKind.DELETE_TITLE, title_id)
        if changed:
            plan.update(Title, title_id, changed)
        if not is_counted:
            # All of its rows were counted as unchanged, so one of them stands for this update.
            plan.counts[Counted.UNCHANGED] -= 1
            plan.counts[Counted.UPDATED] += 1


def _disagrees(column: str, current: Any, other: Any) -> bool:
    """Return whether two values differ by more than case. Notes differ only if they add text."""
    if column == "notes" and notes.merged(current, other) == current:
        return False
    return str(other).casefold() != str(current).casefold()
