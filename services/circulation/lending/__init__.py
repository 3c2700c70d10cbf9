"""Lending, renewing and taking back."""

from services.circulation.lending.loss_and_damage import Lost, Marked
from services.circulation.lending.move_due_dates import Moved
from services.circulation.lending.service import Lending

__all__ = ["Lending", "Lost", "Marked", "Moved"]
