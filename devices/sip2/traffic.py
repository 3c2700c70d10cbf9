"""What passes between us and the machines, in words that hold no secret and no name."""

import logging
import threading
from collections import deque

from devices.monitor import mask
from devices.sip2.codec import Sip2Message
from services import Site, StorageError
from services.basics.text import printable
from services.kiosks.accounts import Heard

log = logging.getLogger(__name__)
_NAMES = {
    **{"93": "login", "99": "status", "97": "resend", "23": "patron", "63": "details"},
    **{"17": "item", "19": "item properties", "11": "checkout", "09": "check-in", "29": "renew"},
    **{
        "65": "renew all",
        "15": "hold",
        "37": "fee paid",
        "35": "end",
        "01": "block",
        "25": "enable",
    },
}
# Replies whose first character says whether it was done.
_WITH_A_VERDICT = ("94", "12", "10", "30", "66", "16", "38", "36", "20")
_EVERY_SECONDS = 1.0


def of_request(request: Sip2Message, *, is_item: bool = False, is_offline: bool = False) -> str:
    """What is no item's label may be somebody's card."""
    item, card = request.get("AB")[:64], request.get("AA")
    marks = ["(offline)"] * is_offline + ["(cancel)"] * (request.get("BI").upper() == "Y")
    codes = [item if is_item else mask(item), card and f"card {mask(card)}"]
    return " ".join(filter(None, [request.code, _NAMES[request.code], *marks, *codes]))


def of_reply(reply: Sip2Message) -> str:
    said = [reply.code]
    if reply.code in _WITH_A_VERDICT:
        said.append("ok" if reply.fixed[0] in "1Y" else "refused")
    said += [f"{tag}{reply.get(tag)}" for tag in ("BL", "CQ", "CV") if reply.get(tag)]
    return " ".join([*said, reply.get("AF")]).rstrip()


class Recorder:
    """It writes once a second, so that no reply waits for a second commit."""

    def __init__(self, site: Site) -> None:
        self._site, self._stop = site, threading.Event()
        self._waiting: deque[Heard] = deque(maxlen=20_000)

    def note(self, line: str, device: str, heard: str, said: str) -> None:
        log.info("%s %s", " ".join(filter(None, (line, device))), printable(f"{heard}: {said}"))
        if device:
            now = self._site.clock()
            self._waiting.extend((Heard(device, now, "in", heard), Heard(device, now, "out", said)))

    def run(self) -> None:
        while not self._stop.wait(_EVERY_SECONDS):
            self.flush()

    def stop(self) -> None:
        self._stop.set()

    def flush(self) -> None:
        if heard := [self._waiting.popleft() for _ in range(len(self._waiting))]:
            try:
                self._site.devices.keep_traffic(heard)
            except StorageError as error:
                log.warning("traffic was not kept: %s", error)
