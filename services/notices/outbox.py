"""The outbox, which remembers what was told so that nothing is told twice."""

from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from models.notices import Notice
from models.people import Patron
from services.basics import files, text
from services.basics.access import ADMINS, Actor
from services.basics.errors import BadInput
from services.basics.file_kinds import Kind
from services.notices import wording
from services.notices.failures import BadAddress, NotSent, Unsure
from services.notices.wording import Fact, Letter
from services.policy.options import NONE
from services.store.transaction import Service, Transaction

if TYPE_CHECKING:
    from services.notices.mail import Mailer

_DUE_OUT = col(Notice.state).in_(("waiting", "failed"))
_KEPT_DAYS = 30


class _Overtaken(Exception):
    """Another run took the letter, or it stopped being true, while the server got ready."""


@dataclass
class Round:
    """Counts of patrons."""

    sent: int = 0
    # For want of a mail server, or of an address that works.
    waiting: int = 0
    failures: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        sent = text.counted(self.sent, "message")
        return f"{sent} sent, {len(self.failures)} failed, {self.waiting} waiting"


class Notices(Service):
    def send(self, actor: Actor) -> Round:
        """One message for each patron with news. The write lock is never held while sending."""
        from services.notices.mail import Mailer

        with self._store.write(actor, ADMINS) as transaction:
            patrons, texts, done = _collect(transaction), transaction.policy.texts, Round()
        if texts["smtp-host"] == NONE:
            return Round(waiting=len(patrons))
        with closing(Mailer(texts)) as mailer:
            for patron_id in patrons:
                self._tell(actor, mailer, patron_id, done)
        return done

    def write(self, actor: Actor, path: Path) -> int:
        """The messages that `send` would send, as text. They are not marked as sent."""
        with self._store.write(actor, ADMINS) as transaction:
            _collect(transaction)
        with self._store.read(actor, ADMINS) as transaction:
            facts, told = wording.facts(transaction), defaultdict(list)
            for notice in transaction.session.exec(
                select(Notice).where(_DUE_OUT).order_by(col(Notice.id))
            ):
                if notice.fact in facts:
                    told[notice.patron_id].append(facts[notice.fact])
            letters = [
                str(_letter(transaction, patron_id, theirs)) for patron_id, theirs in told.items()
            ]
        with files.replacing(Path(path), Kind.TEXT) as draft:
            draft.write_text("\n\f\n".join(letters), encoding="utf-8")
        return len(letters)

    def preview(self, actor: Actor) -> Letter:
        with self._store.read(actor, ADMINS) as transaction:
            return wording.sample(transaction.policy.texts)

    def send_test(self, actor: Actor, address: str) -> None:
        from services.notices.mail import Mailer

        with self._store.read(actor, ADMINS) as transaction:
            texts = transaction.policy.texts
        if texts["smtp-host"] == NONE:
            raise BadInput("There is no mail server. Set smtp-host first.")
        letter = wording.sample(texts, text.checked_email(address))
        with closing(Mailer(texts)) as mailer:
            mailer.send(letter)
        # The address works, whatever the server said of it before.
        with self._store.write(actor, ADMINS) as transaction:
            for notice in transaction.session.exec(select(Notice).where(_refused(letter))).all():
                transaction.change(notice, error="")

    def _tell(self, actor: Actor, mailer: "Mailer", patron_id: int, done: Round) -> None:
        with self._store.write(actor, ADMINS) as transaction:
            letter, notices = _news(transaction, patron_id)
            if not notices:
                return
            if obstacle := _obstacle(transaction, patron_id, letter):
                for notice in notices:
                    transaction.change(notice, state="waiting", error=obstacle)
                done.waiting += 1
                return
            for notice in notices:
                transaction.change(notice, tries=notice.tries + 1, at=transaction.now)
            ids, is_claimed = [each.id for each in notices], False

        def claim() -> None:
            """At the last moment, so that a run that is cut off sooner leaves nothing in doubt."""
            nonlocal is_claimed
            if is_claimed:
                return
            with self._store.write(actor, ADMINS) as transaction:
                fresh, still = _news(transaction, patron_id)
                if fresh.address != letter.address or not {each.id for each in still} >= set(ids):
                    raise _Overtaken
                for notice in still:
                    if notice.id in ids:
                        transaction.change(notice, state="sending")
            is_claimed = True

        state, error = "sent", ""
        try:
            mailer.send(letter, claim)
            done.sent += 1
        except _Overtaken:
            return
        except (NotSent, Unsure) as failure:
            state, error = "sending" if isinstance(failure, Unsure) else "failed", str(failure)
            done.failures.append(f"{letter.address}: {error}")
            if isinstance(failure, BadAddress):
                state, error = "waiting", _refusal(letter) + error
        with self._store.write(actor, ADMINS) as transaction:
            ours = select(Notice).where(col(Notice.id).in_(ids))
            for notice in transaction.session.exec(
                ours if is_claimed else ours.where(_DUE_OUT)
            ).all():
                transaction.change(notice, state=state, error=error)


def _collect(transaction: Transaction) -> list[int]:
    """Bring the outbox up to date. Returns the patrons with something to be told."""
    facts = wording.facts(transaction)
    old = transaction.now - timedelta(
        min(transaction.policy.forget_after_days or _KEPT_DAYS, _KEPT_DAYS)
    )
    for notice in transaction.session.exec(select(Notice)).all():
        is_true = facts.pop(notice.fact, None) is not None
        if not is_true and notice.at < old:
            transaction.session.delete(notice)
        elif notice.state in (("dropped",) if is_true else ("waiting", "failed")):
            notice.state = "waiting" if is_true else "dropped"
    transaction.session.add_all(
        Notice(
            fact=each.key,
            kind=each.kind,
            patron_id=each.patron_id,
            title_id=each.title_id,
            at=transaction.now,
        )
        for each in facts.values()
    )
    return sorted(transaction.session.exec(select(Notice.patron_id).where(_DUE_OUT).distinct()))


def _news(transaction: Transaction, patron_id: int) -> tuple[Letter, list[Notice]]:
    """What a patron has yet to be told, as far as it is still true."""
    facts = wording.facts(transaction, patron_id)
    waiting = transaction.session.exec(
        select(Notice).where(_DUE_OUT, Notice.patron_id == patron_id).order_by(col(Notice.id))
    )
    true = [each for each in waiting if each.fact in facts]
    return _letter(transaction, patron_id, [facts[each.fact] for each in true]), true


def _obstacle(transaction: Transaction, patron_id: int, letter: Letter) -> str | None:
    if not letter.address:
        return "No e-mail address"
    return transaction.session.exec(
        select(Notice.error).where(Notice.patron_id == patron_id, _refused(letter))
    ).first()


def _refusal(letter: Letter) -> str:
    """An error that starts so is the outbox's memory of an address that will not do."""
    return f"Needs a new address, not {letter.address}. "


def _refused(letter: Letter) -> ColumnElement[bool]:
    return col(Notice.error).startswith(_refusal(letter), autoescape=True)


def _letter(transaction: Transaction, patron_id: int, told: list[Fact]) -> Letter:
    patron = transaction.get(Patron, patron_id)
    return wording.letter(transaction.policy.texts, patron.name, patron.email, told)
