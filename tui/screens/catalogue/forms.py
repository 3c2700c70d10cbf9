"""Adding and editing titles and copies."""

from collections.abc import Callable
from dataclasses import replace

from services import BadInput, CopyDetails, DeskError, Override, Refused, TitleDetails
from services.barcodes.takes import Takes
from services.catalogue import CopyFile, TitleFile
from services.catalogue.details import CONDITIONS, SHELF_STATUSES
from services.circulation import stock
from services.store.records import ItemRecord, Saved
from tui.screens.catalogue.isbn_form import IsbnForm
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs import override
from tui.screens.shared.dialogs.form import DetailsForm, Form
from tui.screens.shared.form_screen import Values
from tui.screens.shared.messages import Go, OpenRecord
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import NO_YES, Field

_KINDS = ("book", "dvd", "online", "equipment")
# A label that is on record is taken too, so that saving can say whose it is.
_ANY_LABEL = Takes.NEW_CODE | Takes.ITEM
_BOOKISH = ("authors", "isbn", "publisher", "year", "discipline", "link")


def _title_fields(session: UserSession, title: TitleDetails) -> list[Field]:
    """A site that mostly lends other things sees the book fields only for a book."""
    is_bookish = {title.kind, session.policy.texts["usual-kind"]} & {"book", "dvd", "online"}
    return [
        each
        for each in _every_title_field()
        if is_bookish or each.name not in _BOOKISH or getattr(title, each.name)
    ]


def _every_title_field() -> list[Field]:
    kinds = f"{', '.join(_KINDS)} or your own word"
    return [
        Field("title", "Title", required=True),
        field.several("authors", "Authors", has_commas=True),
        Field("kind", "Kind", kinds, short=True, replaces=True, suggests=_KINDS),
        Field("isbn", "ISBN", short=True, replaces=True, takes=Takes.ISBN | Takes.LONG_NUMBER),
        Field("publisher", "Publisher", short=True),
        field.number("year", "Year", 1, 9999),
        Field("discipline", "Discipline", "Left empty, a prefixed barcode fills it in", short=True),
        field.amount("price", "Price", "What it costs to replace, charged if it is lost"),
        Field("link", "Link", "For an online title only"),
        Field("notes", "Notes", short=True),
    ]


def _copy_fields(status: str) -> list[Field]:
    statuses = SHELF_STATUSES if status in SHELF_STATUSES else (status,)
    return [
        Field(
            "barcode",
            "Barcode",
            "Scan the label",
            required=True,
            short=True,
            replaces=True,
            takes=_ANY_LABEL,
        ),
        Field("location", "Location", "Where it is kept", short=True),
        Field("condition", "Condition", choices=CONDITIONS, short=True),
        Field("status", "Status", "Only a circulating copy is lent", choices=statuses, short=True),
        field.several("parts", "Parts"),
        Field("notes", "Notes"),
        _serial(),
    ]


def _serial() -> Field:
    hint = "The maker's number. It works as a barcode too"
    return Field("serial", "Serial", hint, replaces=True, takes=_ANY_LABEL)


def add_title(screen: CommandLineScreen, kind: str = "") -> None:
    session, catalogue = screen.session, screen.session.site.catalogue
    blank = TitleDetails("", kind=kind or session.policy.texts["usual-kind"])

    def save(_: TitleDetails, details: TitleDetails, values: Values) -> tuple[int, tuple[str, ...]]:
        if not values["barcode"].strip():
            alone = catalogue.add_title(session.actor, details)
            return alone.record.id, alone.warnings
        if details.kind.strip().lower() == "online":
            raise BadInput("An online title has no copies. Leave this empty.", "barcode")
        own = {name: values[name] for name in ("parts", "serial") if name in values}
        copy = CopyDetails(values["barcode"], values["location"], **own)
        saved = catalogue.add_item(session.actor, copy, details)
        return saved.record.title_id, saved.warnings

    def added(saved: tuple[int, tuple[str, ...]]) -> None:
        screen.send(OpenRecord("title", saved[0]))
        screen.tell_saved("Added. /copies adds more like it, a scan each.", saved[1])

    def discipline(barcode: str) -> str:
        return session.policy.discipline(barcode.strip())

    first_copy = "Scan the first copy, or leave empty"
    fields = [
        Field("barcode", "Barcode", first_copy, replaces=True, echo=discipline, takes=_ANY_LABEL),
        *_title_fields(session, blank),
        Field("location", "Location", "Where the copy is kept", short=True),
    ]
    if not any(each.name == "authors" for each in fields):
        fields[2:2] = [_serial(), field.several("parts", "Parts")]
    screen.app.push_screen(IsbnForm(session, "New title", fields, blank, save, added))


def edit_title(screen: CommandLineScreen, title_id: int) -> None:
    session, catalogue = screen.session, screen.session.site.catalogue

    def show(file: TitleFile) -> None:
        screen.app.push_screen(
            DetailsForm(
                session,
                "Edit title",
                _title_fields(session, file.details),
                file.details,
                lambda was, now, _: catalogue.update_title(session.actor, title_id, was, now),
                lambda saved: screen.tell_saved("Saved.", saved.warnings),
            )
        )

    session.jobs.work(lambda: catalogue.title(session.actor, title_id), show)


def add_copy(screen: CommandLineScreen, title_id: int, name: str, location: str = "") -> None:
    session = screen.session
    screen.app.push_screen(
        DetailsForm(
            session,
            "Add a copy",
            _copy_fields("circulating"),
            CopyDetails("", location),
            lambda _, now, __: session.site.catalogue.add_copy(session.actor, title_id, now),
            lambda saved: screen.tell_saved(f"Added {saved.record.barcode}.", saved.warnings),
            [f"Another copy of {name}. Scan its label, then press Ctrl+S."],
        )
    )


class CopyForm(DetailsForm):
    """Taking a copy out of reference may need an override."""

    def __init__(self, screen: CommandLineScreen, copy: CopyFile) -> None:
        session, fields = screen.session, _copy_fields(copy.details.status)

        def save(was: CopyDetails, now: CopyDetails, _: Values) -> Saved[ItemRecord]:
            def attempt(by: Override | None = None) -> Saved[ItemRecord]:
                update = session.site.catalogue.update_copy
                return update(session.actor, copy.item.id, was, now, override=by)

            self._attempt: Callable[[Override], Saved[ItemRecord]] = attempt
            return attempt()

        def done(saved: Saved[ItemRecord]) -> None:
            screen.tell_saved("Saved.", saved.warnings)

        super().__init__(session, "Edit copy", fields, copy.details, save, done, [copy.item.title])

    def failed(self, error: Exception) -> None:
        if isinstance(error, Refused):
            override.offer(self, self.session, self._attempt, self.saved, error)
        else:
            super().failed(error)


def relabel(screen: CommandLineScreen, copy: CopyFile) -> None:
    session, was = screen.session, copy.details
    update = session.site.catalogue.update_copy
    hint = "Scan it, then press Ctrl+S"
    screen.app.push_screen(
        Form(
            session,
            "Replace the label",
            [Field("barcode", "New barcode", hint, required=True, replaces=True, takes=_ANY_LABEL)],
            lambda new: update(session.actor, copy.item.id, was, replace(was, **new)),
            lambda saved: screen.tell_saved(f"It is now {saved.record.barcode}.", saved.warnings),
            [f"{was.barcode} will stop working. The copy keeps its loan, holds and history."],
        )
    )


def label_part(screen: CommandLineScreen, kit: ItemRecord) -> None:
    session = screen.session
    if not kit.parts:
        raise DeskError("This copy has no parts. Ctrl+E lists them.")
    label = Field(
        "label",
        "Label",
        "Scan it, then press Ctrl+S",
        required=True,
        replaces=True,
        takes=_ANY_LABEL,
    )
    screen.app.push_screen(
        Form(
            session,
            "Label a part",
            [Field("part", "Part", choices=list(dict.fromkeys(kit.parts))), label],
            lambda values: session.site.catalogue.label_part(session.actor, kit, **values),
            lambda warnings: screen.tell_saved("Scanning it now names this kit.", warnings),
            [kit.title],
        )
    )


def more_like(screen: CommandLineScreen, barcode: Callable[[], str]) -> Command:
    def run(_: str) -> None:
        assert screen.session.desk_queue
        screen.session.desk_queue.command("copies", barcode())
        screen.send(Go("checkout"))

    return Command("copies", "Add more like this copy, a scan each", run, label="Scan more")


def add_stock(screen: CommandLineScreen) -> None:
    session = screen.session

    def save(values: Values) -> Saved[ItemRecord]:
        return session.site.catalogue.add_stock(
            session.actor,
            CopyDetails(values["barcode"], values["location"]),
            TitleDetails(values["title"], kind=values["kind"], price=values["price"]),
            values["count"],
            consumable=values["consumable"] == "yes",
            low_at=values["low_at"],
        )

    def added(saved: Saved[ItemRecord]) -> None:
        screen.tell_saved(f"Added {saved.record.count} of {saved.record.title}.", saved.warnings)

    low = field.number("low_at", "Low at", 0, stock.MOST)
    fields = [
        Field(
            "barcode",
            "Barcode",
            "Scan the label on the bin",
            required=True,
            replaces=True,
            takes=_ANY_LABEL,
        ),
        Field("title", "Title", required=True),
        replace(field.number("count", "How many", 0, stock.MOST), required=True),
        Field("consumable", "Given away", "It does not come back", "no", NO_YES, short=True),
        Field("kind", "Kind", "It decides the loan rule", "equipment", short=True, replaces=True),
        field.amount("price", "Price", "What one costs to replace"),
        Field("location", "Location", short=True),
        replace(low, hint="With this many left, the desk says so. By default a fifth"),
    ]
    screen.app.push_screen(Form(session, "New things to lend by count", fields, save, added))
