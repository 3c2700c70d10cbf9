"""A SIP2 machine, such as a self-service kiosk, that shares no protocol code with the server.

A SIP2 message is one line. It has a two-digit code, a part of fixed width, and then fields, each
of which is a two-letter tag, a value and "|". It ends with a sequence number (AY) and a checksum
(AZ). The commonest tags are AO for the institution, AA for the patron and AB for the item.
"""

import re
from dataclasses import dataclass

from devices.sip2.conversation import IDLE_SECONDS, Conversation
from devices.sip2.traffic import Recorder
from tests.support.world import PASSWORD, ZONE

_DATE_WIDTH = 18
NO_DATE = " " * _DATE_WIDTH
# The width of the fixed part of each reply, by the reply's code.
_FIXED_WIDTHS = {
    "10": 22,  # Checkin
    "12": 22,  # Checkout
    "16": 20,  # Hold
    "18": 24,  # Item information
    "20": 19,  # Item status update
    "24": 35,  # Patron status
    "26": 35,  # Patron enable
    "30": 22,  # Renew
    "36": 19,  # End session
    "38": 19,  # Fee paid
    "64": 59,  # Patron information
    "66": 27,  # Renew all
    "94": 1,  # Login
    "96": 0,  # Request to resend
    "98": 34,  # Server status
}
# Where "AY1" is, in a line that ends like "AY1AZF00D\r".
_SEQUENCE_FIELD = slice(-10, -7)


def with_checksum(data):
    """Return these bytes with their checksum after them, as four hexadecimal digits."""
    checksum = -sum(data) % 0x10000
    return data + b"%04X" % checksum


def sip2_time(text):
    """Return a time such as "2027-02-01 10:00" as SIP2 writes it: "20270201    100000"."""
    digits = re.sub("[-:]", "", text)
    return digits.replace(" ", "    ").ljust(_DATE_WIDTH, "0")


@dataclass
class Reply:
    """A reply from the server, which is checked to be well formed and then taken apart.

    `code` is its first two digits, `fixed` is its fixed part, and `ok` is whether that part begins
    with a yes. `reply["AB"]` is the value of a field that must appear exactly once.
    """

    raw: bytes
    charset: str = "cp850"

    def __post_init__(self):
        assert self.raw.endswith(b"\r")
        line = self.raw.removesuffix(b"\r")
        assert not re.search(rb"[\0-\x1f]", line), "control character"
        without_checksum = line[:-4]
        assert line == with_checksum(without_checksum), "wrong checksum"

        text = re.sub(r"(AY\d)?AZ....\r$", "", self.raw.decode(self.charset))
        self.code = text[:2]
        fixed_end = len(self.code) + _FIXED_WIDTHS[self.code]
        self.fixed = text[2:fixed_end]
        self.ok = text[2:3] in ("1", "Y")
        *fields, after_last_field = text[fixed_end:].split("|")
        assert not after_last_field
        self.fields = [(field[:2], field[2:]) for field in fields]

    def all(self, tag):
        """Return the value of every field that has this tag."""
        return [value for field_tag, value in self.fields if field_tag == tag]

    def __getitem__(self, tag):
        (only_value,) = self.all(tag)
        return only_value


class Machine:
    """A SIP2 client, with a method for each common request. Each takes more fields by their tags.

    `exchange` is a function that sends bytes, and returns those that come back.
    """

    def __init__(self, exchange, clock, charset="cp850"):
        self.exchange = exchange
        self.charset = charset
        self._clock = clock
        self._lines_made = 0

    @property
    def now(self):
        """The site's local time, as SIP2 writes it."""
        return f"{self._clock().astimezone(ZONE):%Y%m%d    %H%M%S}"

    def line(self, head, **fields):
        """Return the bytes of the next request, and keep them as `last`. Nothing is sent.

        `head` is the request's code and its fixed part.
        """
        self._lines_made += 1
        sequence_number = self._lines_made % 10
        text = head + "".join(f"{tag}{value}|" for tag, value in fields.items())
        self.last = with_checksum(f"{text}AY{sequence_number}AZ".encode(self.charset)) + b"\r"
        return self.last

    def ask(self, head, **fields):
        """Send any request, and return its `Reply`."""
        request = self.line(head, **fields)
        reply = Reply(self.exchange(request), self.charset)
        assert reply.raw[_SEQUENCE_FIELD] == self.last[_SEQUENCE_FIELD], "wrong sequence number"
        return reply

    def log_in(self, name="kiosk", password=PASSWORD):
        """Log in as a device, and return whether the server accepted it."""
        return self.ask("9300", CN=name, CO=password).ok

    def patron(self, card, summary="", **fields):
        """Ask about a patron. The position of a "Y" in `summary` chooses which items to list."""
        return self.ask(f"63000{self.now}{summary:10}", AO="X", AA=card, **fields)

    def item(self, item):
        """Ask about an item."""
        return self.ask(f"17{self.now}", AO="X", AB=item)

    def lend(self, card, item, flags="NN", at=None, due=None, code="11", **fields):
        """Check an item out.

        The two `flags` say whether the machine may renew, and whether the loan has already been
        made offline. `at` and `due` are the times that the machine gives for the loan.
        """
        lent_at = sip2_time(at) if at else self.now
        due_at = sip2_time(due) if due else NO_DATE
        return self.ask(f"{code}{flags}{lent_at}{due_at}", AO="X", AA=card, AB=item, **fields)

    def renew(self, card, item, **fields):
        """Renew a loan. The request has the same layout as a checkout."""
        return self.lend(card, item, code="29", **fields)

    def back(self, item, offline=None, **fields):
        """Check an item in. `offline` is when it came back, if the machine was offline then."""
        was_offline = "Y" if offline else "N"
        returned_at = sip2_time(offline) if offline else self.now
        head = f"09{was_offline}{self.now}{returned_at}"
        return self.ask(head, AP="", AO="X", AB=item, **fields)

    def hold(self, mode, card, **fields):
        """Place a reservation if `mode` is "+", or cancel one if it is "-"."""
        return self.ask(f"15{mode}{self.now}", AO="X", AA=card, **fields)

    def pay(self, card, amount, currency="USD", **fields):
        """Report that a patron has paid at the machine."""
        return self.ask(f"37{self.now}0102{currency}", BV=amount, AO="X", AA=card, **fields)


def connected(world, charset="cp850"):
    """Return a machine that talks to a server in this process, and so on the world's clock.

    It has not logged in. Its `recorder` is what writes the server's log of traffic.
    """

    def raise_fault(error):
        raise error

    recorder = Recorder(world.site)
    conversation = Conversation(world.site, recorder, raise_fault, IDLE_SECONDS, "tcp:test")

    def exchange(data):
        return b"".join(conversation.take(data))

    machine = Machine(exchange, world.clock, charset)
    machine.recorder = recorder
    return machine
