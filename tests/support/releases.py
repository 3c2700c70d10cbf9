"""Earlier releases, taken from git and run as real processes, for tests and for benchmarks."""

import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.servers import skip_as_not_installed
from tests.support.terminal import PATIENCE, Terminal, environment

RELEASES = ("857cc61", "dc97315")
# Python code that does what the installed `circdesk` command does.
RUN_CIRCDESK = "from tui.cli import main; main()"
_REPOSITORY = Path(__file__).parents[2]


class MissingCommitError(Exception):
    """This copy of the project lacks a release's commit, as a shallow clone does."""


@dataclass(frozen=True)
class Release:
    """One version of circdesk, which is run from the folder `source` and is not installed."""

    source: Path

    @classmethod
    def from_git(cls, commit, folder):
        """Write a commit's files to a folder, and return them as a release."""
        archive = subprocess.run(["git", "archive", commit], cwd=_REPOSITORY, capture_output=True)
        if archive.returncode != 0:
            raise MissingCommitError(commit)
        folder.mkdir(exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        return cls(folder)

    @classmethod
    def unpack(cls, commit, folder):
        """Take a release from git for a test, which is skipped if the commit is missing."""
        try:
            return cls.from_git(commit, folder)
        except MissingCommitError:
            skip_as_not_installed(f"Commit {commit}")

    def start_python(self, code, *arguments, **popen_options):
        """Start Python code that imports this release's packages, and return its process."""
        return subprocess.Popen(
            [sys.executable, *self._python_arguments(code, arguments)],
            cwd=self.source,
            env=environment(),
            text=True,
            **popen_options,
        )

    def run_python(self, code, *arguments, timeout=PATIENCE):
        """Run Python code that imports this release's packages, and check that it succeeds."""
        subprocess.run(
            [sys.executable, *self._python_arguments(code, arguments)],
            cwd=self.source,
            env=environment(),
            check=True,
            timeout=timeout,
        )

    def console(self, *arguments):
        """Start this release's console on a pty, and return its `Terminal`."""
        python_arguments = self._python_arguments(RUN_CIRCDESK, arguments)
        return Terminal(*python_arguments, command=sys.executable, cwd=self.source)

    @contextmanager
    def running(self, *arguments, log):
        """Run a command such as `serve` in the background, with its output in the file `log`."""
        with log.open("w") as output:
            process = self.start_python(RUN_CIRCDESK, *arguments, stdout=output, stderr=output)
        try:
            yield process
        finally:
            process.kill()
            process.wait()

    def _python_arguments(self, code, arguments):
        # Python looks in the working directory before it looks at what is installed. The check
        # makes sure of that, or this version could be compared with itself unnoticed.
        check = f"import models; assert models.__file__.startswith({str(self.source)!r})"
        return ["-c", f"{check}\n{code}", *map(str, arguments)]


# The code as it is now, to be run in just the same way as a release that it is compared with.
THIS_VERSION = Release(_REPOSITORY)
