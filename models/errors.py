"""Failures of the database itself."""

BUSY = "The database is busy: something else is holding it."


class StorageError(Exception):
    """The database could not be opened, read or written. Nothing was changed."""


class NoDatabase(StorageError):
    """There is no site at this place yet."""


class MaybeStored(StorageError):
    """The connection went during a commit, so for once something may have been changed."""

    def __init__(self, why: str = "") -> None:
        super().__init__(
            f"Perhaps not recorded: the database went away while saving. {why}".strip()
        )
