"""Earlier releases, taken from git and run as real processes."""

import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.servers import missing
from tests.support.terminal import PATIENCE, Terminal, environment

RELEASES = ("857cc61", "dc97315")
_REPOSITORY = Path(__file__).parents[2]


@dataclass(frozen=True)
class Release:
    source: Path

    @classmethod
    def unpack(cls, commit, folder):
        archive = subprocess.run(["git", "archive", commit], cwd=_REPOSITORY, capture_output=True)
        if archive.returncode:
            missing(f"Commit {commit}")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        return cls(folder)

    def run_python(self, code, *arguments):
        subprocess.run(
            [sys.executable, *self._python_arguments(code, arguments)],
            cwd=self.source,
            env=environment(),
            check=True,
            timeout=PATIENCE,
        )

    def console(self, *arguments):
        return Terminal(*self._circdesk(arguments), command=sys.executable, cwd=self.source)

    @contextmanager
    def running(self, *arguments, log):
        """Run a command such as `serve` in the background, with its output in the file `log`."""
        command = [sys.executable, *self._circdesk(arguments)]
        with log.open("w") as output:
            process = subprocess.Popen(
                command, cwd=self.source, env=environment(), stdout=output, stderr=output
            )
        try:
            yield process
        finally:
            process.kill()
            process.wait()

    def _circdesk(self, arguments):
        return self._python_arguments("from tui.cli import main; main()", arguments)

    def _python_arguments(self, code, arguments):
        # Python looks in the working directory before it looks at what is installed.
        is_this_release = f"import models; assert models.__file__.startswith({str(self.source)!r})"
        return ["-c", f"{is_this_release}\n{code}", *map(str, arguments)]
