"""Telling a server's connection string from a file's name, without loading any driver."""

import re

# Names that come before "=" in a PostgreSQL connection string.
_KEYWORDS = (
    r"host|hostaddr|port|dbname|user|service|passfile|options|ssl\w+|application_name"
    r"|connect_timeout|client_encoding|target_session_attrs"
)
# Any one of these marks a connection string. They catch a mistyped one too, because it may hold a
# password, and anything that is taken for a file's name is shown in messages.
_SIGNS_OF_A_SERVER = (
    r"://",
    r"^\s*postgres(ql)?:",
    r"^[^/]+:.*@",  # As in user:password@host.
    r"password\s*=",
    rf"^([^/]*\s)?({_KEYWORDS})\s*=",  # As in host=example.org.
)
_SERVER = re.compile("|".join(_SIGNS_OF_A_SERVER), re.IGNORECASE)


def is_server(where: str) -> bool:
    """Return whether this is meant as a connection string, and not as the name of a file."""
    return bool(_SERVER.search(where))
