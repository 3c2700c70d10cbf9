"""The form that asks which file to import and how to read it, and then opens its preview.

A draft is an import that has been read but not written. The `STAR` kind is a folder of files with
`*` between their fields, and `MARC` is the format of library catalogue records.
"""

from functools import partial
from pathlib import Path

from services import ImportOptions
from services.transfer.kinds import TransferKind
from tui.screens.admin import draft
from tui.screens.admin.draft import Draft
from tui.screens.admin.file_list import FileList
from tui.screens.admin.preview import PreviewScreen
from tui.screens.shared.dialogs.slow_form import SlowForm, file_field
from tui.screens.shared.form_screen import FormValues
from tui.station.session import UserSession
from tui.widgets.field import NO_YES, Field

# The choice that leaves it to the importer to work something out from the file.
_DETECT = "detect"
_HAS_HEADER = {_DETECT: None, "first row": True, "none": False}


class ImportForm(SlowForm):
    """The first step of an import. Saving it only reads the file."""

    def __init__(self, session: UserSession, kind: TransferKind) -> None:
        super().__init__(
            session,
            heading=f"Import {kind}",
            fields=_fields(session, kind),
            save=self._read_draft,
            done=self._open_preview,
            intro=["You will see what would happen before anything is written."],
            verb="Preview",
            if_left="The import was left before its preview. Nothing was written.",
        )
        self._kind = kind
        self._wants_folder = kind is TransferKind.STAR
        # A draft reports to the same function when it is read and when it is written. So that
        # function passes the report on to this bar: first the form's, and then the preview's.
        self._progress_in_view = self.progress

    def action_end(self, key: str) -> None:
        """Make Enter in the file's field open a list of files, unless one is named already."""
        typed = self.field.text.strip()
        needs_choosing = not typed or (not self._wants_folder and self.session.path(typed).is_dir())
        if key == "enter" and self.field.name == "file" and needs_choosing:
            self._list_files(typed)
        else:
            super().action_end(key)

    def _list_files(self, typed_folder: str) -> None:
        starting_folder = self.session.confined or Path.cwd()
        folder = self.session.path(typed_folder) if typed_folder else starting_folder
        fill_field = partial(self.field.widget.put, selected=True)
        file_list = FileList(self.session, folder, fill_field, of_folders=self._wants_folder)
        self.app.push_screen(file_list)

    def save(self, values: FormValues) -> None:
        """Begin at once. The file is only read, so there is no need to ask about replacing it."""
        self._progress_in_view = self.progress
        self.begin(values)

    def _read_draft(self, values: FormValues) -> Draft:
        options = _options_from(values)
        path = self.session.path(values["file"])
        return draft.read(
            self.session, self._kind, path, options=options, progress=self._report_progress
        )

    def _report_progress(self, stage: str, fraction: float) -> None:
        self._progress_in_view.report(stage, fraction)

    def finished(self, result: object) -> None:
        """Open the preview, and stay beneath it for another try once the file has been mended."""
        # Nothing in the form counts as unsaved from now on, so it can be left without a question.
        for field in self.fields:
            field.set(field.value)
        self.use_result(result)

    def _open_preview(self, first_draft: Draft) -> None:
        preview = PreviewScreen(self.session, first_draft)
        self._progress_in_view = preview.progress

        def close_if_written(_: None) -> None:
            if preview.is_written:
                self.dismiss()

        self.app.push_screen(preview, close_if_written)


def _fields(session: UserSession, kind: TransferKind) -> list[Field]:
    """Return the field for the file, and those for the options that suit this kind of file."""
    label = "Folder" if kind is TransferKind.STAR else "File"
    fields = [file_field(session, "", hint="Enter lists them.", label=label)]
    if kind in (TransferKind.ITEMS, TransferKind.MARC):
        hint = "A new label for each row with none. Space ticks it"
        fields.append(Field("assign", "Assign barcodes", hint=hint, choices=NO_YES))
    if kind is TransferKind.PATRONS:
        hint = "Those not in the file can borrow no more, and keep their loans"
        fields.append(Field("expire", "Expire the rest", hint=hint, choices=NO_YES))
    if kind not in (TransferKind.MARC, TransferKind.STAR):
        hint = "How 03/04/2027 is read"
        orders = (_DETECT, "dmy", "mdy")
        fields.append(Field("order", "Date order", hint=hint, choices=orders, short=True))
        hint = "Whether the file names its columns"
        headers = tuple(_HAS_HEADER)
        fields.append(Field("header", "Headings", hint=hint, choices=headers, short=True))
    if kind is not TransferKind.MARC:
        hint = "Leave it empty unless accents come out wrong"
        fields.append(Field("encoding", "Encoding", hint=hint))
    return fields


def _options_from(values: FormValues) -> ImportOptions:
    """Return the options that the form asks for. One that it does not have is left as usual."""
    encoding = values.get("encoding", "").strip()
    date_order = values.get("order", _DETECT)
    return ImportOptions(
        assign_barcodes=values.get("assign") == "yes",
        expire_missing=values.get("expire") == "yes",
        encoding=encoding or None,
        date_order=None if date_order == _DETECT else date_order,
        header=_HAS_HEADER[values.get("header", _DETECT)],
        # The choice of columns is kept for the next file that has the same header.
        remember=True,
    )
