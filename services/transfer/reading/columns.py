"""Which column is which field. To recognise another name, add it to its field's list."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from services.basics import text
from services.basics.errors import BadInput
from services.transfer.reading import cells, known_words
from services.transfer.reading.sheets import Cell

Read = Callable[..., Any]


@dataclass(frozen=True)
class Source:
    field: str
    # Folded, without spaces, best first.
    names: str
    read: Read = cells.text
    # "one": only the best column. "first": the first that is filled. "all": every one, joined.
    takes: str = "one"
    # These names mean this only beside a column whose name begins in one of these ways.
    beside: tuple[str, ...] = ()
    # Longer text is cut.
    limit: int = text.MAX_LENGTH


# A fault in one of these makes a bad row. In any other field it is a warning.
CODES = frozenset({"barcode", "code", "cards", "revoked_cards"})
STRICT = CODES | {"title", "status", "active", "title_active", "disabled", "blacklisted"}
# Their readers are told whether the month comes first.
DATES = frozenset(
    {"registered_on", "delinquent_changed_on", "expires_on", "blocked", "due", "lent"}
)


def _word(field: str, **aliases: str) -> Read:
    def read(cell: Cell) -> str | None:
        typed = cells.text(cell)
        plain = typed if re.fullmatch(r"[\w -]*", typed) else text.fold(typed)
        word = text.checked_word(plain, field) if plain else None
        if word == "any":
            raise BadInput(f"'any' is kept for loan rules, and cannot be a {field}")
        return aliases.get(word or "", word)

    return read


def _names(between: str) -> Read:
    def read(cell: Cell) -> list[str]:
        if (typed := cells.text(cell))[:1] == "<":  # As SLiMS writes them: <Last, First><...>
            return _inverted(typed.strip("<>").replace("><", "|"))
        parts = cells.entries(cell) if between == ";" else re.split(between, typed)
        return [" ".join(each.split()) for each in parts if each.strip()]

    return read


def _inverted(cell: Cell) -> list[str]:
    return [cells.natural_order(name) for name in cells.text(cell).split("|") if name.strip()]


def _authors(cell: Cell) -> list[str]:
    return _names(";")(cell) if str(cell)[:1] + str(cell)[-1:] == "<>" else cells.entries(cell)


def _codes(cell: Cell) -> list[str]:
    found = map(cells.code, cells.entries(cell) if isinstance(cell, str) else [cell])
    return list(filter(None, found))


def _who(cell: Cell) -> list[str]:
    """An e-mail address can be longer than any code."""
    return list(filter(None, [cells.text(cell) if "@" in str(cell) else cells.code(cell)]))


def _block(cell: Cell, *, month_first: bool) -> date | bool:
    """Koha keeps the day on which it ends."""
    try:
        return cells.day(cell, month_first=month_first) or known_words.is_flag_set(cell)
    except BadInput:
        return known_words.is_flag_set(cell)


def _account_control(cell: Cell) -> bool:
    typed = cells.meaningful_text(cell) or "0"
    return bool(text.whole_number(typed, "account control", 0, 10**9) & 2)


_AUTHORS = "author authorfirstlast producers producer creator creators " + " ".join(
    f"author{n}" for n in range(1, 10)
)
_BARCODE = "barcode itembarcode assettag assetnumber accessionnumber copybarcode tag itemid"
_BORROWER = (
    "patron patronid patronbarcode patroncard borrowerid borrowerbarcode cardnumber memberid "
    "userbarcode checkedouttousername checkedouttoemployeenumber checkedouttoemail"
)
_ACCOUNT = "username employeeno employeenumber studentid studentnumber bannerid email"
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
_KIND = _word("kind", books="book", dvds="dvd")

ITEMS = (
    Source("barcode", f"{_BARCODE} itemcode", cells.code),
    Source("title", "title booktitle", takes="first"),
    Source("model", "model modelname assetmodel", takes="first"),
    Source("name", "itemname assetname name accessoryname", takes="first"),
    Source("authors", "authors", _names(" & |;"), "all", ("pubdate", "authorsort", "uuid")),
    Source("authors", "authors", _authors, "all"),
    Source("authors", _AUTHORS, _names(";"), "all"),
    Source("authors", "primaryauthor secondaryauthor", _inverted, "all"),
    Source("authors", "additionalauthors", _names(","), "all"),
    Source("kind", "kind itemtype type materialtype", _KIND, limit=30),
    Source(
        "kind",
        "media",
        lambda cell: "dvd" if re.search("(?i)dvd|blu-?ray", cells.text(cell)) else None,
    ),
    Source("publisher", "publisher manufacturer publishername publishercode"),
    Source(
        "publisher",
        "publication publicationinfo",
        lambda cell: re.split(r" ?\(", cells.text(cell))[0],
    ),
    Source(
        "year",
        "year yearofpublication yearpublished publicationyear published publicationdate "
        "pubyear date pubdate publishyear publishdate copyrightdate",
        cells.year,
    ),
    Source("isbn", "isbn13 isbn isbn10 isbns isbnissn eanisbn13", cells.isbn, "first"),
    Source("discipline", "discipline subject category"),
    Source("link", "link url"),
    Source(
        "price",
        "price replacementprice suggestedprice replacementcost listprice purchaseprice "
        "purchasecost cost",
        cells.price,
    ),
    Source("title_notes", "titlenotes"),
    Source("title_active", "titlestatus", known_words.ACTIVE),
    Source("branch", "branch homebranch homelibrary owninglibrary"),
    Source(
        "location",
        "location shelf shelflocation section defaultlocation locationname shelvinglocation",
    ),
    Source("call_number", "callnumber itemcallnumber callno shelfmark classmark"),
    Source("volume", "enumchron"),
    Source("condition", "condition", known_words.CONDITION),
    Source("status", "status itemstatus itemstatusname copystatus assetstatus", known_words.STATUS),
    Source("collection", "colltypename colltype collectiontype"),
    Source("lost", "lost itemlost missing", known_words.is_flag_set, "first"),
    Source("withdrawn", "withdrawn", known_words.is_flag_set),
    Source("not_for_loan", "notforloan restricted referenceonly", known_words.is_flag_set, "first"),
    Source("damaged", "damaged", known_words.is_flag_set),
    Source("parts", "parts accessories", cells.entries),
    Source("notes", "notes note comment comments assetnotes itemnotes", takes="all"),
    Source("serial", "serial serialnumber"),
    Source("count", "stockcount", cells.count),
    Source("quantity", "qty quantity totalquantity", cells.count),
    Source("copies", "copies numberofcopies totalcopies", cells.count),
    Source("consumable", "consumable", known_words.YES_NO),
    Source("low_at", "lowat minamount minqty minimumquantity", cells.count),
    Source("patron", _BORROWER, _who, "all"),
    Source("patron", _ACCOUNT, _who, "all", ("asset", "checkedout", "due")),
    Source("holder", f"{_HOLDER} checkedouttofirstname checkedouttolastname", takes="all"),
    Source("holder", "checkedout fullname checkoutlocation", takes="all", beside=("asset",)),
    Source("holder_type", "checkouttype", lambda cell: cells.text(cell).lower()),
    Source("out", "onloan checkedout", known_words.is_flag_set, "first"),
    Source("due", _DUE, cells.moment),
    Source("lent", _LENT, cells.moment, beside=_BESIDE_DUE),
)
PATRONS = (
    Source(
        "code",
        "patron patronid bannerid studentid studentnumber idnumber id cardnumber barcode "
        "username employeenumber employeeno userid memberid patronbarcode employeeid staffid "
        "samaccountname userprincipalname identifier sisid sourcedid",
        cells.code,
    ),
    Source("first_name", "firstname first givenname forename", limit=200),
    Source("last_name", "lastname last surname familyname sn", limit=200),
    Source("name", "name fullname displayname membername studentname patronname", limit=200),
    Source(
        "category",
        "category categorycode patrontype type membertypename patrongroup role",
        _word("category"),
        limit=30,
    ),
    Source("email", "email emailaddress mail memberemail", lambda cell: cells.text(cell).lower()),
    Source(
        "phone",
        "phone contactphone phonenumber telephone mobile memberphone telephonenumber",
        takes="first",
        limit=50,
    ),
    Source("notes", "notes note borrowernotes comments membernotes", takes="all"),
    Source(
        "registered_on",
        "registered dateofregistration registrationdate dateenrolled createdat registerdate",
        cells.day,
    ),
    Source(
        "expires_on",
        "expires expiry expirydate dateexpiry expiration expirationdate expiredate "
        "accountexpirationdate validuntil enddate exitdate",
        cells.day,
    ),
    Source("active", "status active", known_words.ACTIVE),
    Source("active", "enabled accountenabled enableduser isactive", known_words.ACTIVE, "all"),
    Source("disabled", "disabled suspended inactive archived", known_words.YES_NO, "first"),
    Source("disabled", "useraccountcontrol", _account_control, "first"),
    Source("delinquent", "delinquent borrowerstatus", known_words.STANDING),
    Source("delinquent_changed_on", "delinquentchanged dateoflatestborrowerstatus", cells.day),
    Source("blacklisted", "blacklisted", known_words.YES_NO),
    Source("blocked", "blocked debarred barred gonenoaddress ispending", _block, "first"),
    Source("block_reason", "debarredcomment blockreason"),
    Source("card_lost", "lost lostcard cardlost", known_words.is_flag_set),
    Source("cards", "cards card cardnumber barcode rfid", _codes, "all"),
    Source("revoked_cards", "revokedcards", _codes),
    Source(
        "balance",
        "balance openingbalance amountoutstanding amountowed owes owed fines finesowed",
        cells.balance,
    ),
)
LOANS = (
    Source("barcode", f"{_BARCODE} itemcode item", cells.code),
    Source("patron", f"{_BORROWER} {_ACCOUNT} borrower checkedoutto user card", _who, "all"),
    Source("due", _DUE, cells.moment),
    Source("lent", f"{_LENT} checkedout", cells.moment),
    Source("renewals", "renewals renewalscount renewalcount timesrenewed renewed", cells.count),
    Source(
        "returned", "returned datereturned isreturn checkindate", known_words.is_flag_set, "first"
    ),
    Source("returned", "returndate", known_words.is_flag_set, "first", _BESIDE_DUE),
    Source("due", "returndate", cells.moment),
)
