"""The `circdesk` command.

`program.py` is where it starts, and `commands.py` gathers the commands from a module for each
subject. A command is a function. Typer makes its name and flags from the names of the function
and its parameters, and its --help from the docstring, so changing any of those changes what users
type or read. Notes for programmers go in comments.
"""

from tui.cli.program import main

__all__ = ["main"]
