"""What the desk does. The names exported here are the Python API; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING

from services.basics.access import Actor
from services.basics.errors import (
    BadInput,
    DeskError,
    MaybeStored,
    NoDatabase,
    NotAllowed,
    Refusal,
    Refused,
    StorageError,
    UnknownCode,
)

# The module in which each of the other names is defined. It is imported only when the name is first
# asked for, so that the sign-in screen need not wait for SQLAlchemy.
_MODULE_OF = {
    "CopyDetails": "catalogue",
    "ImportOptions": "transfer",
    "Override": "circulation.overrides",
    "PatronDetails": "fields.patron",
    "Selection": "reports",
    "Site": "site",
    "StaffDetails": "people.staff",
    "TitleDetails": "catalogue",
}

if TYPE_CHECKING:
    from services.catalogue import CopyDetails, TitleDetails
    from services.circulation.overrides import Override
    from services.fields.patron import PatronDetails
    from services.people.staff import StaffDetails
    from services.reports import Selection
    from services.site import Site
    from services.transfer import ImportOptions
else:

    def __getattr__(name: str) -> object:
        """Import one of the names in `_MODULE_OF`, when somebody asks for it."""
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'services' has no attribute {name!r}")
        module = import_module(f"services.{_MODULE_OF[name]}")
        return getattr(module, name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Actor",
    "BadInput",
    "CopyDetails",
    "DeskError",
    "ImportOptions",
    "MaybeStored",
    "NoDatabase",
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
