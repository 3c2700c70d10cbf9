"""The titles of an import. Copies of one edition share a title, new or already stored."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from sqlmodel import col

from models.catalogue import Title
from services.basics.text import title_keys, title_words
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, changes, fetch
from services.transfer.planning import notes

Values = dict[str, Any]
BLANK: Values = {
    **dict.fromkeys(("title", "publisher", "isbn", "discipline", "link", "notes"), ""),
    **{"kind": "book", "authors": [], "year": None, "price": None, "active": True},
}
_FROM_ROW = {f"title_{name}" if name in ("notes", "active") else name: name for name in BLANK}
_EMPTY: tuple[object, ...] = (None, "", [])


@cache
def blank(kind: str) -> Values:
    return BLANK | {"kind": kind}


def title_fields(row: ImportRow) -> Values:
    """What the row says of its title. An empty kind or status says nothing."""
    return {
        _FROM_ROW[field]: value
        for field, value in row.values.items()
        if field in _FROM_ROW and (value is not None or field in ("year", "price"))
    }


def words(title: Mapping[str, Any]) -> str:
    return title_words(title["title"], title["authors"])


def edition_key(title: Mapping[str, Any]) -> str:
    rest = (
        [title["isbn"]]
        if title["isbn"]
        else [*title["authors"], str(title["year"]), title["publisher"]]
    )
    return " ".join("\0".join((title["kind"], title["title"], *rest)).casefold().split())


class Editions:
    def __init__(self, transaction: Transaction, plan: ImportPlan) -> None:
        self._transaction, self._plan = transaction, plan
        self._stored: dict[str, list[Values]] = {}
        # The row that made the latest new title, and its id. A title's copies come together.
        self._latest: tuple[tuple[Values, Values] | None, int] = None, 0

    def look_up(self, titles: Iterable[Values]) -> None:
        """Fetch, for a batch at once, the stored titles that these might be."""
        wanted = list(titles)
        distinct = {(each["title"], *each["authors"]): each for each in wanted}.values()
        self._stored = {}
        by_isbn = fetch(
            self._transaction,
            Title,
            col(Title.isbn),
            (each["isbn"] for each in wanted if each["isbn"]),
        )
        by_words = fetch(self._transaction, Title, col(Title.words), map(words, distinct))
        for title in sorted(by_isbn + by_words, key=lambda each: not each["active"]):
            self._stored.setdefault(title["title"].casefold(), []).append(title)

    def stored(self, title: Values, said: Values) -> Values | None:
        """A column that the file lacks is no reason to take a title for a different one."""
        if not (alike := self._stored.get(title["title"].casefold())):
            return None
        return next((each for each in alike if edition_key(each | said) == edition_key(each)), None)

    def exists(self, title: Values, said: Values) -> bool:
        return bool(self._plan.recall("edition", edition_key(title)) or self.stored(title, said))

    def use(
        self,
        row: ImportRow,
        title: Values,
        said: Values,
        own: Values | None = None,
        *,
        counted: bool,
    ) -> tuple[int, bool]:
        """The title's id, and whether it is new. `counted` rows are already added or updated."""
        if own is None and (title, said) == self._latest[0]:
            return self._latest[1], False
        plan, before = self._plan, own or self.stored(title, said)
        name = f"#{before['id']}" if before else edition_key(title)
        edition = plan.recall("edition", name)
        if edition is None:
            title_id = before["id"] if before else plan.new_id(self._transaction, Title)
            values = {field: (before | said if before else title)[field] for field in BLANK}
            if before:
                values["notes"] = notes.merged(before["notes"], said.get("notes", ""))
            plan.remember(
                "edition", name, (title_id, before, values, counted or not before, row.place)
            )
            self._latest = None if before else (title, said), title_id
            return title_id, before is None
        title_id, before, values, was_counted, first = edition
        news = {field: v for field, v in said.items() if v != values[field] and v not in _EMPTY}
        filled = {field: v for field, v in news.items() if values[field] in _EMPTY}
        for field, value in news.items():
            if (
                field not in filled
                and (field != "notes" or notes.merged(values[field], value) != values[field])
                and str(value).casefold() != str(values[field]).casefold()
            ):
                plan.warn(
                    row, f"{first} is the same edition with another {field}, which is kept", field
                )
        if filled or counted > was_counted:
            plan.remember(
                "edition", name, (title_id, before, values | filled, counted or was_counted, first)
            )
        return title_id, False

    def suggest_discipline(self, title_id: int, discipline: str) -> None:
        self._plan.remember("discipline", title_id, discipline)

    def finish(self) -> None:
        plan, has_prefixes = self._plan, bool(self._transaction.policy.prefixes)
        for title_id, before, values, counted, _ in plan.memories("edition"):
            if has_prefixes and not values["discipline"]:
                values["discipline"] = plan.recall("discipline", title_id) or ""
            values.update(title_keys(values["title"], values["authors"]))
            if before is None:
                plan.insert(Title, values | {"id": title_id})
            elif changed := changes(before, values):
                if changed.get("active") is False:
                    plan.defer("step", ("delete title", title_id, changed.pop("active")))
                if changed:
                    plan.update(Title, title_id, changed)
                plan.counts.update({} if counted else {"updated": 1, "unchanged": -1})
