"""Remembering that the patron at a self-service machine has given their PIN."""

from dataclasses import dataclass
from datetime import datetime, timedelta

# A patron who walks away without finishing must not leave their account open for the next.
IDLE_LIMIT = timedelta(minutes=3)


@dataclass(frozen=True)
class _Admission:
    """A patron who has given the right PIN, and when they last made a request."""

    patron_id: int
    # The hash that the PIN matched. If staff change the PIN, the session ends.
    pin_hash: str | None
    last_used: datetime


class PinSession:
    """The patron who last gave the right PIN on one connection, if any.

    It belongs to a connection and not to an account, because machines can share an account.
    """

    def __init__(self) -> None:
        self._admission: _Admission | None = None

    @property
    def is_open(self) -> bool:
        """Whether a patron has given their PIN. Only `resume` checks that it still counts."""
        return self._admission is not None

    def begin(self, patron_id: int, pin_hash: str | None, now: datetime) -> None:
        """Remember that this patron has just given the right PIN, in place of anybody else."""
        self._admission = _Admission(patron_id, pin_hash, now)

    def end(self) -> None:
        """Forget the patron, so that the next request needs a PIN again."""
        self._admission = None

    def resume(self, patron_id: int, pin_hash: str | None, now: datetime) -> bool:
        """Return whether this patron's session is still open, and if so restart its idle time.

        Any other session is ended.
        """
        admission = self._admission
        is_theirs = (
            admission is not None
            and admission.patron_id == patron_id
            and admission.pin_hash == pin_hash
            and now - admission.last_used <= IDLE_LIMIT
        )
        if is_theirs:
            self.begin(patron_id, pin_hash, now)
        else:
            self.end()
        return is_theirs
