"""The columns and words that were chosen for a header, kept for the next file that has it."""

import json
from dataclasses import replace

from services.basics.text import several
from services.store import setting_rows
from services.store.transaction import Transaction
from services.transfer.plan import ImportOptions

_KEY = "import-choices-"


def recalled(transaction: Transaction, signature: str, options: ImportOptions) -> ImportOptions:
    """What is given now comes last, and so wins."""
    kept = json.loads(setting_rows.read(transaction, _KEY + signature) or "[[], []]")
    columns, words = (
        list(dict.fromkeys(reversed([*old, *several(new)])))[::-1]
        for old, new in zip(kept, (options.map, options.map_values), strict=True)
    )
    return replace(options, map=columns, map_values=words)


def keep(transaction: Transaction, signature: str, options: ImportOptions) -> None:
    if options.map or options.map_values:
        setting_rows.keep(
            transaction, _KEY + signature, json.dumps([options.map, options.map_values])
        )
