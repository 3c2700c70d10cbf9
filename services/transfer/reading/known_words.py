"""The words that other systems use for a status, a condition, or yes and no."""

import re
from collections.abc import Mapping
from typing import Generic, TypeVar

from services.basics.errors import BadInput
from services.basics.text import fold
from services.transfer.reading import cells
from services.transfer.reading.sheets import Cell

T = TypeVar("T")
_UNSAID = {"", "unspecified", "not specified", "not set"}


class UnknownWord(BadInput):
    def __init__(self, word: str, choices: tuple[str, ...]) -> None:
        super().__init__(f"'{word}' is not one of: {', '.join(choices)}")
        self.word, self.choices = word, choices


class Words(Generic[T]):
    def __init__(self, meanings: Mapping[T, str], within: Mapping[T, str] | None = None) -> None:
        """Each value has its words, between commas. Those `within` count in a longer phrase."""
        self.choices = tuple(spelt.split(",")[0] for spelt in meanings.values())
        self._values = {
            word.strip(): value for value, spelt in meanings.items() for word in spelt.split(",")
        }
        self._within = within or {}

    def __call__(self, cell: Cell) -> T | None:
        typed = cells.meaningful_text(cell)
        if (whole := fold(typed)) in _UNSAID:
            return None
        # Some programs add a remark: "Ready to Deploy (deployable)".
        label, _, remark = map(fold, typed.partition("("))
        if known := next((each for each in (whole, label) if each in self._values), None):
            return self._values[known]
        for part in (each for each in (label, remark) if not re.search(r"\b(not|found)\b", each)):
            for value, pattern in self._within.items():
                if re.search(rf"\b({pattern})\b", part):
                    return value
        if remark in self._values:
            return self._values[remark]
        raise UnknownWord(typed, self.choices)


class _Status(Words[str]):
    def __call__(self, cell: Cell) -> str | None:
        if not cells.text(cell).lower().endswith("(deployed)"):
            return super().__call__(cell)
        # Snipe-IT adds that to whatever has a holder, even if it is lost.
        own = super().__call__(cell)
        return own if own in ("lost", "retired", "maintenance") else "out"


STATUS = _Status(
    {
        "circulating": "circulating",
        "reference": "reference, restricted, reference only, not for loan, no loan, "
        "noncirculating, non circulating, library use only, in library use, staff collection",
        "maintenance": "maintenance, undeployable, broken not fixable, in process, processing, "
        "on order, ordered, cataloging, cataloguing, in transit, unavailable, not available",
        "lost": "lost, long overdue, claims returned, claim returned, claimed returned",
        "retired": "retired, inactive, deleted, discard weed, weeded, sold",
        # These two leave a reference copy as one.
        "active": "active, available, ready to deploy, deployable, in, checked in, in stock, "
        "on shelf, reshelving, shelving, reserves, ready",
        "out": "out, checked out, checkedout, on loan, borrowed, loaned, loaned out, lent, "
        "issued, overdue, deployed, assigned, in use, on holds shelf, on hold, held",
    },
    {
        "lost": "lost|missing|stolen",
        "retired": "retired|withdrawn|archived|discard|discarded|disposed",
        "maintenance": "repairs?|diagnostics|pending|broken|damaged|bindery|mending|maintenance",
    },
)
CONDITION = Words(
    {
        "good": "good, new, like new, as new, fine, near fine, very good, excellent, fair, "
        "used, ok, acceptable",
        "damaged": "damaged, poor, bad, broken",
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
STANDING = Words(
    {True: "delinquent, yes, y, true, 1", False: "good standing, good, ok, active, no, n, false, 0"}
)
_NO = re.compile(
    r"|no|n|f|false|0+( 0+)*|not (lost|damaged|withdrawn|restricted)|available( for loan)?|never"
)


def is_flag_set(cell: Cell) -> bool:
    """Any word or number but a plain no: systems keep their reason here."""
    return not isinstance(cell, str | int | float) or not _NO.fullmatch(
        fold(cells.meaningful_text(cell))
    )
