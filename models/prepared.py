"""Statements that are compiled once for an engine, and then run on the driver's own cursor.

They are used on the path of a scan, for speed. SQLAlchemy's work for each call, and for each
object that a session tracks, costs ten times as much as the query itself.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sqlalchemy import (
    Connection,
    Dialect,
    Select,
    bindparam,
    insert,
    inspect,
    update,
)
from sqlalchemy.engine.interfaces import DBAPICursor
from sqlalchemy.exc import DBAPIError
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.dml import UpdateBase
from sqlalchemy.sql.selectable import SelectBase
from sqlalchemy.types import TypeEngine
from sqlmodel import UTCDateTime, col

from models.base import Table

# The objects that one transaction has loaded, by table and id, so that each row has just one.
LoadedRows = dict[tuple[type[Table], int], Any]

_Statement = SelectBase | UpdateBase
# Turns a Python value into the form that the driver takes, or the other way round.
_Converter = Callable[[Any], Any]
# Takes one selected thing, which is a value or a table's object, out of the driver's row.
_Reader = Callable[[Sequence[Any], LoadedRows], Any]


class _Compiled(NamedTuple):
    """All that is needed to run one statement on one engine."""

    sql: str
    parameter_names: list[str]
    # For each parameter that the driver takes in another form, its position and its converter.
    parameter_converters: list[tuple[int, _Converter]]
    # The parameters whose values are written into the statement, and not given for each run.
    constants: Mapping[str, Any]
    # SQLite takes parameters by position, and PostgreSQL by name.
    is_positional: bool
    readers: list[_Reader]


class Prepared:
    """A SQLAlchemy statement that is compiled on first use, and never again.

    Its SQL cannot vary from run to run. A list in an `IN` must therefore be spelled out, with one
    parameter or literal for each value.
    """

    def __init__(self, statement: _Statement) -> None:
        self._statement = statement
        self._compiled_by_engine: dict[str, _Compiled] = {}

    def run(self, connection: Connection, values: Mapping[str, Any]) -> DBAPICursor:
        """Run the statement with these values for its parameters, and return the cursor."""
        compiled = self._compiled_for(connection.dialect)
        all_values = {**compiled.constants, **values}
        arguments = [all_values[name] for name in compiled.parameter_names]
        for position, convert in compiled.parameter_converters:
            arguments[position] = convert(arguments[position])
        if compiled.is_positional:
            return execute(connection, compiled.sql, tuple(arguments))
        by_name = dict(zip(compiled.parameter_names, arguments, strict=True))
        return execute(connection, compiled.sql, by_name)

    def rows(
        self, connection: Connection, values: Mapping[str, Any], loaded_rows: LoadedRows
    ) -> list[Any]:
        """Run the query, and return a tuple for each row.

        Where it selects a whole table, the tuple holds an object of that class, which is taken
        from `loaded_rows` or added to it. Such an object cannot be given to a session.
        """
        driver_rows = self.run(connection, values).fetchall()
        readers = self._compiled_for(connection.dialect).readers
        # The inner list is quicker than a generator would be.
        return [tuple([read(row, loaded_rows) for read in readers]) for row in driver_rows]

    def _compiled_for(self, dialect: Dialect) -> _Compiled:
        if dialect.name not in self._compiled_by_engine:
            self._compiled_by_engine[dialect.name] = _compile(self._statement, dialect)
        return self._compiled_by_engine[dialect.name]


def execute(connection: Connection, sql: str, parameters: Any = ()) -> DBAPICursor:
    """Run SQL on the driver's own cursor, and return the cursor.

    To other code this looks like any statement that SQLAlchemy runs: event listeners are told of
    it, and a failure is raised as a DBAPIError.
    """
    dialect = connection.dialect
    pooled_connection = connection.connection
    try:
        cursor = pooled_connection.cursor()
        for listener in connection.dispatch.before_cursor_execute:
            # The last two arguments are the event's `context` and `executemany`.
            listener(connection, cursor, sql, parameters, None, False)
        cursor.execute(sql, parameters)
    except dialect.loaded_dbapi.Error as error:
        is_disconnected = dialect.is_disconnect(error, pooled_connection, None)
        if is_disconnected:
            connection.invalidate(error)
        raise DBAPIError.instance(
            statement=sql,
            params=None,
            orig=error,
            dbapi_base_err=dialect.loaded_dbapi.Error,
            hide_parameters=True,
            connection_invalidated=is_disconnected,
            dialect=dialect,
        ) from None
    return cursor


def add(connection: Connection, table: type[Table], values: Mapping[str, Any]) -> int:
    """Insert one row, and return its new id. `values` must hold every column but `id`."""
    # SQLite's cursor knows the new id. PostgreSQL must be asked to return it.
    if getattr(connection.dialect, "postfetch_lastrowid", False):
        cursor = _insert(table, returns_id=False).run(connection, values)
        return int(cursor.lastrowid)
    cursor = _insert(table, returns_id=True).run(connection, values)
    return int(cursor.fetchall()[0][0])


@cache
def _insert(table: type[Table], *, returns_id: bool) -> Prepared:
    values: dict[str, Any] = {name: bindparam(name) for name in columns_of(table) if name != "id"}
    # `inline` stops SQLAlchemy from adding a RETURNING clause of its own.
    statement = insert(table).values(values).inline()
    if returns_id:
        return Prepared(statement.returning(col(table.id)))
    return Prepared(statement)


@cache
def select_by_id(table: type[Table]) -> Prepared:
    """Return the query for one row of a table. Its parameter is `id`."""
    return Prepared(Select(table).where(col(table.id) == bindparam("id")))


@cache
def update_by_id(table: type[Table], column_names: tuple[str, ...]) -> Prepared:
    """Return the statement that sets these columns of one row.

    It has a parameter for each of the columns, and takes the row's id as `row`.
    """
    values: dict[str, Any] = {name: bindparam(name) for name in column_names}
    return Prepared(update(table).where(col(table.id) == bindparam("row")).values(values))


@cache
def columns_of(table: type[Table]) -> list[str]:
    """Return the names of a table's columns, in the order in which a query selects them."""
    return [column.key for column in inspect(table).columns]


def _compile(statement: _Statement, dialect: Dialect) -> _Compiled:
    """Do once all the work that SQLAlchemy would otherwise do for each run of the statement."""
    compiled = statement.compile(dialect=dialect)
    assert isinstance(compiled, SQLCompiler)
    assert not compiled.post_compile_params, "The SQL of a prepared statement cannot vary."

    names_in_order = compiled.positiontup if compiled.positional else compiled.params
    parameter_names = list(names_in_order or ())
    converters = []
    for position, name in enumerate(parameter_names):
        convert = _parameter_converter(compiled.binds[name].type, dialect)
        if convert is not None:
            converters.append((position, convert))
    constants = {name: bind.value for name, bind in compiled.binds.items() if not bind.required}
    return _Compiled(
        sql=compiled.string,
        parameter_names=parameter_names,
        parameter_converters=converters,
        constants=constants,
        is_positional=compiled.positional,
        readers=_readers(statement, dialect),
    )


def _parameter_converter(sql_type: TypeEngine[Any], dialect: Dialect) -> _Converter | None:
    """Return what puts a value of this type into the driver's form, if anything has to."""
    convert = sql_type.dialect_impl(dialect).bind_processor(dialect)
    if convert is None or not isinstance(sql_type, UTCDateTime):
        return convert

    # Converting an instant is slow, and it is nearly always the present second again.
    convert_with_cache = lru_cache(maxsize=2)(convert)

    def convert_instant(instant: datetime | None) -> Any:
        if instant is None:
            return None
        if instant.tzinfo is UTC:
            return convert_with_cache(instant)
        # A local time is not cached. When the clocks go back, two of them compare as equal and yet
        # are an hour apart, so the cache would give one for the other.
        return convert(instant)

    return convert_instant


def _readers(statement: _Statement, dialect: Dialect) -> list[_Reader]:
    """Return a reader for each thing that the statement selects.

    The driver's row is flat. A whole table takes up as many places in it as it has columns.
    """
    converters = [
        column.type.dialect_impl(dialect).result_processor(dialect, None)
        for column in statement.exported_columns
    ]
    if not isinstance(statement, Select):
        return [_value_reader(position, convert) for position, convert in enumerate(converters)]

    readers = []
    position = 0
    for description in statement.column_descriptions:
        selected = description["expr"]
        if isinstance(selected, type) and issubclass(selected, Table):
            readers.append(_object_reader(selected, position, converters[position:]))
            position += len(columns_of(selected))
        else:
            readers.append(_value_reader(position, converters[position]))
            position += 1
    return readers


def _value_reader(position: int, convert: _Converter | None) -> _Reader:
    """Return a reader for the single value at this position in the driver's row."""
    if convert is None:
        return lambda row, _loaded_rows: row[position]
    return lambda row, _loaded_rows: convert(row[position])


def _object_reader(
    table: type[Table], start: int, converters: Sequence[_Converter | None]
) -> _Reader:
    """Return a reader for a table's object, whose columns begin at `start` in the driver's row.

    `converters` begin at the same column. Both they and the row may go on past the table's last
    column, which is why neither `zip` is strict.
    """
    names = columns_of(table)
    id_position = start + names.index("id")
    columns_to_convert = [
        (name, convert) for name, convert in zip(names, converters, strict=False) if convert
    ]

    def read(row: Sequence[Any], loaded_rows: LoadedRows) -> Any:
        row_id = row[id_position]
        if row_id is None:
            return None  # An outer join found no such row.
        if (table, row_id) not in loaded_rows:
            # For speed, this skips `__init__` and SQLAlchemy's tracking of the object.
            new_object = table.__new__(table)
            loaded_rows[table, row_id] = new_object
            fields = vars(new_object)
            fields.update(zip(names, row[start:], strict=False))
            for name, convert in columns_to_convert:
                value = fields[name]
                if value is not None:
                    fields[name] = convert(value)
        return loaded_rows[table, row_id]

    return read
