"""What a scan means."""

from services.desk.dispatcher import Desk, Reply
from services.desk.rows import Row
from services.desk.state import View

__all__ = ["Desk", "Reply", "Row", "View"]
