"""What can be told of a site before the services have loaded."""

from pathlib import Path

from models import location, sqlite_probe


def should_open(where: str) -> bool:
    """True if nothing is known against it. A server is not asked."""
    return location.is_server(where) or sqlite_probe.is_up_to_date(Path(where))
