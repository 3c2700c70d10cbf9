"""The public calls that import and export files. Only an administrator may use them."""

from contextlib import ExitStack
from pathlib import Path

from services.basics import files, text
from services.basics.access import ADMINS, Actor
from services.basics.file_kinds import FileKind
from services.reports import saving
from services.store.store import Service
from services.transfer import exports
from services.transfer.importing import Import, Reach
from services.transfer.kinds import TransferKind
from services.transfer.plan import ImportOptions, Progress
from services.transfer.star.writing import StarWriter

# These are plain text, because they are listed in messages and in the command's help.
IMPORTS = tuple(kind.value for kind in TransferKind)
EXPORTS = tuple(kind.value for kind in TransferKind if kind != TransferKind.MARC)
# A file with any other ending is written as CSV.
_FORMAT_OF_SUFFIX = {".xlsx": "xlsx", ".tsv": "tsv"}


class Transfer(Service):
    """Imports and exports a site's items, patrons and loans."""

    def read(
        self,
        actor: Actor,
        kind: str,
        path: str | Path,
        options: ImportOptions | None = None,
        *,
        progress: Progress = lambda _stage, _fraction: None,
        reach: Reach = lambda path: path,
    ) -> Import:
        """Read and check a file, and return an `Import` that can be looked over and then applied.

        `kind` is one of `IMPORTS`. `progress` is told the stage, and how much of it is done.

        If the path is a folder, each file in it is passed to `reach`, which returns the path to
        open or raises if the user may not go there.
        """
        return Import(
            self._store,
            actor,
            kind=TransferKind(text.chosen(kind, "kind", IMPORTS)),
            path=Path(path),
            options=options or ImportOptions(),
            progress=progress,
            reach=reach,
        )

    def export(
        self,
        actor: Actor,
        kind: str,
        path: str | Path,
        *,
        reach: Reach = lambda path: path,
        watch: saving.SaveProgress | None = None,
    ) -> tuple[int, list[str]]:
        """Write a spreadsheet, or a folder of star files. `kind` is one of `EXPORTS`.

        Return the number of rows written, and warnings of whatever the format could not hold.

        Star files hold a whole site, with `*` between fields. `reach` checks each of their paths,
        as for `read`. `watch` lets the caller follow or stop the writing of a spreadsheet.
        """
        kind = text.chosen(kind, "kind", EXPORTS)
        path = Path(path)
        if kind == TransferKind.STAR:
            return self._export_star_files(actor, path, reach)
        file_format = _FORMAT_OF_SUFFIX.get(path.suffix.lower(), "csv")
        with self._store.read(actor, ADMINS) as transaction:
            sheet = exports.SHEETS[kind](transaction)
            row_count = saving.save_rows(path, file_format, *sheet, watch=watch)
        return row_count, []

    def _export_star_files(self, actor: Actor, folder: Path, reach: Reach) -> tuple[int, list[str]]:
        with self._store.read(actor, ADMINS) as transaction:
            writer = StarWriter(transaction)
            lines_by_file = writer.files()
        files.make_folder(folder)
        # No old file is replaced until all the new ones have been written.
        with ExitStack() as drafts:
            for name, lines in lines_by_file.items():
                draft = drafts.enter_context(files.replacing(reach(folder / name), FileKind.TEXT))
                draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        line_count = sum(len(lines) for lines in lines_by_file.values())
        return line_count, writer.warnings
