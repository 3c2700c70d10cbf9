"""Seeded, made-up sites, written straight to the tables so that a large one takes minutes."""

import json
import random
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from pathlib import Path

from services import Site
from services.barcodes.schemes import library_label

LOGIN, PASSWORD = "bench", "bench password"
YEARS = 5
_SYLLABLES = [a + b for a in "bdfghklmnprstvw" for b in ("a", "e", "i", "o", "u", "an", "or")]
WORDS = random.Random(0).sample(
    [a + b + c for a in _SYLLABLES for b in _SYLLABLES for c in "ns"], 20_000
)


@dataclass(frozen=True)
class Size:
    name: str
    items: int

    @property
    def patrons(self):
        return self.items // 5

    @property
    def past_loans(self):
        return self.items * 5

    @property
    def on_loan(self):
        """The first tenth of the items are out, with the first half of the patrons."""
        return self.items // 10

    def free_items(self, seed):
        numbers = range(self.on_loan + 1, self.items + 1)
        return map(item, random.Random(seed).sample(numbers, min(len(numbers), 20_000)))

    def borrowers(self, seed):
        """Each has one loan already, and room for four more."""
        return map(
            patron, random.Random(seed).sample(range(1, self.on_loan + 1), min(self.on_loan, 5000))
        )


USUAL, LARGE = Size("usual", 100_000), Size("large", 1_000_000)


def item(number):
    return library_label(3, "1234", number)


def patron(number):
    return str(30_000_000 + number)


def build(folder: Path, size: Size) -> Path:
    if (path := folder / f"{size.name}.db").exists():
        return path
    draft = folder / f"{size.name}.draft"
    Site.create(draft, admin=LOGIN, password=PASSWORD, timezone="America/Chicago").close()
    with closing(sqlite3.connect(draft)) as db, db:
        db.executescript(
            "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA cache_size=-2000000"
        )
        _records(db, size)
        _history(db, size)
    return draft.rename(path)


def _records(db, size):
    dice, weights = (
        random.Random(1),
        list(accumulate(1 / rank for rank in range(1, len(WORDS) + 1))),
    )

    def words(count):
        return " ".join(dice.choices(WORDS, cum_weights=weights, k=count))

    titles = ((words(dice.randint(2, 5)), words(2)) for _ in range(size.items // 2))
    db.executemany(
        "INSERT INTO title (kind, title, authors, publisher, year, isbn, discipline, link, price, "
        "notes, active, words) VALUES ('book', ?, ?, '', 2001, '', '', '', 2500, '', 1, ?)",
        ((name.title(), json.dumps([by.title()]), f"{name} {by}") for name, by in titles),
    )
    db.executemany(
        "INSERT INTO item (barcode, key, title_id, location, condition, status, parts, notes) "
        "VALUES (?1, ?1, ?2, 'Stacks', 'good', 'circulating', '[]', '')",
        ((item(number), (number + 1) // 2) for number in range(1, size.items + 1)),
    )
    names = ((patron(number), words(1), words(1)) for number in range(1, size.patrons + 1))
    db.executemany(
        "INSERT INTO patron (code, key, first_name, last_name, category, email, phone, notes, "
        "registered_on, active, delinquent, words) "
        "VALUES (?1, ?1, ?2, ?3, 'student', ?1 || '@example.org', '', '', '2020-01-01', 1, 0, ?4)",
        ((code, first.title(), last.title(), f"{last} {first}") for code, first, last in names),
    )


def _history(db, size):
    now = datetime.now(UTC)
    span = timedelta(days=365 * YEARS).total_seconds()
    values = {
        "now": int(now.timestamp()),
        "span": span,
        "items": size.items,
        "patrons": size.patrons,
    }
    values |= {"past": size.past_loans, "open": size.on_loan}

    def at(seconds):
        return f"datetime({seconds}, 'unixepoch') || '.000000'"

    def counting(to):
        return f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {to})"

    loan = (
        "INSERT INTO loan (item_id, patron_id, lent_at, lent_by, due_at, due_reason, renewals, "
        "ended_at, "
        "ended_by, outcome, fine_rate, fine_period, grace_minutes, fine_cap, marks_delinquent) "
    )
    lent, recent = (
        ":now - 86400 - :span + i * :span / :past",
        ":now - 15 * 86400 + i * 15 * 86400 / :open",
    )
    ledger = "INSERT INTO ledger_entry (patron_id, kind, amount, loan_id, note, who, at) "
    for statement in (
        f"{counting(':past')} {loan} SELECT 1 + i * 7919 % :items, 1 + i * 104729 % :patrons, "
        f"{at(lent)}, "
        f"'bench', {at(lent + ' + 1209600')}, '', 0, {at(lent + ' + 86400')}, 'bench', 'returned', "
        "25, 'day', 0, 1000, 0 FROM n",
        f"{counting(':open')} {loan} SELECT i, i, {at(recent)}, 'bench', "
        f"{at(recent + ' + 1209600')}, "
        "'', 0, NULL, NULL, NULL, 25, 'day', 0, 1000, 0 FROM n",
        # One past loan in 23 was fined, and all but the latest fines are paid.
        f"{ledger} SELECT patron_id, 'fine', 75, id, '', 'bench', ended_at FROM loan "
        "WHERE id % 23 = 0 AND id <= :past",
        f"{ledger} SELECT patron_id, 'payment', -75, NULL, '', 'bench', ended_at FROM loan "
        "WHERE id % 23 = 0 AND id <= :past * 0.97",
        "INSERT INTO journal_entry (at, who, station, action, item_id, title_id, patron_id, "
        "detail, "
        "overridden, authorised_by) SELECT lent_at, 'bench', 'desk', 'checkout', item_id, "
        "(item_id + 1) / 2, patron_id, '', '', '' FROM loan WHERE id > :past * 0.8",
        # Someone waits for one in ten of the titles whose copies are both out.
        f"{counting(':open / 20')} INSERT INTO reservation (patron_id, title_id, position, state, "
        f"placed_at, on_shelf) SELECT :patrons - i, i * 10, i, 'waiting', {at(':now')}, 0 FROM n",
        "UPDATE patron SET delinquent = 1 WHERE id > :open AND id % 200 = 0",
    ):
        db.execute(statement, values)
