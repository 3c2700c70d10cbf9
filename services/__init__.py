"""What the desk does. The names exported here are the Python API; all else may change."""

from services.access import Actor
from services.catalogue import CopyDetails, TitleDetails
from services.errors import (
    BadInput,
    DeskError,
    NotAllowed,
    Refusal,
    Refused,
    StorageError,
    UnknownCode,
)
from services.lending import Override
from services.patrons import PatronDetails
from services.reports import Selection
from services.site import Site
from services.staff import StaffDetails
from services.transfer import Options as ImportOptions

__all__ = [
    "Actor",
    "BadInput",
    "CopyDetails",
    "DeskError",
    "ImportOptions",
    "NotAllowed",
    "Override",
    "PatronDetails",
    "Refusal",
    "Refused",
    "Selection",
    "Site",
    "StaffDetails",
    "StorageError",
    "TitleDetails",
    "UnknownCode",
]
