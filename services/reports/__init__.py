"""The lists that the console shows, and the reports that can also be printed or saved.

A list is defined once, by a function under `@listing` in the module for its subject, such as
`loans.py`. A report is a list under `@report`, which also puts it on the Reports screen and in
`circdesk report`. The function is given a transaction and a `Selection`, which is what the reader
asked for. It returns a `Query`: the tables and conditions that its rows come from, its columns,
its usual order, and the records that each row is about. Each column has its SQL, and says what
kind of value it holds. `listing.py` has these types, and `columns.py` has ready-made columns.

`Reports`, in `service.py`, runs any list by its name. It checks the actor's role, reads the
selection's period (`periods.py`), and calls the list's function. It turns the words of the filter
into conditions on the columns (`filtering.py`), and on a large site it first finds by index the
records that could match (`filter_candidates.py`). It then sorts by the chosen column, followed by
the list's own order, which is unique so that pages neither repeat nor skip a row. The database
does the filtering, sorting and paging, so only the rows of one page are fetched. The same query
gives the list's totals, and the stream of rows that `saving.py` writes to a file.
"""

from services.reports.listing import Selection, Value
from services.reports.results import Heading, Line, ReportPage, Totals
from services.reports.service import Reports, listing_named, report_descriptions

__all__ = [
    "Heading",
    "Line",
    "ReportPage",
    "Reports",
    "Selection",
    "Totals",
    "Value",
    "listing_named",
    "report_descriptions",
]
