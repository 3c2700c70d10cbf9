"""The words that other systems use for a status, a condition, or yes and no."""

import re
from collections.abc import Mapping
from typing import Generic, TypeVar

from services.basics.errors import BadInput
from services.basics.states import ItemCondition, ItemStatus
from services.basics.text import fold
from services.transfer.reading import cells
from services.transfer.reading.sheets import Cell

T = TypeVar("T")
_UNSPECIFIED = {"", "unspecified", "not specified", "not set"}
# "Not lost" and "lost and found" do not mean lost.
_NEGATION = re.compile(r"\b(not|found)\b")

# The next two statuses can come from a file, but are never stored. Neither changes a stored copy
# that is for reference only.
# The copy is in use: it is brought back if it was retired here, and otherwise left as it is.
IN_USE = "active"
# The copy is in use, and somebody has it.
CHECKED_OUT = "out"


class UnknownWord(BadInput):
    """A cell holds a word that has no known meaning. The user can give it one of `choices`."""

    def __init__(self, word: str, choices: tuple[str, ...]) -> None:
        super().__init__(f"'{word}' is not one of: {', '.join(choices)}")
        self.word = word
        self.choices = choices


class Words(Generic[T]):
    """A vocabulary for one field. Call it with a cell to get the value that the cell means."""

    def __init__(self, meanings: Mapping[T, str], keywords: Mapping[T, str] | None = None) -> None:
        """`meanings` gives each value its words, between commas. The first is offered to users.

        `keywords` gives a value a pattern of words that count even inside a longer phrase.
        """
        self.choices = tuple(words.split(",")[0] for words in meanings.values())
        self._value_of_word: dict[str, T] = {}
        for value, words in meanings.items():
            for word in words.split(","):
                self._value_of_word[word.strip()] = value
        self._keywords = keywords or {}

    def __call__(self, cell: Cell) -> T | None:
        """Return what the cell means, or None if it says nothing. Raise UnknownWord otherwise."""
        typed = cells.meaningful_text(cell)
        whole = fold(typed)
        if whole in _UNSPECIFIED:
            return None
        # Some programs add a remark: "Ready to Deploy (deployable)".
        label, _, remark = map(fold, typed.partition("("))
        for phrase in (whole, label):
            if phrase in self._value_of_word:
                return self._value_of_word[phrase]
        for phrase in (label, remark):
            if _NEGATION.search(phrase):
                continue
            for value, pattern in self._keywords.items():
                if re.search(rf"\b({pattern})\b", phrase):
                    return value
        if remark in self._value_of_word:
            return self._value_of_word[remark]
        raise UnknownWord(typed, self.choices)


class _StatusWords(Words[str]):
    """The vocabulary of statuses, which also understands Snipe-IT's "(deployed)".

    Snipe-IT adds that to whatever has a holder, even if it is lost. So it means that the copy is
    checked out, unless the rest of the cell says that it is out of use.
    """

    def __call__(self, cell: Cell) -> str | None:
        is_deployed = cells.text(cell).lower().endswith("(deployed)")
        status = super().__call__(cell)
        is_out_of_use = status in (ItemStatus.LOST, ItemStatus.RETIRED, ItemStatus.MAINTENANCE)
        if is_deployed and not is_out_of_use:
            return CHECKED_OUT
        return status


# The values are plain text, as they go into rows that are pickled, shown and stored in bulk.
STATUS = _StatusWords(
    {
        ItemStatus.CIRCULATING.value: "circulating",
        ItemStatus.REFERENCE.value: "reference, restricted, reference only, not for loan, "
        "no loan, noncirculating, non circulating, library use only, in library use, "
        "staff collection",
        ItemStatus.MAINTENANCE.value: "maintenance, undeployable, broken not fixable, "
        "in process, processing, on order, ordered, cataloging, cataloguing, in transit, "
        "unavailable, not available",
        ItemStatus.LOST.value: "lost, long overdue, claims returned, claim returned, "
        "claimed returned",
        ItemStatus.RETIRED.value: "retired, inactive, deleted, discard weed, weeded, sold",
        IN_USE: "active, available, ready to deploy, deployable, in, checked in, in stock, "
        "on shelf, reshelving, shelving, reserves, ready",
        CHECKED_OUT: "out, checked out, checkedout, on loan, borrowed, loaned, loaned out, lent, "
        "issued, overdue, deployed, assigned, in use, on holds shelf, on hold, held",
    },
    keywords={
        ItemStatus.LOST.value: "lost|missing|stolen",
        ItemStatus.RETIRED.value: "retired|withdrawn|archived|discard|discarded|disposed",
        ItemStatus.MAINTENANCE.value: "repairs?|diagnostics|pending|broken|damaged|"
        "bindery|mending|maintenance",
    },
)
CONDITION = Words(
    {
        ItemCondition.GOOD.value: "good, new, like new, as new, fine, near fine, very good, "
        "excellent, fair, used, ok, acceptable",
        ItemCondition.DAMAGED.value: "damaged, poor, bad, broken",
    }
)
YES_NO = Words({True: "yes, y, true, 1, x", False: "no, n, false, 0"})
ACTIVE = Words(
    {
        True: "active, yes, y, true, 1, current, enabled, enrolled",
        False: "inactive, no, n, false, 0, deleted, disabled, suspended, archived, tobedeleted, "
        "withdrawn, graduated, left, terminated, expired",
    }
)
# True means that the patron is delinquent.
STANDING = Words(
    {True: "delinquent, yes, y, true, 1", False: "good standing, good, ok, active, no, n, false, 0"}
)
# This is matched against folded text, in which "0000-00-00" has become "0000 00 00". Its first
# alternative is empty, to match an empty cell.
_NO = re.compile(
    r"|no|n|f|false|0+( 0+)*|not (lost|damaged|withdrawn|restricted)|available( for loan)?|never"
)


def is_flag_set(cell: Cell) -> bool:
    """Return whether a column such as Lost is set.

    Anything but an empty cell or a plain no counts, because systems keep a reason or a date there.
    """
    is_date = not isinstance(cell, str | int | float)
    if is_date:
        return True
    return not _NO.fullmatch(fold(cells.meaningful_text(cell)))
