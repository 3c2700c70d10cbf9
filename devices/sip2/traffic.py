"""Logs and stores what passes between us and SIP2 machines, in words with no secret and no name.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
"""

import logging
import threading
from collections import deque

from devices.monitor import mask
from devices.sip2.codec import Sip2Message
from devices.sip2.protocol import ReplyCode, RequestCode, Tag
from services import Site, StorageError
from services.basics.text import printable
from services.kiosks.accounts import TrafficMessage

log = logging.getLogger(__name__)

_REQUEST_NAMES: dict[str, str] = {
    RequestCode.LOGIN: "login",
    RequestCode.STATUS: "status",
    RequestCode.RESEND: "resend",
    RequestCode.PATRON_STATUS: "patron",
    RequestCode.PATRON_INFORMATION: "details",
    RequestCode.ITEM_INFORMATION: "item",
    RequestCode.ITEM_STATUS_UPDATE: "item properties",
    RequestCode.CHECKOUT: "checkout",
    RequestCode.CHECKIN: "check-in",
    RequestCode.RENEW: "renew",
    RequestCode.RENEW_ALL: "renew all",
    RequestCode.HOLD: "hold",
    RequestCode.FEE_PAID: "fee paid",
    RequestCode.END_SESSION: "end",
    RequestCode.BLOCK_PATRON: "block",
    RequestCode.ENABLE_PATRON: "enable",
}
# The replies whose first character says whether the request was done.
_REPLIES_WITH_A_VERDICT = (
    ReplyCode.LOGIN,
    ReplyCode.CHECKOUT,
    ReplyCode.CHECKIN,
    ReplyCode.RENEW,
    ReplyCode.RENEW_ALL,
    ReplyCode.HOLD,
    ReplyCode.FEE_PAID,
    ReplyCode.END_SESSION,
    ReplyCode.ITEM_STATUS_UPDATE,
)
# These fields help to explain a reply, and hold only flags and codes, which name nobody.
_REPLY_TAGS_SHOWN = (Tag.IS_CARD_VALID, Tag.IS_PIN_RIGHT, Tag.ALERT_TYPE)
_LONGEST_BARCODE_SHOWN = 64

_STORE_EVERY_SECONDS = 1.0
# If storing falls this far behind, the oldest entries are dropped. They are still in the log.
_MOST_ENTRIES_WAITING = 20_000


def describe_request(
    request: Sip2Message, *, is_item_known: bool = False, is_offline: bool = False
) -> str:
    """Return a request in a few words, such as "11 checkout 100443 card ######21".

    Its item is masked too unless it is known to be one, since it may be somebody's card.
    """
    words = [request.code, _REQUEST_NAMES[request.code]]
    if is_offline:
        words.append("(offline)")
    if request.get(Tag.CANCEL).upper() == "Y":
        words.append("(cancel)")
    item = request.get(Tag.ITEM)[:_LONGEST_BARCODE_SHOWN]
    if not is_item_known:
        item = mask(item)
    if item:
        words.append(item)
    if card := request.get(Tag.CARD):
        words.append(f"card {mask(card)}")
    return " ".join(words)


def describe_reply(reply: Sip2Message) -> str:
    """Return a reply in a few words, such as "10 ok CV01", followed by any screen message."""
    words = [reply.code]
    if reply.code in _REPLIES_WITH_A_VERDICT:
        words.append("ok" if reply.says_ok else "refused")
    for tag in _REPLY_TAGS_SHOWN:
        if text := reply.get(tag):
            words.append(f"{tag}{text}")
    words.append(reply.get(Tag.SCREEN_MESSAGE))
    return " ".join(words).rstrip()


class Recorder:
    """Logs each exchange at once, and stores it for the Admin screen a little later.

    It stores once a second, on a thread of its own, so that no reply waits for a second commit.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._stop = threading.Event()
        self._unstored: deque[TrafficMessage] = deque(maxlen=_MOST_ENTRIES_WAITING)

    def note(self, connection: str, device: str, request_text: str, reply_text: str) -> None:
        """Record one request and its reply.

        `device` is the machine's account. If that is not known it is empty, and nothing is stored.
        """
        source = f"{connection} {device}" if device else connection
        log.info("%s %s", source, printable(f"{request_text}: {reply_text}"))
        if device:
            now = self._site.clock()
            request = TrafficMessage(device, now, "in", request_text)
            reply = TrafficMessage(device, now, "out", reply_text)
            # They are added in one step, so that no other connection's entry comes between them.
            self._unstored.extend((request, reply))

    def run(self) -> None:
        """Store what has been noted, once a second, until `stop` is called."""
        while not self._stop.wait(_STORE_EVERY_SECONDS):
            self.flush()

    def stop(self) -> None:
        self._stop.set()

    def flush(self) -> None:
        """Store all that has been noted so far. If the database fails, it is only in the log."""
        # Other threads may be adding entries, so these are taken one by one.
        entries = [self._unstored.popleft() for _ in range(len(self._unstored))]
        if not entries:
            return
        try:
            self._site.devices.log_traffic(entries)
        except StorageError as error:
            log.warning("traffic was not kept: %s", error)
