"""The running totals behind the reports."""

from services.store.totals.running_totals import RECENT_DAYS, RunningTotals

__all__ = ["RECENT_DAYS", "RunningTotals"]
