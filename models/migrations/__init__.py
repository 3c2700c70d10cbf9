"""The schema's history."""

from models.migrations.history import (
    REVISIONS,
    VERSION_TABLE,
    require_current,
    require_known,
    upgrade,
)

__all__ = ["REVISIONS", "VERSION_TABLE", "require_current", "require_known", "upgrade"]
