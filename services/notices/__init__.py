"""Notices: e-mail that tells patrons what is ready, due, overdue, recalled or booked."""

from services.notices.outbox import Notices, NoticeTally

__all__ = ["NoticeTally", "Notices"]
