"""Five years of loans, money and reservations for a generated site, in proportion to its size."""

import time

SPAN = 5 * 365 * 86400
FORTNIGHT = 14 * 86400


def _at(seconds):
    return f"datetime({seconds}, 'unixepoch') || '.000000'"


def _counting(to):
    return f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {to})"


_LONG_AGO = f"(:now - 86400 - {SPAN} + i * {SPAN} / :past)"
_LATELY = "(:now - 15 * 86400 + i * 15 * 86400 / :open)"
_LOAN = """INSERT INTO loan (item_id, patron_id, lent_at, due_at, ended_at, ended_by, outcome,
    lent_by, due_reason, renewals, fine_rate, fine_period, grace_minutes, fine_cap,
    marks_delinquent)"""
_TERMS = "'bench', '', 0, 25, 'day', 0, 1000, 0"
_LEDGER = "INSERT INTO ledger_entry (patron_id, kind, amount, loan_id, note, who, at)"
_RESERVATION = """INSERT INTO reservation (patron_id, title_id, position, state, placed_at,
    held_item_id, pickup_by, on_shelf)"""

_STATEMENTS = (
    f"""{_counting(":past")} {_LOAN}
    SELECT 1 + i * 7919 % :items, 1 + i * 104729 % :patrons, {_at(_LONG_AGO)},
        {_at(f"{_LONG_AGO} + {FORTNIGHT}")}, {_at(f"{_LONG_AGO} + 86400")}, 'bench', 'returned',
        {_TERMS} FROM n""",
    f"""{_counting(":open")} {_LOAN}
    SELECT i, i, {_at(_LATELY)}, {_at(f"{_LATELY} + {FORTNIGHT}")}, NULL, NULL, NULL, {_TERMS}
    FROM n""",
    # One past loan in 23 was fined, and all but the latest fines are paid.
    f"""{_LEDGER} SELECT patron_id, 'fine', 75, id, '', 'bench', ended_at FROM loan
    WHERE id % 23 = 0 AND id <= :past""",
    f"""{_LEDGER} SELECT patron_id, 'payment', -75, NULL, '', 'bench', ended_at FROM loan
    WHERE id % 23 = 0 AND id <= :past * 0.97""",
    """INSERT INTO journal_entry (at, who, station, action, item_id, title_id, patron_id, detail,
        overridden, authorised_by)
    SELECT lent_at, 'bench', 'desk', 'checkout', item_id, (item_id + 1) / 2, patron_id, '',
        iif(id % 500 = 0, 'limit', ''), '' FROM loan WHERE id > :past * 0.8""",
    # One past loan in 19 was reserved, and a tenth as many pick-ups lapsed.
    f"""{_RESERVATION} SELECT patron_id, (item_id + 1) / 2, 0, iif(id % 10, 'filled', 'expired'),
        lent_at, item_id, date(lent_at), 0 FROM loan WHERE id % 19 = 0 AND id <= :past""",
    # Someone waits for one in ten of the titles whose copies are both out.
    f"""{_counting(":open / 20")} {_RESERVATION}
    SELECT :patrons - i, i * 10, i, 'waiting', {_at(":now")}, NULL, NULL, 0 FROM n""",
    # For every 50 copies out, one is set aside. One in five of those is still to be pulled.
    f"""{_counting(":open / 50")} {_RESERVATION}
    SELECT :open + i * 7, :open / 2 + i * 20, i, 'ready', {_at(":now")}, :open + i * 40,
        date(:now + {FORTNIGHT}, 'unixepoch'), i % 5 > 0 FROM n""",
    # A month of notices, to a quarter of those who borrowed in it.
    f"""INSERT INTO notice (fact, kind, patron_id, title_id, state, tries, error, at)
    SELECT id, 'due-soon', patron_id, (item_id + 1) / 2, iif(id % 200, 'sent', 'failed'), 1, '',
        lent_at FROM loan WHERE id % 4 = 0 AND lent_at > {_at(":now - 30 * 86400")}""",
    "UPDATE patron SET delinquent = 1 WHERE id > :open AND id % 200 = 0",
    "DELETE FROM setting WHERE key = 'totals-since'",
)


def write(db, size):
    values = {
        "now": int(time.time()),
        "items": size.items,
        "patrons": size.patrons,
        "past": size.past_loans,
        "open": size.on_loan,
    }
    for statement in _STATEMENTS:
        db.execute(statement, values)
