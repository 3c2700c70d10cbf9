"""A new title's form, which a scanned ISBN fills in while typing goes on."""

from functools import partial

from services.barcodes.takes import Takes
from services.policy.options import NONE
from services.transfer.isbns import service
from tui.screens.shared.dialogs.form import DetailsForm
from tui.station import error_log
from tui.widgets.field import Field

_FILLED = ("title", "authors", "publisher", "year")


class IsbnForm(DetailsForm):
    _asked = ""

    def on_mount(self) -> None:
        self._named = {each.name: each for each in self.fields}
        # What the last look-up wrote, which the next may replace.
        self._written: dict[str, str] = {}
        if "isbn" in self._named:
            self._say("Scan an ISBN to fill in the rest." if self._is_on else f"{service.OFF}.")

    @property
    def _is_on(self) -> bool:
        return "isbn" in self._named and self.session.policy.texts["lookup-source"] != NONE

    @property
    def takes(self) -> Takes:
        """An ISBN that is scanned into the title is moved to its own field, and looked up."""
        if self._is_on and self.field.name == "title":
            return Takes.ISBN
        return super().takes

    def action_move(self, by: int) -> None:
        here, isbn = self.field, service.valid(self.field.text) if self._is_on else ""
        # A ten-digit label can pass an ISBN's check by chance.
        is_astray = here.name in ("barcode", "title") and len(here.text.strip()) >= 13
        if isbn and is_astray:
            here.widget.put("")
            self._named["isbn"].widget.put(isbn)
        else:
            super().action_move(by)
        if isbn and (is_astray or here.name == "isbn") and isbn != self._asked:
            self._look_up(isbn)

    def _look_up(self, isbn: str) -> None:
        session, self._asked = self.session, isbn
        self._say(f"Looking up {isbn}…")

        def job() -> service.Book | None:
            is_wanted = self._asked == isbn and self.is_attached
            return session.site.isbns.look_up(session.actor, isbn) if is_wanted else None

        session.jobs.lookups.submit(job, self._found, partial(self._missed, isbn))

    def _found(self, book: service.Book | None) -> None:
        if not (book and self.is_attached and service.valid(self._named["isbn"].text) == book.isbn):
            return
        for name in _FILLED:
            self._fill(self._named[name], getattr(book, name))
        self._say(book.warning or "Filled in from its ISBN. Look it over.")

    def _fill(self, field: Field, value: object) -> None:
        if field.text in ("", self._written.get(field.name)):
            self._written[field.name] = field.show(value)
            # Somebody who is about to type there replaces it.
            field.widget.put(field.show(value), selected=field is self.field)

    def _missed(self, isbn: str, error: Exception) -> None:
        if self.is_attached and self._asked == isbn:
            self._asked = ""
            self._say(error_log.message(error))

    def _say(self, line: str) -> None:
        self.panel.introduce("New title", [line])
