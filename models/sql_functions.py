"""SQL that the two engines spell differently, and functions of our own."""

import sqlite3
from datetime import UTC, date, datetime
from functools import partial
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

from sqlalchemy import BigInteger, ColumnElement, Date, Integer, SQLColumnExpression, String, func
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement


class _PortableFunction(FunctionElement[Any]):
    """A SQL function that is written one way for SQLite, and another for PostgreSQL."""

    # SQLAlchemy caches statements that use a class only if that very class says so.
    inherit_cache = True
    # The SQL for each engine, with {0} and {1} for the arguments.
    on_sqlite: ClassVar[str]
    on_postgres: ClassVar[str]


@compiles(_PortableFunction)
def _write_sql(function: _PortableFunction, compiler: SQLCompiler, **options: Any) -> str:
    """Return the function's SQL for the engine in use. SQLAlchemy calls this as it compiles."""
    arguments = [compiler.process(argument, **options) for argument in function.clauses]
    if compiler.dialect.name == "postgresql":
        return function.on_postgres.format(*arguments)
    return function.on_sqlite.format(*arguments)


class Seconds(_PortableFunction):
    """The number of seconds from the start of 1970 to an instant."""

    inherit_cache = True
    type = BigInteger()
    on_sqlite = "CAST(strftime('%s', {0}) AS INTEGER)"
    on_postgres = "CAST(extract(epoch FROM {0}) AS BIGINT)"


class Monday(_PortableFunction):
    """The Monday of the week that a day is in."""

    inherit_cache = True
    type = Date()
    on_sqlite = "date({0}, '-6 days', 'weekday 1')"
    on_postgres = "CAST(date_trunc('week', {0}) AS date)"


class FirstOfMonth(_PortableFunction):
    """The first day of the month that a day is in."""

    inherit_cache = True
    type = Date()
    on_sqlite = "date({0}, 'start of month')"
    on_postgres = "CAST(date_trunc('month', {0}) AS date)"


class Weekday(_PortableFunction):
    """The number of a day's weekday, with Sunday as 0."""

    inherit_cache = True
    type = Integer()
    on_sqlite = "CAST(strftime('%w', {0}) AS INTEGER)"
    on_postgres = "extract(dow FROM {0})"


class LocalTime(_PortableFunction):
    """The time of day of an instant in a named time zone, as text such as 09:30."""

    inherit_cache = True
    type = String()
    on_sqlite = "local_time({0}, {1})"
    on_postgres = "to_char({0} AT TIME ZONE {1}, 'HH24:MI')"


def local_day(instant: SQLColumnExpression[datetime], zone: ZoneInfo) -> ColumnElement[date]:
    """Return SQL for the day on which an instant falls in a time zone.

    The function is our own. On PostgreSQL the first migration defines it, and on SQLite `install`.
    """
    return func.local_day(instant, zone.key, type_=Date)


def install(connection: sqlite3.Connection) -> None:
    """Give a SQLite connection `local_day` and `local_time`, as SQLite knows no time zones."""
    for name, time_format in (("local_day", "%Y-%m-%d"), ("local_time", "%H:%M")):
        function = partial(_format_in_zone, time_format)
        connection.create_function(name, 2, function, deterministic=True)


def _format_in_zone(time_format: str, stored_instant: str | None, zone: str) -> str | None:
    if stored_instant is None:
        return None
    instant = datetime.fromisoformat(stored_instant).replace(tzinfo=UTC)
    return instant.astimezone(ZoneInfo(zone)).strftime(time_format)
