"""What a console is opened with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from devices.frames import Checksum
from services import Actor, Site


@dataclass(frozen=True)
class Lines:
    ports: Sequence[str] = ()
    baud: int = 9600
    checksum: Checksum = field(default_factory=Checksum)


@dataclass(frozen=True)
class Start:
    database: str
    # None until the site has been set up.
    site: Site | None
    station: str
    lines: Lines = field(default_factory=Lines)
    plain: bool = False
    # The only folder whose files can be reached, and no set-up either.
    confined: Path | None = None
    printer: str | None = None
    # For the demo: who is signed in already, and what to try (a code, and what it is).
    actor: Actor | None = None
    tips: Sequence[tuple[str, str]] = ()
