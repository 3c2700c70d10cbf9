"""Reading a PostgreSQL URL or connection string, in any form that `psql` takes.

No error message repeats any of it, as it may hold a password.
"""

import re
from contextlib import suppress

from models.errors import StorageError

_FORMS = "Write postgresql://USER@HOST/NAME, or 'host=HOST user=USER dbname=NAME'."
_SECRETS = ("password", "sslpassword", "oauth_client_secret")
_URL = re.compile(r"(?P<scheme>\w+)://(?P<credentials>[^@/]*@)?(?P<host_and_name>[^?]*)")


def parameters(typed: str) -> dict[str, str]:
    """Return the connection's parameters, such as host and dbname, or raise StorageError."""
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise StorageError(
            "PostgreSQL needs psycopg. Install circdesk with its postgres extra."
        ) from None
    # SQLAlchemy's URLs name a driver, as in postgresql+psycopg://, which libpq does not accept.
    typed = re.sub(r"^(postgres(?:ql)?)\+\w+://", r"\1://", typed.lstrip())
    _refuse_bad_url(typed)
    with suppress(ProgrammingError, UnicodeError):
        parsed = {name: str(value) for name, value in conninfo_to_dict(typed).items()}
        _check_host_names(parsed)
        if not _may_have_misplaced_password(parsed):
            return parsed
    raise StorageError(f"That is not a database URL or connection string. {_FORMS}")


def shown(parsed: dict[str, str]) -> str:
    """Return a name for the database that is safe to show, as it has no user or password."""
    # A service is an entry in libpq's service file, which holds the host and the database's name.
    if "service" in parsed and "dbname" not in parsed:
        return f"service={parsed['service']}"
    host = parsed.get("host", parsed.get("hostaddr", ""))
    database_name = parsed.get("dbname", "")
    return f"postgresql://{host}/{database_name}"


def _refuse_bad_url(typed: str) -> None:
    """Raise StorageError for a URL that is not PostgreSQL's, or whose password is not escaped."""
    url = _URL.match(typed)
    if url is None:
        return
    if url["scheme"] not in ("postgresql", "postgres"):
        raise StorageError("A database is the path of a file, or a postgresql:// URL.")
    # In either case libpq would take part of the password for a name, and quote it in an error.
    has_stray_at_sign = "@" in url["host_and_name"]
    has_at_sign_in_password_option = re.search(r"\?.*password=", url["credentials"] or "")
    if has_stray_at_sign or has_at_sign_in_password_option:
        raise StorageError("In a database URL, write @ in the password as %40, and / as %2F.")


def _check_host_names(parsed: dict[str, str]) -> None:
    """Raise UnicodeError for a host name that cannot be encoded for looking up.

    Otherwise the same error would come while connecting, where psycopg does not catch it.
    """
    for host in parsed.get("host", "").split(","):
        is_unix_socket = host.startswith(("/", "@"))
        if not is_unix_socket:
            host.encode("idna")


def _may_have_misplaced_password(parsed: dict[str, str]) -> bool:
    """Return whether a password seems to have ended up in a value that errors would quote.

    One slip does that: in `host= password=secret`, the host is "password=secret".
    """
    # In a URL with no host, such as postgresql://user:secret/name, the port is the password.
    if not re.fullmatch(r"[0-9, ]*", parsed.get("port", "")):
        return True
    public_values = [value for name, value in parsed.items() if name not in _SECRETS]
    return any(re.search(r"password\s*=|://.*@", value, re.IGNORECASE) for value in public_values)
