"""SQL functions of our own. On PostgreSQL the first migration defines them."""

import sqlite3
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, Date, SQLColumnExpression, func


def local_day(instant: SQLColumnExpression[datetime], zone: ZoneInfo) -> ColumnElement[date]:
    return func.local_day(instant, zone.key, type_=Date)


def install(connection: sqlite3.Connection) -> None:
    connection.create_function("local_day", 2, _local_day, deterministic=True)


def _local_day(stored: str, zone: str) -> str:
    instant = datetime.fromisoformat(stored).replace(tzinfo=UTC)
    return instant.astimezone(ZoneInfo(zone)).date().isoformat()
