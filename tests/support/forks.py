"""Real processes, forked from one that has done the imports, which are most of a start."""

import multiprocessing
import os
import sys

from tests.support.terminal import PATIENCE, Terminal, environment
from tui.cli import main

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    [
        *(
            "tests.support.forks",
            "tests.support.racer",
            "tui.cli.commands",
            "tui.app",
            "tui.global_commands",
        ),
        *("models.sqlite", "models.postgres", "psycopg", "argon2", "devices.responder"),
        "sqlalchemy.dialects.sqlite",
    ]
)


class Forked:
    """`circdesk` with these arguments, and as much of Popen as the tests use."""

    def __init__(self, arguments, env=None, *, terminal=None, log=None):
        attached = CONTEXT.Event()
        given = list(map(str, arguments)), env or environment(), terminal, log, attached
        self._process = process = CONTEXT.Process(target=_circdesk, args=given, daemon=True)
        process.start()
        assert attached.wait(PATIENCE)
        self.pid, self.kill, self.terminate = process.pid, process.kill, process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)


class ForkedConsole(Terminal):
    def spawn(self, theirs, command, _cwd, env):
        return Forked(command[1:], env, terminal=os.ttyname(theirs))


def _circdesk(arguments, env, terminal, log, attached):
    os.environ.clear()
    os.environ.update(env)
    if terminal:
        os.login_tty(os.open(terminal, os.O_RDWR))
        sys.__stdin__, sys.stdout = os.fdopen(0), os.fdopen(1, "w")
    else:
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), 2)
    sys.stderr = os.fdopen(2, "w", buffering=1)
    attached.set()
    main(arguments)
