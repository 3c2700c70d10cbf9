"""What can be told of a site before the services have loaded."""

from pathlib import Path

from models import location, sqlite_probe


def should_open(where: str) -> bool:
    """Return whether the site can be expected to open, without being made or upgraded first.

    This has to be quick, as it comes before the sign-in screen. So a SQLite file is looked into,
    but a server is not asked, and is taken to be ready.
    """
    if location.is_server(where):
        return True
    return sqlite_probe.is_up_to_date(Path(where))
