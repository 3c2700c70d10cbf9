"""What to ask before a file is read for its preview."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from services import ImportOptions
from tui.screens.admin import draft
from tui.screens.admin.draft import Draft
from tui.screens.admin.file_list import FileList
from tui.screens.admin.preview import PreviewScreen
from tui.screens.shared.dialogs.slow_form import SlowForm, file_field
from tui.screens.shared.form_screen import Values
from tui.station.session import UserSession
from tui.widgets.field import NO_YES, Field

_DETECT = "detect"


class ImportForm(SlowForm):
    def __init__(self, session: UserSession, kind: str) -> None:
        def read(values: Values) -> Draft:
            options = ImportOptions(
                assign_barcodes=values.get("assign") == "yes",
                expire_missing=values.get("expire") == "yes",
                encoding=values.get("encoding", "").strip() or None,
                date_order=values.get("order", _DETECT).replace(_DETECT, "") or None,
                header={"first row": True, "none": False}.get(values.get("header", _DETECT)),
                remember=True,
            )
            path = session.path(values["file"])
            return draft.read(session, kind, path, options, lambda *at: self._told.report(*at))

        super().__init__(
            session,
            f"Import {kind}",
            _fields(session, kind),
            read,
            self._preview,
            ["You will see what would happen before anything is written."],
            "Preview",
            if_left="The import was left before its preview. Nothing was written.",
        )
        self._wants_folder = kind == "star"

    def action_end(self, key: str) -> None:
        """Enter with no file named lists them."""
        typed = self.field.text.strip()
        is_open = not typed or (not self._wants_folder and self.session.path(typed).is_dir())
        if key != "enter" or self.field.name != "file" or not is_open:
            super().action_end(key)
            return
        folder = self.session.path(typed) if typed else self.session.confined or Path.cwd()
        put = partial(self.field.widget.put, selected=True)
        self.app.push_screen(FileList(self.session, folder, put, of_folders=self._wants_folder))

    def save(self, values: Values) -> None:
        self._told = self.progress
        self.begin(values)  # Its file is only read.

    def finished(self, result: object) -> None:
        """It stays beneath as it was filled in, for another try once the file is mended."""
        for each in self.fields:
            each.set(each.value)
        self._done(result)

    def _preview(self, read: Draft) -> None:
        preview = PreviewScreen(self.session, read)
        self._told = preview.progress

        def left(_: None) -> None:
            if preview.is_written:
                self.dismiss()

        self.app.push_screen(preview, left)


def _fields(session: UserSession, kind: str) -> list[Field]:
    label = "Folder" if kind == "star" else "File"
    fields = [file_field(session, "", "Enter lists them.", label)]
    if kind in ("items", "marc"):
        hint = "A new label for each row with none. Space ticks it"
        fields.append(Field("assign", "Assign barcodes", hint, "no", NO_YES))
    if kind == "patrons":
        hint = "Those not in the file can borrow no more, and keep their loans"
        fields.append(Field("expire", "Expire the rest", hint, "no", NO_YES))
    if kind not in ("marc", "star"):
        orders, headers = (_DETECT, "dmy", "mdy"), (_DETECT, "first row", "none")
        order = Field("order", "Date order", "How 03/04/2027 is read", _DETECT, orders, short=True)
        hint = "Whether the file names its columns"
        fields += [
            order,
            replace(order, name="header", label="Headings", hint=hint, choices=headers),
        ]
    if kind != "marc":
        fields.append(Field("encoding", "Encoding", "Leave it empty unless accents come out wrong"))
    return fields
