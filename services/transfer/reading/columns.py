"""The headings that other systems use for each field, and how each such column is read.

A field of a patron, a title or a copy has its headings in its entry in `services.fields`. The
`Source`s that are written out here are for all else: loans, standing, and columns that hold a
field in some other system's own form.

Koha and SLiMS are library systems. Calibre, Goodreads and LibraryThing list a person's own books.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Any

from services.basics import text
from services.basics.errors import BadInput
from services.fields.copy import COPY_FIELDS
from services.fields.description import FieldType, RecordField, SeveralColumns, arranged
from services.fields.patron import LONGEST_NAME, PATRON_FIELDS
from services.fields.title import TITLE_FIELDS
from services.transfer.reading import cells, known_words
from services.transfer.reading.sheets import Cell

# Turns a cell into a field's value, or raises BadInput.
Read = Callable[..., Any]


@dataclass(frozen=True)
class Source:
    """One way in which a file can give a field. A field can have several, best first."""

    field: str
    # The headings, between spaces and best first, as `header_matching.normalised` spells them.
    names: str
    read: Read = cells.text
    _: KW_ONLY
    takes: SeveralColumns = SeveralColumns.BEST_COLUMN
    # If given, the headings mean this field only in a file where some heading begins with one of
    # these. That tells apart the systems that use one heading for different things.
    beside: tuple[str, ...] = ()
    # Longer text is cut to this many characters.
    limit: int = text.MAX_LENGTH


# One row holds a copy and its title. Both have notes, so a title's fields go by their headings.
_ITEM_FIELDS = {**{field.heading: field for field in TITLE_FIELDS.values()}, **COPY_FIELDS}
# The fields that identify a copy or a patron. They are never cut or mended.
CODES = frozenset({"barcode", "code", "cards", "revoked_cards"})
# A fault in one of these fields makes a bad row. In any other field it is a warning.
STRICT = CODES | {"title", "status", "active", "title_active", "disabled", "blacklisted"}
# The fields whose readers must be told whether the month comes first.
DATES = frozenset({"delinquent_changed_on", "blocked", "due", "lent"}) | {
    key
    for key, field in (*PATRON_FIELDS.items(), *_ITEM_FIELDS.items())
    if field.type is FieldType.DAY
}
_LONGEST_WORD = 30
# The bit of Active Directory's userAccountControl that is set for a disabled account.
_ACCOUNT_DISABLED = 2


def _word_reader(field: str, **aliases: str) -> Read:
    """Return a reader for a kind or a category, which is a word that loan rules can name.

    `aliases` gives our word for each of a file's, as in `books="book"`.
    """

    def read(cell: Cell) -> str | None:
        typed = cells.text(cell)
        has_punctuation = not re.fullmatch(r"[\w -]*", typed)
        plain = text.fold(typed) if has_punctuation else typed
        if not plain:
            return None
        word = text.checked_word(plain, field)
        if word == "any":
            raise BadInput(f"'any' is kept for loan rules, and cannot be a {field}")
        return aliases.get(word, word)

    return read


def _names_reader(separator: str) -> Callable[[Cell], list[str]]:
    """Return a reader for a list of people's names. `separator` is a regular expression."""

    def read(cell: Cell) -> list[str]:
        typed = cells.text(cell)
        if typed.startswith("<"):  # As SLiMS writes them: <Last, First><Last, First>
            return _surname_first_names(typed.strip("<>").replace("><", "|"))
        # Unlike a plain split, `entries` keeps a semicolon that follows a backslash.
        names = cells.entries(cell) if separator == ";" else re.split(separator, typed)
        return [" ".join(name.split()) for name in names if name.strip()]

    return read


def _surname_first_names(cell: Cell) -> list[str]:
    """Read "Eliot, George|Austen, Jane" as names in their natural order."""
    return [cells.natural_order(name) for name in cells.text(cell).split("|") if name.strip()]


def _authors(cell: Cell) -> list[str]:
    """Read the column that our own export writes, which SLiMS also has in its own form."""
    is_from_slims = str(cell).startswith("<") and str(cell).endswith(">")
    if is_from_slims:
        return _names_reader(";")(cell)
    return cells.entries(cell)


def _codes(cell: Cell) -> list[str]:
    """Read a list of codes. A workbook may give a single code as a number."""
    entries = cells.entries(cell) if isinstance(cell, str) else [cell]
    return [code for code in map(cells.code, entries) if code]


def _borrower(cell: Cell) -> list[str]:
    """Read a patron's ID, card or e-mail address, as a list to which other columns can add."""
    # An e-mail address can be longer than any code.
    identifier = cells.text(cell) if "@" in str(cell) else cells.code(cell)
    return [identifier] if identifier else []


def _block(cell: Cell, *, month_first: bool) -> date | bool:
    """Return the day on which a patron's block ends, as Koha keeps it, or else a yes or no."""
    try:
        last_day = cells.day(cell, month_first=month_first)
    except BadInput:
        last_day = None
    return last_day or known_words.is_flag_set(cell)


def _is_account_disabled(cell: Cell) -> bool:
    """Read Active Directory's userAccountControl, a number in which each bit is a flag."""
    typed = cells.meaningful_text(cell) or "0"
    flags = text.whole_number(typed, "account control", 0, 10**9)
    return bool(flags & _ACCOUNT_DISABLED)


def _kind_from_media(cell: Cell) -> str | None:
    """Read LibraryThing's Media column. Anything but a video disc leaves the kind unsaid."""
    return "dvd" if re.search("(?i)dvd|blu-?ray", cells.text(cell)) else None


def _publisher_from_publication(cell: Cell) -> str:
    """Read "Penguin (2003), Paperback" as "Penguin"."""
    return re.split(r" ?\(", cells.text(cell))[0]


def _lower_case(cell: Cell) -> str:
    return cells.text(cell).lower()


def _choice_reader(field: RecordField) -> Read:
    def read(cell: Cell) -> str | None:
        typed = cells.meaningful_text(cell)
        return text.chosen(typed, field.name, field.choices) if typed else None

    return read


def _reader_for(field: RecordField) -> Read:
    """Return the reader that suits a field's type."""
    match field.type:
        case FieldType.TEXT:
            return cells.text
        case FieldType.CODE:
            return cells.code
        case FieldType.WORD:
            return _word_reader(field.name)
        case FieldType.CHOICE:
            return _choice_reader(field)
        case FieldType.EMAIL:
            return _lower_case
        case FieldType.ISBN:
            return cells.isbn
        case FieldType.LIST:
            return cells.entries
        case FieldType.DAY:
            return cells.day
        case FieldType.YEAR:
            return cells.year
        case FieldType.MONEY:
            return cells.price


def _described_sources(fields: Mapping[str, RecordField], **own_readers: Read) -> dict[str, Source]:
    """Return a source for each described field, by the key that its value has in a row.

    `own_readers` are for the fields whose cells need more than their type's usual reader.
    """
    sources = {}
    for key, field in fields.items():
        headings = field.import_headings.split()
        # Whatever we export must be recognised when it is imported again.
        own_heading = field.heading.replace("_", "")
        if own_heading not in headings:
            headings.insert(0, own_heading)
        sources[key] = Source(
            key,
            names=" ".join(headings),
            read=own_readers.get(key) or _reader_for(field),
            takes=field.several_columns,
            limit=_LONGEST_WORD if field.type is FieldType.WORD else field.limit,
        )
    return sources


_AUTHORS = "author authorfirstlast producers producer creator creators " + " ".join(
    f"author{number}" for number in range(1, 10)
)
# These headings always identify the borrower.
_BORROWER = (
    "patron patronid patronbarcode patroncard borrowerid borrowerbarcode cardnumber memberid "
    "userbarcode checkedouttousername checkedouttoemployeenumber checkedouttoemail"
)
# These identify a person. In a file of items, they count only beside certain other headings.
_ACCOUNT = "username employeeno employeenumber studentid studentnumber bannerid email"
# These say who has a copy, but may hold a name or a place and not an ID.
_HOLDER = "checkedoutto assignedto lendingpatron loanedto lentto borrowedby borrower"
_DUE = (
    "due duedate datedue dueon dueat dueback duedatetime expectedcheckindate expectedcheckin "
    "expectedreturn expectedreturndate returnby"
)
_BESIDE_DUE = ("due", "datedue", "expected")
_LENT = (
    "lent lenton lentat issuedate dateissued issued loandate dateloaned checkoutdate lastcheckout "
    "dateout borrowed borrowdate dateborrowed"
)

# In these layouts a bare name stands for the source that is made from that field's description.
# If two sources know one heading, the earlier has it. Some fields here are never stored:
# `combined_columns` turns them into ones that are.
_ITEM_LAYOUT: tuple[str | Source, ...] = (
    "barcode",
    "title",
    Source("model", "model modelname assetmodel", takes=SeveralColumns.FIRST_FILLED),
    Source("name", "itemname assetname name accessoryname", takes=SeveralColumns.FIRST_FILLED),
    # Calibre, which is known by the headings in `beside`, puts " & " between authors.
    Source(
        "authors",
        "authors",
        _names_reader(" & |;"),
        takes=SeveralColumns.ALL_JOINED,
        beside=("pubdate", "authorsort", "uuid"),
    ),
    "authors",
    Source("authors", _AUTHORS, _names_reader(";"), takes=SeveralColumns.ALL_JOINED),
    # LibraryThing writes the surname first.
    Source(
        "authors",
        "primaryauthor secondaryauthor",
        _surname_first_names,
        takes=SeveralColumns.ALL_JOINED,
    ),
    # Goodreads puts commas between these.
    Source("authors", "additionalauthors", _names_reader(","), takes=SeveralColumns.ALL_JOINED),
    "kind",
    Source("kind", "media", _kind_from_media),
    "publisher",
    Source("publisher", "publication publicationinfo", _publisher_from_publication),
    "year",
    "isbn",
    "discipline",
    "link",
    "price",
    "title_notes",
    Source("title_active", "titlestatus", known_words.ACTIVE),
    Source("branch", "branch homebranch homelibrary owninglibrary"),
    "location",
    Source("call_number", "callnumber itemcallnumber callno shelfmark classmark"),
    # This is Koha's heading for the volume and issue of a periodical.
    Source("volume", "enumchron"),
    "condition",
    "status",
    Source("collection", "colltypename colltype collectiontype"),
    Source(
        "lost", "lost itemlost missing", known_words.is_flag_set, takes=SeveralColumns.FIRST_FILLED
    ),
    Source("withdrawn", "withdrawn", known_words.is_flag_set),
    Source(
        "not_for_loan",
        "notforloan restricted referenceonly",
        known_words.is_flag_set,
        takes=SeveralColumns.FIRST_FILLED,
    ),
    Source("damaged", "damaged", known_words.is_flag_set),
    "parts",
    "notes",
    "serial",
    # Our own export gives the count of a bin, which is one record for many things, such as cables.
    # What the next two mean depends on the row, and `planning.item_rows` decides it.
    Source("count", "stockcount", cells.count),
    Source("quantity", "qty quantity totalquantity", cells.count),
    Source("copies", "copies numberofcopies totalcopies", cells.count),
    Source("consumable", "consumable", known_words.YES_NO),
    Source("low_at", "lowat minamount minqty minimumquantity", cells.count),
    Source("patron", _BORROWER, _borrower, takes=SeveralColumns.ALL_JOINED),
    Source(
        "patron",
        _ACCOUNT,
        _borrower,
        takes=SeveralColumns.ALL_JOINED,
        beside=("asset", "checkedout", "due"),
    ),
    Source(
        "holder",
        f"{_HOLDER} checkedouttofirstname checkedouttolastname",
        takes=SeveralColumns.ALL_JOINED,
    ),
    Source(
        "holder",
        "checkedout fullname checkoutlocation",
        takes=SeveralColumns.ALL_JOINED,
        beside=("asset",),
    ),
    Source("holder_type", "checkouttype", _lower_case),
    Source("out", "onloan checkedout", known_words.is_flag_set, takes=SeveralColumns.FIRST_FILLED),
    Source("due", _DUE, cells.moment),
    Source("lent", _LENT, cells.moment, beside=_BESIDE_DUE),
)
_PATRON_LAYOUT: tuple[str | Source, ...] = (
    "code",
    "first_name",
    "last_name",
    Source(
        "name", "name fullname displayname membername studentname patronname", limit=LONGEST_NAME
    ),
    "category",
    "email",
    "phone",
    "notes",
    "registered_on",
    "expires_on",
    Source("active", "status active", known_words.ACTIVE),
    Source(
        "active",
        "enabled accountenabled enableduser isactive",
        known_words.ACTIVE,
        takes=SeveralColumns.ALL_JOINED,
    ),
    Source(
        "disabled",
        "disabled suspended inactive archived",
        known_words.YES_NO,
        takes=SeveralColumns.FIRST_FILLED,
    ),
    Source(
        "disabled", "useraccountcontrol", _is_account_disabled, takes=SeveralColumns.FIRST_FILLED
    ),
    Source("delinquent", "delinquent borrowerstatus", known_words.STANDING),
    Source("delinquent_changed_on", "delinquentchanged dateoflatestborrowerstatus", cells.day),
    Source("blacklisted", "blacklisted", known_words.YES_NO),
    Source(
        "blocked",
        "blocked debarred barred gonenoaddress ispending",
        _block,
        takes=SeveralColumns.FIRST_FILLED,
    ),
    Source("block_reason", "debarredcomment blockreason"),
    Source("card_lost", "lost lostcard cardlost", known_words.is_flag_set),
    Source("cards", "cards card cardnumber barcode rfid", _codes, takes=SeveralColumns.ALL_JOINED),
    Source("revoked_cards", "revokedcards", _codes),
    Source(
        "balance",
        "balance openingbalance amountoutstanding amountowed owes owed fines finesowed",
        cells.balance,
    ),
)
_DESCRIBED_ITEM_SOURCES = _described_sources(
    _ITEM_FIELDS,
    authors=_authors,
    kind=_word_reader("kind", books="book", dvds="dvd"),
    condition=known_words.CONDITION,
    status=known_words.STATUS,
)

ITEMS = arranged(_DESCRIBED_ITEM_SOURCES, _ITEM_LAYOUT)
PATRONS = arranged(_described_sources(PATRON_FIELDS), _PATRON_LAYOUT)
LOANS = (
    Source("barcode", f"{COPY_FIELDS['barcode'].import_headings} item", cells.code),
    Source(
        "patron",
        f"{_BORROWER} {_ACCOUNT} borrower checkedoutto user card",
        _borrower,
        takes=SeveralColumns.ALL_JOINED,
    ),
    Source("due", _DUE, cells.moment),
    Source("lent", f"{_LENT} checkedout", cells.moment),
    Source("renewals", "renewals renewalscount renewalcount timesrenewed renewed", cells.count),
    Source(
        "returned",
        "returned datereturned isreturn checkindate",
        known_words.is_flag_set,
        takes=SeveralColumns.FIRST_FILLED,
    ),
    # Beside a due date, Return Date is when the copy came back. Otherwise it is the due date.
    Source(
        "returned",
        "returndate",
        known_words.is_flag_set,
        takes=SeveralColumns.FIRST_FILLED,
        beside=_BESIDE_DUE,
    ),
    Source("due", "returndate", cells.moment),
)
