"""Where the command starts. Exit status: 0 done, 1 refused or bad data, 2 wrong usage."""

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
from tui.cli.shared import say
from tui.station import error_log


class _OnDemand(TyperGroup):
    """The console starts without loading the other commands."""

    @cached_property
    def _all(self) -> Any:
        # Loading, an import's rows and leaving would each set off long collections, for nothing.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
        from tui.cli import commands

        self.commands = typer.main.get_group(commands.app).commands
        for each in self.commands.values():  # Or the list would cut most of them short.
            each.short_help = (each.help or "").partition(". ")[0].rstrip(".")
        return self.commands

    def list_commands(self, ctx: Any) -> list[str]:
        return list(self._all)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        return self._all.get(cmd_name)


app = typer.Typer(
    cls=_OnDemand,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.callback(invoke_without_command=True)(console.console)


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        try:
            ordered = _db_first(sys.argv[1:] if arguments is None else arguments)
            _refuse_stray_password(ordered)
            app(ordered, prog_name="circdesk")
        finally:
            sys.stdout.flush()
    except (DeskError, StorageError) as error:
        say(str(error))
        sys.exit(1)
    except OSError as error:
        # Python would try the same write again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(f"{error.filename or 'Output'}: {error.strerror}")
        sys.exit(1)
    except Exception as error:
        say(error_log.record(error))
        sys.exit(1)


def _refuse_stray_password(arguments: Sequence[str]) -> None:
    """A usage error would quote it."""
    for before, argument in zip(["", *arguments], arguments, strict=False):
        is_stray = before != "--db" and not argument.startswith("--db=")
        if is_stray and re.search(r"^postgres(ql)?://.*(@|password=)|(^|\s)password=", argument):
            say("Give the database after --db, and put a connection string in quotes.")
            sys.exit(2)


def _db_first(arguments: Sequence[str]) -> list[str]:
    """`--db` belongs to the whole program, and is taken after a command's name too."""
    rest = list(arguments)
    for at, argument in enumerate(rest):
        if argument == "--":
            break
        if argument.startswith("--db=") or (argument == "--db" and rest[at + 1 :]):
            end = at + (2 if argument == "--db" else 1)
            return rest[at:end] + rest[:at] + rest[end:]
    return rest
