"""The kinds of file that can be imported or exported."""

from enum import StrEnum


class TransferKind(StrEnum):
    """What a file holds. The first three are spreadsheets."""

    ITEMS = "items"
    PATRONS = "patrons"
    LOANS = "loans"
    # Library catalogue records in MARC 21. They can only be imported.
    MARC = "marc"
    # A folder of star-separated files that holds a whole site.
    STAR = "star"
