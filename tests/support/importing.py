"""Shorthand for importing a file, and for looking at what was imported."""

from typing import NamedTuple

from services import ImportOptions


class ImportCounts(NamedTuple):
    added: int
    updated: int
    unchanged: int


class FileImporter:
    """An importer. Call it with a file's content, and it imports that as the administrator.

    Afterwards `summary`, `remarks` (one a line) and `ignored` (the unused columns) describe the
    last import.
    """

    def __init__(self, world, folder):
        self._world = world
        self._path = folder / "in.csv"

    def __call__(self, content, kind="items", apply=True, **options):
        """Import text or bytes, and return the counts. With `apply=False`, only preview it."""
        self._path.write_bytes(content.encode() if isinstance(content, str) else content)
        transfer = self._world.site.transfer
        with transfer.read(self._world.admin, kind, self._path, ImportOptions(**options)) as plan:
            self.remarks = "\n".join(str(remark) for remark in plan.remarks())
            self.ignored = plan.summary.ignored_columns
            self.summary = plan.apply() if apply else plan.summary
        return ImportCounts(self.summary.added, self.summary.updated, self.summary.unchanged)


def copy_of(world, barcode):
    """Return the details of the copy that has this barcode."""
    return world.site.catalogue.copy(world.admin, barcode).details


def title_of(world, barcode):
    """Return the catalogue's record of the title that this barcode is a copy of."""
    catalogue = world.site.catalogue
    copy = catalogue.copy(world.admin, barcode)
    return catalogue.title(world.admin, copy.item.title_id)
