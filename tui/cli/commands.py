"""Each of these registers its commands, in the order that --help lists them."""

from tui.cli import records, lending, admin, reports, transfer, paper, lines  # noqa: F401  # isort: skip
