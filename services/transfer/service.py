"""The calls that import and export."""

from contextlib import ExitStack
from pathlib import Path

from services.basics import files, text
from services.basics.access import ADMINS, Actor
from services.basics.file_kinds import Kind
from services.reports import saving
from services.store.transaction import Service
from services.transfer import exports
from services.transfer.importing import Import, Reach
from services.transfer.plan import ImportOptions, Progress
from services.transfer.star import writing

IMPORTS = ("items", "patrons", "loans", "marc", "star")
EXPORTS = ("items", "patrons", "loans", "star")


class Transfer(Service):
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
        """`reach` is asked about each file in a folder before it is opened."""
        kind = text.chosen(kind, "kind", IMPORTS)
        return Import(
            self._store, actor, kind, Path(path), options or ImportOptions(), progress, reach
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
        """Returns the number of rows, and what the format could not hold."""
        kind, path = text.chosen(kind, "kind", EXPORTS), Path(path)
        with self._store.read(actor, ADMINS) as transaction:
            if kind != "star":
                form = {".xlsx": "xlsx", ".tsv": "tsv"}.get(path.suffix.lower(), "csv")
                sheet = exports.SHEETS[kind](transaction)
                return saving.write(path, form, *sheet, watch), []
            writer = writing.StarWriter(transaction)
            written = writer.files()
        files.make_folder(path)
        with ExitStack() as drafts:
            for name, lines in written.items():
                draft = drafts.enter_context(files.replacing(reach(path / name), Kind.TEXT))
                draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        return sum(map(len, written.values())), writer.warnings
