"""A limit on waiting for the database, for callers that must answer someone in time.

The devices import it from here, as they may not import `models`. It is used like this:

    with answer_within(8):
        site.lending.checkout(actor, patron, item)
"""

from models.lock_waiting import answer_within

__all__ = ["answer_within"]
