"""Doing a machine's request once, however often it is sent.

A machine is a kiosk that speaks SIP2, the standard protocol for library self-service, or a station
that speaks the frame protocol. In this file, a "copy" is one sending of a request, not a book.

A machine that hears no reply sends its request again, perhaps on a new connection. Each copy
must get an answer that is true, and that does not contradict the answer to another copy:

- The reply to a request is stored in the same transaction as the change that it reports. A repeat
  finds it there, and the request decides whether that reply is still true.
- If the database fails, nothing can be stored. That failure is remembered in this process, so
  that a repeat cannot succeed after the machine has been told "not recorded".
"""

import hashlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Generic, TypeVar

from sqlalchemy import bindparam, delete, or_
from sqlmodel import col, select

from models import prepared
from models.devices import DeviceReply
from models.prepared import Prepared
from services.basics.access import DEVICES, Actor
from services.basics.errors import DeskError, MaybeStored, StorageError
from services.basics.steady_clock import SteadyClock
from services.store.process_locks import holding_lock
from services.store.store import Store
from services.store.transaction import Transaction

Answer = TypeVar("Answer")

# For this long, the same request is a repeat. After that it is a new one.
REPEAT_WINDOW = timedelta(minutes=10)
# The most keys of requests that are kept in memory. Beyond this, the oldest are forgotten early.
_MOST_REMEMBERED = 20_000

_IS_THIS_REQUEST = col(DeviceReply.request) == bindparam("request")
_IS_TOO_OLD = col(DeviceReply.at) < bindparam("since")
_FIND = Prepared(select(DeviceReply).where(_IS_THIS_REQUEST, ~_IS_TOO_OLD))
_FORGET = Prepared(delete(DeviceReply).where(or_(_IS_THIS_REQUEST, _IS_TOO_OLD)))


@dataclass(frozen=True)
class StoredReply:
    """What a machine was told, kept so that a repeat of its request can be told the same."""

    ok: bool
    text: str
    at: datetime


class DeviceRequest(ABC, Generic[Answer]):
    """One request to change something, in the terms of its own protocol."""

    # The same for every copy of the request, and for no other request. Only its hash is stored.
    key: str
    # The key of an earlier request that this one repeats, if the machine has changed its header.
    retry_of: str | None = None
    # Whether a repeat may be refused because an earlier copy failed. It is False for work that a
    # kiosk did while offline. That has happened already, so it must be recorded whenever it can be.
    may_be_refused: bool = True

    def prepare(self) -> None:
        """Do whatever is slow, such as checking a PIN, before the write lock is taken."""

    @abstractmethod
    def answer_repeat(self, transaction: Transaction, earlier: StoredReply | None) -> Answer | None:
        """Return the answer if the request has been done already, or None to have it done now.

        This must not write. `earlier` is the reply that an earlier copy got, if there was one.
        """

    @abstractmethod
    def perform(self, transaction: Transaction) -> Answer:
        """Make the change."""

    @abstractmethod
    def reply_to_store(self, answer: Answer) -> StoredReply | None:
        """Return what a repeat needs to know of this answer, or None if it is to start afresh."""


@dataclass
class _Attempts:
    """What this process knows about all the copies of one request."""

    # The key of the first copy. A retry can have a key of its own.
    first_key: str
    began: datetime
    # The copies take turns, so that one cannot succeed while another is being refused.
    turn: threading.Lock = field(default_factory=threading.Lock)
    # A copy has been told that it failed, so no later copy may succeed.
    was_not_recorded: bool = False


class DeviceReplies:
    """Answers machines' requests, and does each only once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._clock = SteadyClock(store.clock)
        self._lock = threading.Lock()
        # By the key of each copy, the oldest first.
        self._attempts: dict[str, _Attempts] = {}

    def answer_once(self, actor: Actor, request: DeviceRequest[Answer]) -> Answer:
        """Do the request unless it has been done already, and return its answer.

        Raises MaybeStored if it is not known whether the request has been done. Any other
        exception means that it has not.
        """
        with self._turn_of(request) as attempts:
            if attempts.was_not_recorded:
                raise StorageError("The same request has just failed, so it was not tried again.")
            try:
                request.prepare()
                return self._record(actor, request, attempts.first_key)
            except (DeskError, MaybeStored):
                # Neither a refusal nor an unknown outcome is remembered as "not recorded".
                raise
            except Exception as error:
                answer = self._look_up_after_failure(actor, request, attempts.first_key, error)
                if answer is not None:
                    return answer
                attempts.was_not_recorded = request.may_be_refused
                raise

    def answer_without_acting(self, actor: Actor, request: DeviceRequest[Answer]) -> Answer | None:
        """Return the answer to a request that has been done already, or None if there is none."""
        request.prepare()
        return self._look_up(actor, request, request.key)

    def _record(self, actor: Actor, request: DeviceRequest[Answer], first_key: str) -> Answer:
        """Do the request and store its reply in one transaction, unless it is a repeat."""
        keys = {request.key, first_key}
        with self._store.write(actor, DEVICES) as transaction:
            earlier = _find_reply(transaction, request.key, first_key)
            answer = request.answer_repeat(transaction, earlier)
            if answer is None:
                answer = request.perform(transaction)
                _store_reply(transaction, keys, request.reply_to_store(answer))
            elif first_key != request.key:
                # Only this process knows that the two keys are one request. The reply is stored
                # under the new key too, in case this copy is sent again after a restart.
                _store_reply(transaction, {request.key}, earlier)
            return answer

    def _look_up(
        self, actor: Actor, request: DeviceRequest[Answer], first_key: str
    ) -> Answer | None:
        """Return the answer if the request has been done already, using only a read."""
        # `catch_up=False` skips the store's daily work, which might have to write.
        with self._store.read(actor, DEVICES, catch_up=False) as transaction:
            return request.answer_repeat(
                transaction, _find_reply(transaction, request.key, first_key)
            )

    def _look_up_after_failure(
        self, actor: Actor, request: DeviceRequest[Answer], first_key: str, failure: Exception
    ) -> Answer | None:
        """Return the answer to an earlier copy that was recorded, though this one has failed.

        Reading needs no lock, so it often works when writing does not. If it fails too, there is
        no telling whether an earlier copy was recorded, and this raises `MaybeStored`.
        """
        try:
            return self._look_up(actor, request, first_key)
        except StorageError:
            raise MaybeStored(str(failure)) from None

    @contextmanager
    def _turn_of(self, request: DeviceRequest[Answer]) -> Iterator[_Attempts]:
        """Wait until no other copy of the request is running, and yield what is known of them."""
        now = self._clock()
        with self._lock:
            self._forget_old_attempts(now)
            attempts = self._attempts.get(request.key)
            if attempts is None and request.retry_of is not None:
                attempts = self._attempts.get(request.retry_of)
            if attempts is None:
                attempts = _Attempts(request.retry_of or request.key, now)
            self._attempts[request.key] = attempts
        with holding_lock(
            attempts.turn, MaybeStored("Another copy of the request is still waiting.")
        ):
            yield attempts

    def _forget_old_attempts(self, now: datetime) -> None:
        while self._attempts:
            oldest_key = next(iter(self._attempts))
            is_recent = now - self._attempts[oldest_key].began <= REPEAT_WINDOW
            if is_recent and len(self._attempts) < _MOST_REMEMBERED:
                return
            del self._attempts[oldest_key]


def _find_reply(transaction: Transaction, key: str, first_key: str) -> StoredReply | None:
    """Return the recent reply to this copy of a request or, failing that, to its first copy."""
    since = transaction.now - REPEAT_WINDOW
    for candidate in dict.fromkeys((key, first_key)):
        replies = transaction.column(_FIND, request=_hashed(candidate), since=since)
        if replies:
            reply = replies[0]
            return StoredReply(ok=reply.ok, text=reply.text, at=reply.at)
    return None


def _store_reply(transaction: Transaction, keys: set[str], reply: StoredReply | None) -> None:
    """Store the reply under each key, in place of any other, and delete replies that are old."""
    if reply is None:
        return
    since = transaction.now - REPEAT_WINDOW
    for key in keys:
        request = _hashed(key)
        _FORGET.run(transaction.connection, {"request": request, "since": since})
        # Not through `Transaction.add`, because cancelling the change does not take the reply back.
        row = {"request": request, "at": reply.at, "ok": reply.ok, "text": reply.text}
        prepared.add(transaction.connection, DeviceReply, row)


def _hashed(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
