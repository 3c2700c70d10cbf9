"""Throwaway PostgreSQL and web servers, which listen on loopback only."""

import os
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path

import psycopg
import pytest

# The password in every database URL. The server ignores it, and tests check that it is never shown.
SECRET = "hunter2-secret"
_TABLES_WITH_AN_ID = """
    SELECT table_name FROM information_schema.columns
    WHERE table_schema = 'public' AND column_name = 'id'
"""
_REFILL_TABLE = """
    DELETE FROM {table};
    INSERT INTO {table} TABLE kept.{table};
    SELECT setval(pg_get_serial_sequence('{table}', 'id'), coalesce(max(id), 0) + 1, false)
    FROM {table};
"""


def skip_as_not_installed(requirement):
    """Skip this test as something is not installed, or fail it if CIRCDESK_NO_SKIPS is set."""
    message = f"{requirement} is not installed"
    if os.environ.get("CIRCDESK_NO_SKIPS"):
        pytest.fail(message)
    pytest.skip(message)


def free_port():
    """Return a loopback port on which nothing is listening."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        _host, port = probe.getsockname()
        return port


class Cluster:
    """A PostgreSQL server from Debian's binaries, which exists for the length of a `with` block.

    A durable one waits for the disk at each commit, as a benchmark must. Tests do without that.
    """

    def __init__(self, *, durable):
        self.port = free_port()
        self._is_durable = durable
        self._database_numbers = count()
        # The connections that put databases back as they were, by URL.
        self._reset_connections = {}
        # PostgreSQL will not run as root.
        self._user = "nobody" if os.geteuid() == 0 else None

    @staticmethod
    def find_initdb():
        """Return the path of PostgreSQL's `initdb`, or None if PostgreSQL is not installed."""
        return max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)

    def run(self, program, *arguments):
        """Run one of PostgreSQL's programs, or any other, as the user who owns the server."""
        postgresql_program = shutil.which(program, path=self.find_initdb().parent)
        command = [postgresql_program or program, *map(str, arguments)]
        subprocess.run(command, user=self._user, cwd="/", check=True, stdout=subprocess.DEVNULL)

    def control(self, *arguments):
        """Give `pg_ctl` a command such as "stop", and wait until it has been carried out."""
        log = self._folder / "log"
        self.run("pg_ctl", f"--pgdata={self._folder}", "--wait", f"--log={log}", *arguments)

    def sql(self, statement):
        """Run a statement outside any site's database. Return its rows, if it gives rows."""
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def url(self, name):
        """Return the URL of the database that has this name."""
        return f"postgresql://desk:{SECRET}@127.0.0.1:{self.port}/{name}"

    @property
    def socket_folder(self):
        """The folder that holds the server's Unix socket."""
        return str(self._folder)

    def new_database(self, options=""):
        """Create an empty database, with these options of CREATE DATABASE. Return its URL."""
        name = f"site{next(self._database_numbers)}"
        self.sql(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def remember(self, url):
        """Copy a database's rows. Return a function that puts them back and returns the URL.

        Putting the rows back is far quicker than making a new database for each test.
        """
        with psycopg.connect(url) as connection:
            tables = [table for (table,) in connection.execute(_TABLES_WITH_AN_ID)]
            connection.execute("CREATE SCHEMA kept")
            for table in tables:
                connection.execute(f"CREATE TABLE kept.{table} AS TABLE {table}")
        # This turns off foreign keys, and the triggers that forbid edits to the ledger and journal.
        script = "SET session_replication_role = replica;"
        script += "".join(_REFILL_TABLE.format(table=table) for table in tables)

        def put_back():
            try:
                self._reset_connections[url].execute(script)
            except (KeyError, psycopg.OperationalError):
                # Either this is the first time, or a test has stopped the server since the last.
                self._reset_connections[url] = psycopg.connect(url, autocommit=True)
                self._reset_connections[url].execute(script)
            return url

        return put_back

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="circdesk-postgres-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        self.run(
            "initdb",
            f"--pgdata={self._folder}",
            "--username=desk",
            "--auth=trust",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        )
        self._write_settings()
        self.control("start")
        return self

    def _write_settings(self):
        settings = [
            "listen_addresses = '127.0.0.1'",
            f"port = {self.port}",
            f"unix_socket_directories = '{self._folder}'",
        ]
        if self._is_durable:
            # A benchmark connects a hundred desks at once.
            settings.append("max_connections = 300")
        else:
            settings.append("fsync = off")
        with (self._folder / "postgresql.conf").open("a") as file:
            file.writelines(f"{setting}\n" for setting in settings)

    def __exit__(self, *_):
        for connection in self._reset_connections.values():
            connection.close()
        self.control("stop", "--mode=immediate")
        shutil.rmtree(self._folder)


@contextmanager
def web_server(answer):
    """Run a web server, and yield its address.

    `answer` is given each GET request, and returns a status and a body.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer(self)
            # The client may have given up waiting.
            with suppress(OSError):
                self.send_response(status)
                self.end_headers()
                self.wfile.write(body.encode())

        def log_message(self, *_):
            """Keep requests out of the test's output."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        # Shutting down waits for the next poll, so poll often.
        options = {"poll_interval": 0.02}
        threading.Thread(target=server.serve_forever, kwargs=options, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
