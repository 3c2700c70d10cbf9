"""What a console is opened with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from devices.line import Lines
from services import Actor, NoDatabase

if TYPE_CHECKING:
    from services import Site


@dataclass(frozen=True)
class LaunchOptions:
    database: str
    # None if the site has yet to be set up, or to be opened.
    site: "Site | None"
    station: str
    lines: Lines = field(default_factory=Lines)
    plain: bool = False
    # The only folder whose files can be reached, and no set-up either.
    confined: Path | None = None
    printer: str | None = None
    # For the demo: who is signed in already, and what to try (a code, and what it is).
    actor: Actor | None = None
    tips: Sequence[tuple[str, str]] = ()
    # The sign-in screen is drawn first, and the site opened behind it.
    opens_later: bool = False

    def open(self) -> "Site | None":
        """None if there is none yet, and this console may set one up."""
        from services import Site

        try:
            return Site.open(self.database)
        except NoDatabase:
            if self.confined:
                raise
            return None
