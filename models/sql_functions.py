"""SQL that the two engines spell differently, and functions of our own."""

import sqlite3
from datetime import UTC, date, datetime
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

from sqlalchemy import BigInteger, ColumnElement, Date, Integer, SQLColumnExpression, String, func
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement


class _Spelled(FunctionElement[Any]):
    inherit_cache = True
    # For SQLite and for PostgreSQL, with {0} and {1} for the arguments.
    spellings: ClassVar[tuple[str, str]]


@compiles(_Spelled)
def _spell(element: _Spelled, compiler: SQLCompiler, **options: Any) -> str:
    arguments = (compiler.process(each, **options) for each in element.clauses)
    return element.spellings[compiler.dialect.name == "postgresql"].format(*arguments)


class Seconds(_Spelled):
    """Of an instant, since 1970."""

    inherit_cache, type = True, BigInteger()
    spellings = ("CAST(strftime('%s', {0}) AS INTEGER)", "CAST(extract(epoch FROM {0}) AS BIGINT)")


class Monday(_Spelled):
    inherit_cache, type = True, Date()
    spellings = ("date({0}, '-6 days', 'weekday 1')", "CAST(date_trunc('week', {0}) AS date)")


class FirstOfMonth(_Spelled):
    inherit_cache, type = True, Date()
    spellings = ("date({0}, 'start of month')", "CAST(date_trunc('month', {0}) AS date)")


class Weekday(_Spelled):
    """Of a day, with Sunday as 0."""

    inherit_cache, type = True, Integer()
    spellings = ("CAST(strftime('%w', {0}) AS INTEGER)", "extract(dow FROM {0})")


class LocalTime(_Spelled):
    """Of an instant in a named zone, as 09:30."""

    inherit_cache, type = True, String()
    spellings = ("local_time({0}, {1})", "to_char({0} AT TIME ZONE {1}, 'HH24:MI')")


def local_day(instant: SQLColumnExpression[datetime], zone: ZoneInfo) -> ColumnElement[date]:
    """On PostgreSQL the first migration defines it."""
    return func.local_day(instant, zone.key, type_=Date)


def install(connection: sqlite3.Connection) -> None:
    for name, form in (("local_day", "%Y-%m-%d"), ("local_time", "%H:%M")):

        def shown(stored: str | None, zone: str, form: str = form) -> str | None:
            if stored is None:
                return None
            instant = datetime.fromisoformat(stored).replace(tzinfo=UTC)
            return instant.astimezone(ZoneInfo(zone)).strftime(form)

        connection.create_function(name, 2, shown, deterministic=True)
