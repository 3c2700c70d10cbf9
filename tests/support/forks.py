"""Real circdesk processes that start quickly.

Imports take most of the time of a start, so each process is forked from one that has done them.
"""

import multiprocessing
import os
import sys

from tests.support.terminal import PATIENCE, Terminal, environment
from tui.cli import main

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    [
        "tests.support.forks",
        "tests.support.racer",
        "tui.cli.commands",
        "tui.app",
        "tui.global_commands",
        "models.sqlite",
        "models.postgres",
        "psycopg",
        "argon2",
        "devices.responder",
        "sqlalchemy.dialects.sqlite",
    ]
)
_STDIN = 0
_STDOUT = 1
_STDERR = 2


class Forked:
    """A forked `circdesk` command, with as much of Popen's interface as the tests use.

    Give it either `terminal`, the path of a pty to run on, or `log`, a file for its standard error.
    """

    def __init__(self, arguments, env=None, *, terminal=None, log=None):
        is_attached = CONTEXT.Event()
        self._process = CONTEXT.Process(
            target=_run_circdesk,
            kwargs={
                "arguments": [str(argument) for argument in arguments],
                "env": env or environment(),
                "terminal": terminal,
                "log": log,
                "is_attached": is_attached,
            },
            daemon=True,
        )
        self._process.start()
        assert is_attached.wait(PATIENCE)
        self.pid = self._process.pid

    def poll(self):
        """Return the exit status, or None if the process is still running."""
        return self._process.exitcode

    def wait(self, timeout=None):
        """Wait for the process to end. Return its exit status, or None if the time runs out."""
        self._process.join(timeout)
        return self.poll()

    def kill(self):
        self._process.kill()

    def terminate(self):
        self._process.terminate()

    def send_signal(self, number):
        os.kill(self.pid, number)


class ForkedConsole(Terminal):
    """A `Terminal` whose circdesk is forked, and so starts sooner."""

    def spawn(self, child_fd, command, _cwd, env):
        _program, *arguments = command
        return Forked(arguments, env, terminal=os.ttyname(child_fd))


def _run_circdesk(*, arguments, env, terminal, log, is_attached):
    """In the new process, take on the environment and the terminal or log, and run the command."""
    os.environ.clear()
    os.environ.update(env)
    if terminal:
        os.login_tty(os.open(terminal, os.O_RDWR))
        # Textual reads its keys from `sys.__stdin__`, which multiprocessing has closed.
        sys.__stdin__ = os.fdopen(_STDIN)
        sys.stdout = os.fdopen(_STDOUT, "w")
    else:
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), _STDERR)
    sys.stderr = os.fdopen(_STDERR, "w", buffering=1)
    is_attached.set()
    main(arguments)
