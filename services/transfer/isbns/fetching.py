"""Making one request to somebody else's server, which may be slow, absent or wrong."""

import threading
import time
from concurrent.futures import Future
from http import HTTPStatus
from urllib.parse import urlsplit

from services.basics.errors import DeskError

TIMEOUT_SECONDS = 8.0
_MOST_BYTES = 2_000_000
# The seconds to leave between two requests, for the services that limit their rate.
_PAUSE_FOR_DOMAIN = {"openlibrary.org": 1.0, "loc.gov": 6.0}


class Fetcher:
    """Fetches web addresses within a time limit, and no more often than their hosts allow."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._next_request_at = 0.0

    def get(self, url: str, user_agent: str) -> bytes:
        """Return the body of the reply. Raise DeskError, naming the host, if that fails."""
        host = urlsplit(url).hostname or ""
        self._wait_for_turn(host)
        body: Future[bytes] = Future()
        # The time limit needs a thread. A socket's own timeout starts again with each byte, and
        # does not cover finding the host.
        threading.Thread(target=_download, args=(url, user_agent, body), daemon=True).start()
        try:
            return body.result(TIMEOUT_SECONDS)
        except TimeoutError:
            raise DeskError(f"{host} did not answer within {TIMEOUT_SECONDS:g} seconds.") from None
        except Exception as error:
            raise DeskError(f"{host} {_describe_failure(error)}.") from None

    def _wait_for_turn(self, host: str) -> None:
        with self._turn:
            time.sleep(max(self._next_request_at - time.monotonic(), 0))
            self._next_request_at = time.monotonic() + _pause_after(host)


def _pause_after(host: str) -> float:
    for domain, seconds in _PAUSE_FOR_DOMAIN.items():
        if host == domain or host.endswith(f".{domain}"):
            return seconds
    return 0


def _download(url: str, user_agent: str, body: "Future[bytes]") -> None:
    """Make the request, and give `body` either the reply or the error."""
    # These are slow to import, and are seldom needed.
    from urllib.error import HTTPError
    from urllib.request import Request, urlopen

    try:
        request = Request(url, headers={"User-Agent": user_agent})
        with urlopen(request, timeout=TIMEOUT_SECONDS) as reply:
            # The extra byte shows whether the reply is over the limit.
            content = reply.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise ValueError("too long")
        body.set_result(content)
    except Exception as error:
        if isinstance(error, HTTPError):  # It holds the connection open.
            error.close()
        body.set_exception(error)


def _describe_failure(error: Exception) -> str:
    """Return the rest of a sentence that begins with the host's name."""
    status = getattr(error, "code", None)
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        return "has had too many requests. Try again in a minute"
    if status:
        return f"turned the request down, with status {status}"
    reason = getattr(error, "reason", error)  # urllib wraps a socket's error in one of its own.
    if isinstance(reason, OSError):
        return f"cannot be reached: {reason.strerror or reason}"
    return "sent an answer that cannot be read"
