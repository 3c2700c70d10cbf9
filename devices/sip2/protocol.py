"""The names of SIP2's message codes and field tags, and the layout of its messages.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.

A message is one line. It has a two-digit code, then fixed fields, which are known by their places,
and then tagged fields, each with a two-letter tag and a closing bar. It may end with a sequence
number after AY and a checksum after AZ. This one asks about the item 100443:

    17  20270201    100000  AOmain|AB100443|  AY1  AZ....
    code    fixed fields      tagged fields     trailer

The gaps between those parts are not sent. The four spaces inside the date are.
"""

from enum import StrEnum

CODE_WIDTH = 2
# A date is YYYYMMDDZZZZHHMMSS, in which ZZZZ is the time zone, or spaces for local time.
DATE_WIDTH = 18
VERSION = "2.00"
UNKNOWN_LANGUAGE = "000"


class RequestCode(StrEnum):
    """What a machine can send. The comment on each lists its fixed fields."""

    # How the name and the password are encrypted.
    LOGIN = "93"
    # The machine's state, the width of its printer, and its version of SIP.
    STATUS = "99"
    # It has no fixed fields, and asks for our last reply again.
    RESEND = "97"
    # Language and date.
    PATRON_STATUS = "23"
    # Language, date, and a summary that says which list is wanted, such as that of loans.
    PATRON_INFORMATION = "63"
    # Date.
    ITEM_INFORMATION = "17"
    # Date. It asks us to store an item's properties, which we do not keep.
    ITEM_STATUS_UPDATE = "19"
    # Whether it may renew, whether it was done offline, date and due date.
    CHECKOUT = "11"
    # Whether it was done offline, date and return date.
    CHECKIN = "09"
    # Whether a third party may renew, whether it was done offline, date and due date.
    RENEW = "29"
    # Date.
    RENEW_ALL = "65"
    # A `HoldMode`, and date. A hold is what circdesk calls a reservation.
    HOLD = "15"
    # Date, type of fee, type of payment and currency.
    FEE_PAID = "37"
    # Date.
    END_SESSION = "35"
    # Whether the machine kept the card, and date.
    BLOCK_PATRON = "01"
    # Date.
    ENABLE_PATRON = "25"


class ReplyCode(StrEnum):
    """What we can send. Each answers the request of the same name."""

    LOGIN = "94"
    STATUS = "98"
    # This one answers any request that was garbled, and asks for it again.
    RESEND = "96"
    # It also answers a request to block a patron.
    PATRON_STATUS = "24"
    PATRON_INFORMATION = "64"
    ITEM_INFORMATION = "18"
    ITEM_STATUS_UPDATE = "20"
    CHECKOUT = "12"
    CHECKIN = "10"
    RENEW = "30"
    RENEW_ALL = "66"
    HOLD = "16"
    FEE_PAID = "38"
    END_SESSION = "36"
    ENABLE_PATRON = "26"


# How many characters each message's fixed fields take, all together.
REQUEST_WIDTHS: dict[str, int] = {
    RequestCode.LOGIN: 2,
    RequestCode.STATUS: 8,
    RequestCode.RESEND: 0,
    RequestCode.PATRON_STATUS: 21,
    RequestCode.PATRON_INFORMATION: 31,
    RequestCode.ITEM_INFORMATION: 18,
    RequestCode.ITEM_STATUS_UPDATE: 18,
    RequestCode.CHECKOUT: 38,
    RequestCode.CHECKIN: 37,
    RequestCode.RENEW: 38,
    RequestCode.RENEW_ALL: 18,
    RequestCode.HOLD: 19,
    RequestCode.FEE_PAID: 25,
    RequestCode.END_SESSION: 18,
    RequestCode.BLOCK_PATRON: 19,
    RequestCode.ENABLE_PATRON: 18,
}
REPLY_WIDTHS: dict[str, int] = {
    ReplyCode.LOGIN: 1,
    ReplyCode.STATUS: 34,
    ReplyCode.RESEND: 0,
    ReplyCode.PATRON_STATUS: 35,
    ReplyCode.PATRON_INFORMATION: 59,
    ReplyCode.ITEM_INFORMATION: 24,
    ReplyCode.ITEM_STATUS_UPDATE: 19,
    ReplyCode.CHECKOUT: 22,
    ReplyCode.CHECKIN: 22,
    ReplyCode.RENEW: 22,
    ReplyCode.RENEW_ALL: 27,
    ReplyCode.HOLD: 20,
    ReplyCode.FEE_PAID: 19,
    ReplyCode.END_SESSION: 19,
    ReplyCode.ENABLE_PATRON: 35,
}


class HoldMode(StrEnum):
    """What a hold request asks for. SIP2 can also ask to change a hold, which we do not serve."""

    ADD = "+"
    DROP = "-"


class Tag(StrEnum):
    """The tags of the fields that we read or send."""

    # The machine and the site.
    LOGIN_NAME = "CN"
    LOGIN_PASSWORD = "CO"
    TERMINAL_PASSWORD = "AC"
    INSTITUTION = "AO"
    LIBRARY_NAME = "AM"
    SUPPORTED_REQUESTS = "BX"
    SCREEN_MESSAGE = "AF"
    # With "Y", the request undoes the machine's own last loan or return of the item.
    CANCEL = "BI"

    # The patron.
    CARD = "AA"
    PIN = "AD"
    PATRON_NAME = "AE"
    IS_CARD_VALID = "BL"
    IS_PIN_RIGHT = "CQ"
    REASON_FOR_BLOCK = "AL"
    LOAN_LIMIT = "CB"
    FEE_LIMIT = "CC"
    # This tag is an extension to the standard. The ID is the same for all of a patron's cards.
    LASTING_PATRON_ID = "XI"

    # The patron's lists. The tag is repeated for each entry.
    READY_HOLD = "AS"
    OVERDUE_LOAN = "AT"
    LOAN = "AU"
    FINE = "AV"
    RECALLED_LOAN = "BU"
    WAITING_HOLD = "CD"
    RENEWED_ITEM = "BM"
    UNRENEWED_ITEM = "BN"
    # The part of a list that is wanted, counting from 1.
    FIRST_ENTRY = "BP"
    LAST_ENTRY = "BQ"

    # The item.
    ITEM = "AB"
    TITLE = "AJ"
    DUE_DATE = "AH"
    LOCATION = "AQ"
    MEDIA_TYPE = "CK"
    # Why a sorter should set a returned item apart.
    ALERT_TYPE = "CV"

    # Holds.
    HOLD_TYPE = "BY"
    QUEUE_POSITION = "BR"
    QUEUE_LENGTH = "CF"
    HOLD_PATRON_CARD = "CY"
    HOLD_PATRON_NAME = "DA"

    # Money.
    AMOUNT = "BV"
    CURRENCY = "BH"
    PAYMENT_ID = "BK"
    FEE_ID = "CG"


# A tag and its text.
TaggedField = tuple[str, str]


def yes_or_no(is_true: bool) -> str:
    return "Y" if is_true else "N"


def four_digits(count: int) -> str:
    """Return a count as SIP2 sends it. A larger one than fits is sent as 9999."""
    return f"{min(count, 9999):04d}"
