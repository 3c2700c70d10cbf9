"""The form for a new title, which a scanned ISBN fills in while typing goes on."""

from functools import partial

from services.barcodes.takes import Takes
from services.policy.options import NONE
from services.transfer.isbns import service
from tui.screens.shared.dialogs.form import DetailsForm
from tui.station import error_log
from tui.widgets.field import Field

_FIELDS_TO_FILL = ("title", "authors", "publisher", "year")
# The cursor is likely to be in one of these when the ISBN on the back of a book is scanned.
_FIRST_FIELDS = ("barcode", "title")
_LONG_ISBN_LENGTH = 13


class IsbnForm(DetailsForm):
    """A title's form that looks an ISBN up in the background, once the cursor leaves it."""

    # The ISBN of the latest look-up. It is "" after a failure, so that it can be tried again.
    _wanted_isbn = ""

    def on_mount(self) -> None:
        self._field_named = {field.name: field for field in self.fields}
        # The text that the last look-up put in each field, which the next may replace.
        self._looked_up_text: dict[str, str] = {}
        if self._can_look_up:
            self._show_status("Scan an ISBN to fill in the rest.")
        elif "isbn" in self._field_named:
            self._show_status(f"{service.LOOKUP_IS_OFF}.")

    @property
    def _can_look_up(self) -> bool:
        return "isbn" in self._field_named and self.session.policy.texts["lookup-source"] != NONE

    @property
    def takes(self) -> Takes:
        """What may be scanned now. The title takes an ISBN, which is moved to its own field."""
        if self._can_look_up and self.field.name == "title":
            return Takes.ISBN
        return super().takes

    def action_move(self, by: int) -> None:
        """Move to another field, and look up any ISBN that is in the field being left.

        An ISBN in the barcode or the title is moved to its own field, and the cursor stays.
        """
        leaving = self.field
        isbn = service.valid_isbn13(leaving.text) if self._can_look_up else ""
        # A ten-digit label can pass an ISBN's check by chance, so only a long ISBN is moved.
        is_long = len(leaving.text.strip()) >= _LONG_ISBN_LENGTH
        if isbn and is_long and leaving.name in _FIRST_FIELDS:
            leaving.widget.put("")
            self._field_named["isbn"].widget.put(isbn)
            self._look_up(isbn)
            return
        super().action_move(by)
        if isbn and leaving.name == "isbn":
            self._look_up(isbn)

    def _look_up(self, isbn: str) -> None:
        """Start to look an ISBN up, unless it is the one that was last asked for."""
        if isbn == self._wanted_isbn:
            return
        session = self.session
        self._wanted_isbn = isbn
        self._show_status(f"Looking up {isbn}…")

        def fetch_book() -> service.Book | None:
            # While this waited its turn, the form may have closed or been given another ISBN.
            if self._wanted_isbn != isbn or not self.is_attached:
                return None
            return session.site.isbns.look_up(session.actor, isbn)

        session.jobs.lookups.submit(fetch_book, self._fill_in, partial(self._show_failure, isbn))

    def _fill_in(self, book: service.Book | None) -> None:
        """Fill the form in from a book that was looked up, if it still has that book's ISBN."""
        if book is None or not self.is_attached:
            return
        if service.valid_isbn13(self._field_named["isbn"].text) != book.isbn:
            return
        for name in _FIELDS_TO_FILL:
            self._fill_unless_typed_in(self._field_named[name], getattr(book, name))
        self._show_status(book.warning or "Filled in from its ISBN. Look it over.")

    def _fill_unless_typed_in(self, field: Field, value: object) -> None:
        was_typed_in = field.text not in ("", self._looked_up_text.get(field.name))
        if was_typed_in:
            return
        text = field.show(value)
        self._looked_up_text[field.name] = text
        # In the cursor's field it is selected, so that somebody about to type there replaces it.
        field.widget.put(text, selected=field is self.field)

    def _show_failure(self, isbn: str, error: Exception) -> None:
        if self.is_attached and self._wanted_isbn == isbn:
            self._wanted_isbn = ""
            self._show_status(error_log.error_message(error))

    def _show_status(self, line: str) -> None:
        self.panel.introduce("New title", [line])
