"""Remembering the user's --map and --map-value choices for the next file with the same header.

They are stored as a setting, under the header's signature (see `reading.tabular.signature`).
"""

import json
from collections.abc import Sequence
from dataclasses import replace

from services.basics.text import as_sequence
from services.store import setting_rows
from services.store.transaction import Transaction
from services.transfer.plan import ImportOptions

_KEY_PREFIX = "import-choices-"


def recalled(transaction: Transaction, signature: str, options: ImportOptions) -> ImportOptions:
    """Return the options with the remembered choices added. A choice made now overrides them."""
    stored = setting_rows.read(transaction, _KEY_PREFIX + signature)
    old_map, old_map_values = json.loads(stored or "[[], []]")
    return replace(
        options,
        map=_merged(old_map, as_sequence(options.map)),
        map_values=_merged(old_map_values, as_sequence(options.map_values)),
    )


def _merged(old: Sequence[str], new: Sequence[str]) -> list[str]:
    """Return the old choices and then the new. A repeat keeps its last place, as the last wins."""
    newest_first = dict.fromkeys(reversed([*old, *new]))
    return list(reversed(newest_first))


def keep(transaction: Transaction, signature: str, options: ImportOptions) -> None:
    """Store the choices in these options, if there are any."""
    if options.map or options.map_values:
        choices = json.dumps([options.map, options.map_values])
        setting_rows.write(transaction, _KEY_PREFIX + signature, choices)
