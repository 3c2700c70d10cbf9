"""Lists and figures. A new report goes in the module for its subject."""

from services.reports.listing import Selection, Value
from services.reports.results import Heading, Line, ReportPage, Totals
from services.reports.service import Reports, about, names

__all__ = [
    "Heading",
    "Line",
    "ReportPage",
    "Reports",
    "Selection",
    "Totals",
    "Value",
    "about",
    "names",
]
