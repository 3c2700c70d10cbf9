"""What a console is opened with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from devices.line import LineSettings
from services import Actor, NoDatabase

if TYPE_CHECKING:
    from services import Site


@dataclass(frozen=True)
class LaunchOptions:
    """All that the command line has settled before the console opens."""

    # A file's name, or a PostgreSQL connection string.
    database: str
    # This is None if the site has yet to be set up, or to be opened.
    site: "Site | None"
    # The name of this desk. It is recorded with all that is done here, and undo goes by it.
    station: str
    lines: LineSettings = field(default_factory=LineSettings)
    # Use no colour, and only 7-bit characters.
    plain: bool = False
    # If this is set, it is the only folder whose files can be reached, and no site can be set up.
    confined: Path | None = None
    printer: str | None = None
    # For the demo: who is signed in already, and things to try, each as a code and what it is.
    actor: Actor | None = None
    tips: Sequence[tuple[str, str]] = ()
    # Draw the sign-in screen first, and open the site behind it.
    opens_later: bool = False

    def open(self) -> "Site | None":
        """Open the site. Return None if there is none yet, and this console may set one up."""
        # This loads the database layer, which the sign-in screen must not wait for.
        from services import Site

        try:
            return Site.open(self.database)
        except NoDatabase:
            if self.confined:
                raise
            return None
