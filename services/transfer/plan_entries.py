"""The kinds of thing that an `ImportPlan` counts, remembers and puts off until later."""

from enum import StrEnum
from typing import Any, NamedTuple


class Counted(StrEnum):
    """What an import counts. All but the last two are what became of a row."""

    ADDED = "added"
    UPDATED = "updated"
    UNCHANGED = "unchanged"
    BAD = "bad"
    # It says the same as an earlier row. These appear only among the warnings.
    REPEATED = "repeated"
    # Patrons who were missing from a roster.
    EXPIRED = "expired"
    # Loans that came with a file of items.
    LOANS = "loans"


class Memo(StrEnum):
    """What a plan remembers from one row to the next. Each comment gives the key and the value.

    A value that is remembered for every row is a plain tuple, because a named one is slower to
    pickle.
    """

    # A barcode's key: the place of the row that has it, and a hash of that row's values.
    BARCODE = "barcode"
    # The key of a patron's ID or card: the place of the row that has it, and that row's values.
    PATRON_CODE = "code"
    # The key of anything on a bad row that could be a patron's ID: True.
    ON_A_BAD_ROW = "on a bad row"
    # An edition's key, or a stored title's id: what is planned for that title.
    EDITION = "edition"
    # A title's id: the discipline that the prefix of a copy's barcode suggests.
    DISCIPLINE = "discipline"
    # A stored title's id: the rows that give one of its copies a different title.
    RETITLED = "retitled"
    # A title's id: how many copies with no barcode the file has listed so far.
    UNLABELLED_COPIES = "unlabelled"
    # An item's id: the place of the row that lends it, and that loan.
    LOAN_OF_ITEM = "out"
    # An item's id and a patron's: how many rows have lent the one to the other.
    LOANS_OF_PAIR = "pair"
    # An item's id: how many new loans of it are planned.
    NEW_LOANS = "taken"
    # A patron's id and a title's: True once a reservation is planned.
    QUEUED = "queued"
    # The empty key: True once the passwords have been hashed.
    PASSWORDS_HASHED = "hashed"


class Deferred(StrEnum):
    """The lists of work that a plan puts off until every row has been read."""

    STEPS = "step"
    # Copies that a file of items says are out.
    COPIES_TO_LEND = "out"
    # Copies that are to be given a new barcode.
    COPIES_TO_LABEL = "to label"
    PATRON_PASSWORDS = "password"
    NEW_STAFF = "staff"


class StepKind(StrEnum):
    """A change that must follow a desk's rules, and so cannot be written in bulk."""

    DELETE_PATRON = "delete patron"
    DELETE_TITLE = "delete title"
    SET_ITEM_STATUS = "item status"
    SERVE_QUEUE = "lent"
    POST_OPENING_BALANCE = "opening balance"
    SET_EXPIRY = "expiry"


class PlannedStep(NamedTuple):
    """One such change to one record. `circulation_steps` says what value each kind takes."""

    kind: StepKind
    record_id: int
    value: Any = None
