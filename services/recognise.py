"""What a scan names, before anything is done about it."""

from dataclasses import dataclass

from services import lookup
from services.access import STAFF, Actor
from services.barcodes import cleaning, identify, schemes
from services.errors import UnknownCode
from services.work import Service


@dataclass(frozen=True)
class Recognised:
    # Both, when a patron and an item share the code.
    is_patron: bool = False
    is_item: bool = False
    command: str | None = None
    miss: UnknownCode | None = None
    # A miss that may be part of somebody's name.
    is_words: bool = False


class Recognise(Service):
    def __call__(self, actor: Actor, text: str) -> Recognised:
        with self._store.read(actor, STAFF) as work:
            found = lookup.owners(work, text)
            if found.patron is not None or found.item is not None:
                return Recognised(found.patron is not None, found.item is not None)
            if found:
                return Recognised(miss=lookup.miss(work, text, found))
            for reading in identify(text, work.policy.schemes).readings:
                is_ours = work.policy.agency in (None, schemes.agency_of(reading))
                if is_ours and (command := schemes.command_of(reading)):
                    return Recognised(command=command)
            return Recognised(miss=lookup.miss(work, text, found), is_words=_is_words(text))


def _is_words(text: str) -> bool:
    if cleaning.is_french_layout(text) or cleaning.is_stripe(text):
        return False
    return any(map(str.isalpha, text)) and not any(map(str.isdigit, text))
