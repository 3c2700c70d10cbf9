"""Booking things for a time ahead."""

from services.circulation.bookings.booking_edits import Series
from services.circulation.bookings.service import Availability, Bookings, TitleId
from services.circulation.bookings.timeline import Timeline

__all__ = ["Availability", "Bookings", "Series", "Timeline", "TitleId"]
