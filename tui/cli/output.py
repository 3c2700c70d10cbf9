"""How commands print. Results go to standard output, and all else goes to standard error.

A script can then read the results alone. Text from records may hold control characters, so it is
made printable before it reaches the terminal.
"""

import json
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from services.basics.text import printable

if TYPE_CHECKING:
    from services.desk import Row

_TAG_WIDTH = 6


def print_result(line: str) -> None:
    """Print a line of a command's result, on standard output."""
    print(printable(line), flush=True)


def print_message(message: str) -> None:
    """Print an error, a warning or a remark, on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_message(f"Warning: {warning}")


def print_row(row: "Row", print_line: Callable[[str], None] = print_result) -> None:
    """Print a row, which is what the desk's screen shows for one action, such as a checkout.

    Any further lines are indented under it. Pass `print_message` as `print_line` to send the row
    to standard error.
    """
    print_line(f"{row.tag:<{_TAG_WIDTH}} {row.code}  {row.text}  {row.note}".rstrip())
    indent = " " * _TAG_WIDTH
    for line in row.more:
        print_line(f"{indent} {line}")


def print_json(records: Iterable[object]) -> None:
    """Print the result of a command that was given --json. It is an array even of one record."""
    print(json.dumps(list(records), indent=2))
