"""Opens the site that a command is to work on.

A site is one library's or desk's database, with the services that work on it. An actor is whoever
a call on those services is made for. The journal is the site's record of who did what.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import typer
from platformdirs import user_data_path

from services import Actor

if TYPE_CHECKING:
    from services import Site


@dataclass(frozen=True)
class GlobalOptions:
    """The options that come before a command's name. A command has them as `context.obj`."""

    db: str | None
    # The name of the desk that the command acts as, for the journal and for undo.
    station: str | None

    @property
    def database(self) -> str:
        """The path or URL of the database: the one given, or else a file among the user's data."""
        return self.db or str(user_data_path("circdesk") / "circdesk.db")


@contextmanager
def open_site(context: typer.Context) -> Iterator[tuple["Site", Actor]]:
    """Yield the open site and the actor for a command, and close the site afterwards.

    Nobody signs in. Whoever can run a command can open the database anyway, so they act as an
    administrator.
    """
    # Importing `Site` loads SQLAlchemy, which is slow. The full-screen console uses this module
    # too, and must draw its sign-in screen without waiting for that.
    from services import Site

    options: GlobalOptions = context.obj
    with Site.open(options.database) as site:
        yield site, Actor.system(options.station)
