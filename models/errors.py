"""Failures of the database itself."""


class StorageError(Exception):
    """The database could not be opened, read or written. Nothing was changed."""


class NoDatabase(StorageError):
    """There is no site at this place yet."""
