"""Where the `circdesk` command starts, and where its errors become messages.

The exit status is 0 if it was done, 1 if it was refused or the data was bad, and 2 for wrong usage.

With no command it opens the console, which is the full-screen program for the desk.
"""

import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from functools import cached_property
from io import TextIOWrapper
from typing import Any

import typer
from typer.core import TyperGroup

from services import DeskError, StorageError
from tui.cli import console
from tui.cli.output import print_message
from tui.station import error_log

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
# A PostgreSQL URL or connection string that may have a password in it.
_DATABASE_PASSWORD = re.compile(r"^postgres(ql)?://.*(@|password=)|(^|\s)password=")


class _LazyCommandGroup(TyperGroup):
    """Loads the commands only when one is run or listed, so that the console starts sooner."""

    @cached_property
    def _loaded_commands(self) -> Any:
        # Loading modules, reading an import's rows and exiting would each set off long garbage
        # collections that find nothing. So a command collects less often, and not at exit.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        from tui.cli import commands

        self.commands = typer.main.get_group(commands.app).commands
        for command in self.commands.values():
            # Left to itself, the list in --help would cut most of these sentences short.
            first_sentence, _, _ = (command.help or "").partition(". ")
            command.short_help = first_sentence.rstrip(".")
        return self.commands

    def list_commands(self, ctx: Any) -> list[str]:
        return list(self._loaded_commands)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        return self._loaded_commands.get(cmd_name)


app = typer.Typer(
    cls=_LazyCommandGroup,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
# This runs before any command, to read the global options. With no command it opens the console.
app.callback(invoke_without_command=True)(console.console)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run `circdesk` with these arguments, or else with those of the process, and exit.

    Every error ends as a message and an exit status. The traceback of a crash goes to the log.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            # A name that the terminal's encoding cannot show must not stop the command.
            stream.reconfigure(errors="replace")
    try:
        _run_command(sys.argv[1:] if arguments is None else arguments)
    except (DeskError, StorageError) as error:
        print_message(str(error))
        sys.exit(1)
    except OSError as error:
        _discard_further_output()
        # A broken pipe only means that a reader such as `head` has had enough.
        if not isinstance(error, BrokenPipeError):
            print_message(f"{error.filename or 'Output'}: {error.strerror}")
        sys.exit(1)
    except Exception as error:
        print_message(error_log.record(error))
        sys.exit(1)


def _run_command(arguments: Sequence[str]) -> None:
    try:
        arguments = _move_db_option_first(arguments)
        _refuse_stray_password(arguments)
        app(arguments, prog_name="circdesk")
    finally:
        # If the last of the output cannot be written, `main` must hear of it in time to say so.
        sys.stdout.flush()


def _discard_further_output() -> None:
    """Send standard output nowhere, or Python would try a failed write again on its way out."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())


def _refuse_stray_password(arguments: Sequence[str]) -> None:
    """Exit if a database's password is anywhere but in --db, since a usage error would quote it."""
    previous = ""
    for argument in arguments:
        is_db_value = previous == "--db" or argument.startswith("--db=")
        if not is_db_value and _DATABASE_PASSWORD.search(argument):
            print_message("Give the database after --db, and put a connection string in quotes.")
            sys.exit(2)
        previous = argument


def _move_db_option_first(arguments: Sequence[str]) -> list[str]:
    """Return the arguments with --db and its value at the front.

    Typer takes an option of the whole program only before the command's name. Moving it lets
    people give it afterwards too.
    """
    arguments = list(arguments)
    for index, argument in enumerate(arguments):
        if argument == "--":
            # Nothing after this is an option.
            break
        is_last = index == len(arguments) - 1
        if argument.startswith("--db="):
            end = index + 1
        elif argument == "--db" and not is_last:
            end = index + 2
        else:
            continue
        return arguments[index:end] + arguments[:index] + arguments[end:]
    return arguments
