"""The outbox, which remembers what patrons were told so that nothing is told twice.

It has one `Notice` row for each fact, such as that a loan is overdue. All of a patron's unsent
notices go out in one letter. A notice is marked as sending just before the server gets the text.
If we never learn what came of that, it keeps that mark and is not tried again.
"""

from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from models.notices import Notice
from models.people import Patron
from services.basics import files, text
from services.basics.access import ADMINS, Actor
from services.basics.errors import BadInput
from services.basics.file_kinds import FileKind
from services.basics.states import NoticeState
from services.notices import wording
from services.notices.failures import BadAddress, MaybeSent, NotSent
from services.notices.wording import Fact, Letter
from services.policy.options import NONE
from services.store.store import Service, Store
from services.store.transaction import Transaction

if TYPE_CHECKING:
    from services.notices.mail import Mailer

_UNSENT_STATES = (NoticeState.WAITING, NoticeState.FAILED)
_IS_UNSENT = col(Notice.state).in_(_UNSENT_STATES)
# A notice that is no longer true is deleted at this age, or sooner if the site has chosen to keep
# patrons' history for less time.
_KEPT_DAYS = 30
_PAGE_BREAK = "\n\f\n"


class _Overtaken(Exception):
    """Another run took the letter, or it stopped being true, while the server got ready."""


@dataclass
class NoticeTally:
    """What came of one run of sending notices. Each figure is a count of patrons."""

    sent: int = 0
    # Their letters wait for want of a mail server, or of an address that works.
    waiting: int = 0
    # The address and the reason, for each letter that failed.
    failures: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        sent = text.counted(self.sent, "message")
        return f"{sent} sent, {len(self.failures)} failed, {self.waiting} waiting"


class Notices(Service):
    """The calls that send notices, or write them out to be printed.

    `Mailer` is imported only where it is used, because the mail libraries are slow to load.
    """

    def send(self, actor: Actor) -> NoticeTally:
        """Send one message to each patron who has something to be told.

        The write lock is never held while talking to the server, so a slow one holds up no desk.
        """
        from services.notices.mail import Mailer

        with self._store.write(actor, ADMINS) as transaction:
            patron_ids = _refresh_outbox(transaction)
            settings = transaction.policy.texts
        if settings["smtp-host"] == NONE:
            return NoticeTally(waiting=len(patron_ids))
        tally = NoticeTally()
        with closing(Mailer(settings)) as mailer:
            for patron_id in patron_ids:
                self._send_to_patron(actor, mailer, patron_id, tally)
        return tally

    def write(self, actor: Actor, path: Path) -> int:
        """Write the messages that `send` would send to a text file, and return how many there are.

        They are not marked as sent.
        """
        with self._store.write(actor, ADMINS) as transaction:
            _refresh_outbox(transaction)
        with self._store.read(actor, ADMINS) as transaction:
            pages = [str(letter) for letter in _all_unsent_letters(transaction)]
        with files.replacing(Path(path), FileKind.TEXT) as draft:
            draft.write_text(_PAGE_BREAK.join(pages), encoding="utf-8")
        return len(pages)

    def preview(self, actor: Actor) -> Letter:
        """Return a sample letter in the site's present wording."""
        with self._store.read(actor, ADMINS) as transaction:
            return wording.sample_letter(transaction.policy.texts)

    def send_test(self, actor: Actor, address: str) -> None:
        """Send a sample letter to this address, to try the mail settings."""
        from services.notices.mail import Mailer

        with self._store.read(actor, ADMINS) as transaction:
            settings = transaction.policy.texts
        if settings["smtp-host"] == NONE:
            raise BadInput("There is no mail server. Set smtp-host first.")
        letter = wording.sample_letter(settings, text.checked_email(address))
        with closing(Mailer(settings)) as mailer:
            mailer.send(letter)
        # The address works, whatever the server said of it before. Clearing those refusals lets the
        # notices that were waiting for it be tried again.
        with self._store.write(actor, ADMINS) as transaction:
            held_back = select(Notice).where(_was_refused_at(letter.address))
            for notice in transaction.session.exec(held_back).all():
                transaction.change(notice, error="")

    def _send_to_patron(
        self, actor: Actor, mailer: "Mailer", patron_id: int, tally: NoticeTally
    ) -> None:
        """Try to send one patron's letter, and note the result in the outbox and in `tally`."""
        with self._store.write(actor, ADMINS) as transaction:
            letter, notices = _unsent_letter(transaction, patron_id)
            if not notices:
                return
            address_problem = _address_problem(transaction, patron_id, letter.address)
            if address_problem:
                for notice in notices:
                    transaction.change(notice, state=NoticeState.WAITING, error=address_problem)
                tally.waiting += 1
                return
            for notice in notices:
                transaction.change(notice, tries=notice.tries + 1, at=transaction.now)
            delivery = _LetterDelivery(
                self._store,
                actor,
                patron_id=patron_id,
                address=letter.address,
                notice_ids=[notice.id for notice in notices],
            )

        try:
            mailer.send(letter, before_body=delivery.claim)
        except _Overtaken:
            return
        except (NotSent, MaybeSent) as failure:
            tally.failures.append(f"{letter.address}: {failure}")
            delivery.record_failure(failure)
        else:
            tally.sent += 1
            delivery.record_sent()


class _LetterDelivery:
    """One try at sending a letter, as the outbox records it. Each step is its own transaction."""

    def __init__(
        self, store: Store, actor: Actor, *, patron_id: int, address: str, notice_ids: list[int]
    ) -> None:
        self._store = store
        self._actor = actor
        self._patron_id = patron_id
        self._address = address
        self._notice_ids = notice_ids
        self._is_claimed = False

    def claim(self) -> None:
        """Mark the letter's notices as sending, so that no other run sends them too.

        This is done at the last moment, so that a run that is cut off sooner leaves nothing in
        doubt. Raises _Overtaken if the letter should no longer go.
        """
        if self._is_claimed:
            # The mailer is trying the same letter again, on a new connection.
            return
        with self._store.write(self._actor, ADMINS) as transaction:
            present_letter, unsent_notices = _unsent_letter(transaction, self._patron_id)
            unsent_ids = {notice.id for notice in unsent_notices}
            are_all_still_unsent = unsent_ids.issuperset(self._notice_ids)
            if present_letter.address != self._address or not are_all_still_unsent:
                raise _Overtaken
            for notice in unsent_notices:
                if notice.id in self._notice_ids:
                    transaction.change(notice, state=NoticeState.SENDING)
        self._is_claimed = True

    def record_sent(self) -> None:
        self._record(NoticeState.SENT, error="")

    def record_failure(self, failure: NotSent | MaybeSent) -> None:
        """Put the notices in the state that decides whether they will be tried again."""
        if isinstance(failure, MaybeSent):
            # They are not tried again, because the patron might get a second copy.
            self._record(NoticeState.SENDING, error=str(failure))
        elif isinstance(failure, BadAddress):
            self._record(NoticeState.WAITING, error=_refusal_prefix(self._address) + str(failure))
        else:
            self._record(NoticeState.FAILED, error=str(failure))

    def _record(self, state: NoticeState, error: str) -> None:
        """Store this state and error on the letter's notices."""
        notices = select(Notice).where(col(Notice.id).in_(self._notice_ids))
        if not self._is_claimed:
            # Another run may have sent some of them meanwhile, and its record must stand.
            notices = notices.where(_IS_UNSENT)
        with self._store.write(self._actor, ADMINS) as transaction:
            for notice in transaction.session.exec(notices).all():
                transaction.change(notice, state=state, error=error)


def _refresh_outbox(transaction: Transaction) -> list[int]:
    """Make the outbox match what is true now, and return the ids of patrons with unsent notices.

    A new fact gets a notice. An unsent notice whose fact has ended is dropped, and waits again if
    the fact comes back, as it does when a return is undone.
    """
    facts_without_notice = wording.current_facts(transaction)
    kept_days = min(transaction.policy.forget_after_days or _KEPT_DAYS, _KEPT_DAYS)
    cutoff = transaction.now - timedelta(days=kept_days)
    for notice in transaction.session.exec(select(Notice)).all():
        # Each fact that has a notice is taken out, which leaves those that need one.
        is_still_true = facts_without_notice.pop(notice.fact, None) is not None
        if is_still_true:
            if notice.state == NoticeState.DROPPED:
                notice.state = NoticeState.WAITING
        elif notice.at < cutoff:
            transaction.session.delete(notice)
        elif notice.state in _UNSENT_STATES:
            notice.state = NoticeState.DROPPED
    transaction.session.add_all(
        Notice(
            fact=fact.key,
            kind=fact.kind,
            patron_id=fact.patron_id,
            title_id=fact.title_id,
            at=transaction.now,
        )
        for fact in facts_without_notice.values()
    )
    return sorted(transaction.session.exec(select(Notice.patron_id).where(_IS_UNSENT).distinct()))


def _all_unsent_letters(transaction: Transaction) -> list[Letter]:
    """Return a letter for each patron who has unsent notices that are still true."""
    facts = wording.current_facts(transaction)
    facts_by_patron = defaultdict(list)
    unsent = select(Notice).where(_IS_UNSENT).order_by(col(Notice.id))
    for notice in transaction.session.exec(unsent):
        if notice.fact in facts:
            facts_by_patron[notice.patron_id].append(facts[notice.fact])
    return [
        _letter_to(transaction, patron_id, their_facts)
        for patron_id, their_facts in facts_by_patron.items()
    ]


class _UnsentLetter(NamedTuple):
    letter: Letter
    # The notices that the letter tells of. If there are none, there is nothing to send.
    notices: list[Notice]


def _unsent_letter(transaction: Transaction, patron_id: int) -> _UnsentLetter:
    """Return a letter of what one patron has yet to be told, as far as it is still true."""
    facts = wording.current_facts(transaction, patron_id)
    unsent = (
        select(Notice).where(_IS_UNSENT, Notice.patron_id == patron_id).order_by(col(Notice.id))
    )
    notices = [notice for notice in transaction.session.exec(unsent) if notice.fact in facts]
    letter = _letter_to(transaction, patron_id, [facts[notice.fact] for notice in notices])
    return _UnsentLetter(letter, notices)


def _letter_to(transaction: Transaction, patron_id: int, facts: list[Fact]) -> Letter:
    patron = transaction.get(Patron, patron_id)
    return wording.write_letter(transaction.policy.texts, patron.name, patron.email, facts)


def _address_problem(transaction: Transaction, patron_id: int, address: str) -> str | None:
    """Return why the patron's address is not worth trying, or None if it is."""
    if not address:
        return "No e-mail address"
    earlier_refusals = select(Notice.error).where(
        Notice.patron_id == patron_id, _was_refused_at(address)
    )
    return transaction.session.exec(earlier_refusals).first()


def _refusal_prefix(address: str) -> str:
    """Return the words that start a notice's error when this address was refused for good.

    Such an error is the outbox's only memory of the refusal. It names the address, so it stops
    applying as soon as the patron has another.
    """
    return f"Needs a new address, not {address}. "


def _was_refused_at(address: str) -> ColumnElement[bool]:
    """Return the SQL condition that a notice's error records a refusal of this address."""
    return col(Notice.error).startswith(_refusal_prefix(address), autoescape=True)
