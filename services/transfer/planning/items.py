"""Planning an import of titles and copies, whatever file they came from."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sqlalchemy import func
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.conditions import ON_LOAN
from models.spelling import serial_key
from services.barcodes import cleaning, identify
from services.circulation import queues, stock
from services.finding import new_numbers
from services.store.transaction import Transaction
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow, batches, changes, fetch
from services.transfer.planning import editions, new_codes, notes
from services.transfer.planning.editions import Editions, Values
from services.transfer.planning.loans import LoanPlanner

_BLANK: Values = {
    "location": "",
    "condition": "good",
    "status": "circulating",
    "parts": [],
    "notes": "",
    "serial": "",
    "serial_key": None,
    "count": None,
    "consumable": False,
    "low_at": None,
}
_NOT_SHOWN: Values = {"patron": None, "due": None}


class ItemPlanner:
    def __init__(self, transaction: Transaction, plan: ImportPlan, options: ImportOptions) -> None:
        self._transaction, self._plan = transaction, plan
        self._editions = Editions(transaction, plan)
        self._labels = new_numbers.unused(transaction, "item") if options.assign_barcodes else None

    def plan_rows(self, rows: Iterable[ImportRow]) -> None:
        transaction = self._transaction
        for batch in batches(rows):
            keys = [cleaning.key(row.values.get("barcode", "")) for row in batch]
            stored = {each["key"]: each for each in fetch(transaction, Item, col(Item.key), keys)}
            own = fetch(
                transaction, Title, col(Title.id), (each["title_id"] for each in stored.values())
            )
            titles = {each["id"]: each for each in own}
            checker = new_codes.NewCodeChecker(
                transaction, self._plan, "item", set(keys) - set(stored)
            )
            cases = []
            for row, key in zip(batch, keys, strict=True):
                item, said = stored.get(key), editions.title_fields(row)
                blank = editions.blank(row.values.get("default_kind", "book"))
                before = titles[item["title_id"]] if item else None
                cases.append((row, key, item, before, (before or blank) | said, said))
            self._editions.look_up(case[4] for case in cases)
            for row, key, item, before, title, said in cases:
                if not self._is_sound(row, key, title):
                    continue
                self._count(row, key, title)
                self._plan.add_to_preview(row.values, title, _NOT_SHOWN)
                if item and before:
                    self._existing(row, item, before, title, said)
                elif key:
                    checker.warn(row, key, "barcode")
                    self._new(row, title, said)
                else:
                    self._title_only(row, title, said)
        self._retitle()
        self._assign()
        self._editions.finish()
        LoanPlanner(transaction, self._plan).plan_from_items(self._plan.deferred("out"))

    def _is_sound(self, row: ImportRow, key: str, title: Values) -> bool:
        plan = self._plan
        if plan.leaves_out_totals(row, row.values.get("barcode") or title["title"]):
            return False
        if not title["title"]:
            if "title" in row.values:
                plan.reject(row, "the title is missing", "title")
            else:
                plan.reject(row, "no column is known as the title. Name it: --map COLUMN=title")
            return False
        fingerprint = hash(repr(row.values))
        if key and (first := plan.recall("barcode", key)):
            if first[1] == fingerprint:
                plan.warn(row, f"it repeats {first[0]}, and was left out")
            else:
                plan.reject(row, f"{row.values['barcode']} is also on {first[0]}", "barcode")
            return False
        if key:
            plan.remember("barcode", key, (row.place, fingerprint))
        if (isbn := row.values.get("isbn")) and not identify(isbn, ["isbn"]).readings:
            plan.warn(row, f"'{isbn}' is not a valid ISBN, and was kept as it is", "isbn")
        if title["link"] and title["kind"] != "online":
            plan.warn(row, "only an online title has a link, so it was left out", "link")
            title["link"] = row.values["link"] = ""
        return True

    def _count(self, row: ImportRow, key: str, title: Values) -> None:
        """A quantity is a bin, unless it is of books that are each to get a label."""
        values, is_labelled = row.values, bool(key) or self._labels is not None
        quantity, copies = values.pop("quantity", None), values.pop("copies", None)
        many = copies if quantity is None else quantity
        is_books = title["kind"] in ("book", "dvd")
        if many is None or (many == 1 and values.get("low_at") is None):
            return
        if not key and is_books and many > stock.MOST_AT_ONCE:
            self._plan.tally(row, f"at most {stock.MOST_AT_ONCE} of its copies are given labels")
        if not is_labelled:
            self._plan.tally(row, "its quantity was left out. --assign-barcodes brings it in")
        elif not key and is_books:
            values["copies"] = many
        elif quantity is not None or not is_books:
            values["count"] = many
        elif many:
            self._plan.tally(row, "it has several copies and one barcode, which is one copy")

    def _new(self, row: ImportRow, title: Values, said: Values) -> None:
        said = said | {"link": title["link"]} if "link" in said else said
        title_id, _ = self._editions.use(row, title, said, counted=True)
        self._insert(row, title_id, title)
        self._plan.counts["added"] += 1

    def _insert(self, row: ImportRow, title_id: int, title: Values) -> None:
        barcode, item_id = row.values["barcode"], self._plan.new_id(self._transaction, Item)
        values = _BLANK | _said(row)
        values.update(id=item_id, title_id=title_id, barcode=barcode, key=cleaning.key(barcode))
        values["status"] = values["status"].replace("active", "circulating")
        values["consumable"] = bool(values["consumable"]) and values["count"] is not None
        self._plan.insert(Item, values)
        self._placed(row, values, title)

    def _placed(self, row: ImportRow, item: Values, title: Values) -> None:
        """With what it takes to go on and lend it."""
        row.values["ids"] = item["id"], (title_id := item["title_id"])
        if row.values.get("out"):
            self._plan.defer("out", (row, item, title))
        if discipline := self._transaction.policy.discipline(row.values["barcode"]):
            self._editions.suggest_discipline(title_id, discipline)

    def _existing(
        self, row: ImportRow, item: Values, before: Values, title: Values, said: Values
    ) -> None:
        said = said | {"link": title["link"]} if "link" in said else said
        if editions.edition_key(title) == editions.edition_key(before):
            self._update(row, item, title, said, before)
        else:
            # Whether the title was renamed or the copy moved depends on rows still to come.
            row.values["ids"] = item["id"], item["title_id"]
            others = self._plan.recall("retitled", before["id"]) or []
            self._plan.remember(
                "retitled", before["id"], [*others, (row, item, before, title, said)]
            )

    def _update(
        self, row: ImportRow, item: Values, title: Values, said: Values, own: Values | None
    ) -> None:
        wanted = _said(row) | {"notes": notes.merged(item["notes"], row.values.get("notes", ""))}
        plan, changed = self._plan, changes(item, wanted)
        if changed.get("status") == "active":
            changed.pop("status")
            changed |= {"status": "circulating"} if item["status"] == "retired" else {}
        # A file is older than the desk's own count, and cannot know what is on loan.
        if [changed.pop(name) for name in ("count", "consumable") if name in changed]:
            plan.warn(row, "its count was left as it is here. Restock it to change that", "count")
        leaves = changed.get("status") in ("lost", "retired") or said.get("active") is False
        if leaves and self._has(select(Item.id).where(Item.id == item["id"], ON_LOAN)):
            plan.reject(row, "this copy is on loan. Take it back first", "status")
            return
        title_id, _ = self._editions.use(row, title, said, own, counted=bool(changed) or not own)
        changed |= changes(item, {"title_id": title_id})
        plan.counts["updated" if changed else "unchanged"] += 1
        self._placed(row, item | changed, title)
        if "status" in changed:
            plan.defer("step", ("item status", item["id"], changed.pop("status")))
        if changed:
            plan.update(Item, item["id"], changed)

    def _retitle(self) -> None:
        for cases in list(self._plan.memories("retitled")):
            before = cases[0][2]
            self._editions.look_up(case[3] for case in cases)
            is_whole = (
                self._copies(before["id"])
                == len(cases)
                == sum(
                    editions.edition_key(case[3]) == editions.edition_key(cases[0][3])
                    for case in cases
                )
            )
            has_queue = bool(queues.queue(self._transaction, before["id"]))
            renamed = is_whole and (
                has_queue or not self._editions.exists(cases[0][3], cases[0][3])
            )
            for row, item, _, title, said in cases:
                if renamed:
                    self._update(row, item, title, said, before)
                elif has_queue:
                    self._plan.reject(
                        row, f"it would leave {before['title']}, which has a queue", "title"
                    )
                else:
                    moved = {name: title[name] for name in editions.BLANK}
                    self._update(row, item, moved, moved, None)

    def _title_only(self, row: ImportRow, title: Values, said: Values) -> None:
        plan = self._plan
        if self._labels is None and row.values.get("notes"):
            said = {"notes": row.values["notes"]} | {
                k: v for k, v in said.items() if v or k != "notes"
            }
        title_id, is_new = self._editions.use(row, title | said, said, counted=False)
        if self._labels is not None and title["kind"] != "online":
            # The nth such copy of an edition is its nth copy, so a second import adds none.
            earlier = plan.recall("unlabelled", title_id) or 0
            so_far = earlier + min(row.values.get("copies", 1), stock.MOST_AT_ONCE)
            plan.remember("unlabelled", title_id, so_far)
            for _ in range(earlier if is_new else max(earlier, self._copies(title_id)), so_far):
                plan.defer("to label", (row, title_id, title))
                is_new = True
        elif row.values.get("out") or row.values.get("status") not in (
            None,
            "active",
            "circulating",
        ):
            plan.tally(row, "it is out or has a status, but no barcode, so no copy is added")
        plan.counts["added" if is_new else "unchanged"] += 1

    def _assign(self) -> None:
        """Last, so that no new label is one that the file itself uses further down."""
        for row, title_id, title in self._plan.deferred("to label"):
            free = (each for each in self._labels or () if not self._plan.recall("barcode", each))
            self._insert(replace(row, values=row.values | {"barcode": next(free)}), title_id, title)

    def _copies(self, title_id: int) -> int:
        return self._transaction.session.exec(
            select(func.count()).where(Item.title_id == title_id)
        ).one()

    def _has(self, query: Any) -> bool:
        return self._transaction.session.exec(query).first() is not None


def _said(row: ImportRow) -> Values:
    said = {name: v for name, v in row.values.items() if name in _BLANK and v is not None}
    if not said.get("serial"):
        said.pop("serial", None)
    return said | ({"serial_key": serial_key(said["serial"])} if "serial" in said else {})
