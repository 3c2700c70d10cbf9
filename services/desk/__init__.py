"""The circulation desk without its screen: what each scan and command means, and its answer."""

from services.desk.dispatcher import Desk, Reply
from services.desk.rows import Row
from services.desk.view import Mode, View
from services.desk.visit import Turn

__all__ = ["Desk", "Mode", "Reply", "Row", "Turn", "View"]
