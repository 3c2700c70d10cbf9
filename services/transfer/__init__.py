"""Importing a site's data from files, and exporting it to them.

An import goes through three stages, which `importing.Import` runs. First the `reading` package
turns a spreadsheet or a MARC file into rows of checked values, named by circdesk's own fields.
Then the `planning` package compares each row with what is stored, and records in a
`plan.ImportPlan` what to add and what to change. Along the way, bad rows and warnings are collected
by `remarks`, and how the columns were understood by `layout`. Nothing has been written so far, and
no desk has been held up, so a dry run or a preview simply stops here. Last, `Import.apply` writes
the whole plan in one transaction. Most of it goes in as bulk inserts and updates, and what must
follow a desk's rules goes through `circulation_steps`.

The `star` package reads, plans and writes the star-separated files, which hold a whole site.
`exports` gives the rows of every other export. `service.Transfer` is the way in to all of these.
The `isbns` package is separate: it looks up one book in somebody else's catalogue.
"""

from services.transfer.importing import Import
from services.transfer.plan import ImportOptions
from services.transfer.service import EXPORTS, IMPORTS, Transfer

__all__ = ["EXPORTS", "IMPORTS", "Import", "ImportOptions", "Transfer"]
