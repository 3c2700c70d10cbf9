"""Five years of loans, money and reservations for a generated site, in proportion to its size.

The statements take `:now`, in seconds since 1970, and the numbers of `:items`, `:patrons`, `:past`
loans and `:open` loans. Each title has two copies, so an item's title is `(item_id + 1) / 2`.
"""

import time

DAY = 86400
FORTNIGHT = 14 * DAY
FIVE_YEARS = 5 * 365 * DAY


def _timestamp(seconds):
    """Return SQL that turns seconds since 1970 into a time as the tables store it."""
    return f"datetime({seconds}, 'unixepoch') || '.000000'"


def _numbers_up_to(last):
    """Return SQL for a table `numbers`, whose column `i` counts from 1 to `last`."""
    counting = f"SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < {last}"
    return f"WITH RECURSIVE numbers(i) AS ({counting})"


_INSERT_LOAN = """
    INSERT INTO loan (item_id, patron_id, lent_at, due_at, ended_at, ended_by, outcome,
        lent_by, due_reason, renewals, fine_rate, fine_period, grace_minutes, fine_cap,
        marks_delinquent)
"""
# The values from `lent_by` onwards, which are the same for every loan.
_LOAN_TERMS = "'bench', '', 0, 25, 'day', 0, 1000, 0"
_INSERT_LEDGER_ENTRY = "INSERT INTO ledger_entry (patron_id, kind, amount, loan_id, note, who, at)"
_INSERT_RESERVATION = """
    INSERT INTO reservation (patron_id, title_id, position, state, placed_at, held_item_id,
        pickup_by, on_shelf)
"""

# Past loans are spread evenly over five years, and each came back after a day. Multiplying by a
# prime scatters them among the items and patrons.
_PAST_LOAN_START = f"(:now - {DAY} - {FIVE_YEARS} + i * {FIVE_YEARS} / :past)"
_PAST_LOANS = f"""
    {_numbers_up_to(":past")} {_INSERT_LOAN}
    SELECT 1 + i * 7919 % :items, 1 + i * 104729 % :patrons,
        {_timestamp(_PAST_LOAN_START)},
        {_timestamp(f"{_PAST_LOAN_START} + {FORTNIGHT}")},
        {_timestamp(f"{_PAST_LOAN_START} + {DAY}")},
        'bench', 'returned', {_LOAN_TERMS}
    FROM numbers
"""
# Open loans are spread over the last 15 days, so one in 15 is overdue.
_OPEN_LOAN_START = f"(:now - 15 * {DAY} + i * 15 * {DAY} / :open)"
_OPEN_LOANS = f"""
    {_numbers_up_to(":open")} {_INSERT_LOAN}
    SELECT i, i,
        {_timestamp(_OPEN_LOAN_START)},
        {_timestamp(f"{_OPEN_LOAN_START} + {FORTNIGHT}")},
        NULL, NULL, NULL, {_LOAN_TERMS}
    FROM numbers
"""
# One past loan in 23 was fined, and all but the latest fines are paid.
_FINES = f"""
    {_INSERT_LEDGER_ENTRY}
    SELECT patron_id, 'fine', 75, id, '', 'bench', ended_at
    FROM loan WHERE id % 23 = 0 AND id <= :past
"""
_PAYMENTS = f"""
    {_INSERT_LEDGER_ENTRY}
    SELECT patron_id, 'payment', -75, NULL, '', 'bench', ended_at
    FROM loan WHERE id % 23 = 0 AND id <= :past * 0.97
"""
# The journal has the last year's checkouts, of which one in 500 overrode a limit.
_JOURNAL = """
    INSERT INTO journal_entry (at, who, station, action, item_id, title_id, patron_id, detail,
        overridden, authorised_by)
    SELECT lent_at, 'bench', 'desk', 'checkout', item_id, (item_id + 1) / 2, patron_id, '',
        iif(id % 500 = 0, 'limit', ''), ''
    FROM loan WHERE id > :past * 0.8
"""
# One past loan in 19 was reserved, and a tenth as many pick-ups lapsed.
_PAST_RESERVATIONS = f"""
    {_INSERT_RESERVATION}
    SELECT patron_id, (item_id + 1) / 2, 0, iif(id % 10, 'filled', 'expired'), lent_at, item_id,
        date(lent_at), 0
    FROM loan WHERE id % 19 = 0 AND id <= :past
"""
# Someone waits for one in ten of the titles whose copies are both out.
_WAITING_RESERVATIONS = f"""
    {_numbers_up_to(":open / 20")} {_INSERT_RESERVATION}
    SELECT :patrons - i, i * 10, i, 'waiting', {_timestamp(":now")}, NULL, NULL, 0
    FROM numbers
"""
# For every 50 copies out, one is set aside. One in five of those is still to be pulled.
_READY_RESERVATIONS = f"""
    {_numbers_up_to(":open / 50")} {_INSERT_RESERVATION}
    SELECT :open + i * 7, :open / 2 + i * 20, i, 'ready', {_timestamp(":now")}, :open + i * 40,
        date(:now + {FORTNIGHT}, 'unixepoch'), i % 5 > 0
    FROM numbers
"""
# A month of notices, to a quarter of those who borrowed in it.
_NOTICES = f"""
    INSERT INTO notice (fact, kind, patron_id, title_id, state, tries, error, at)
    SELECT id, 'due-soon', patron_id, (item_id + 1) / 2, iif(id % 200, 'sent', 'failed'), 1, '',
        lent_at
    FROM loan WHERE id % 4 = 0 AND lent_at > {_timestamp(f":now - 30 * {DAY}")}
"""
# None of these has an open loan, so none is among the patrons that the benchmarks lend to.
_DELINQUENT_PATRONS = "UPDATE patron SET delinquent = 1 WHERE id > :open AND id % 200 = 0"
# Without this setting, the site counts its running totals afresh.
_FORGET_TOTALS = "DELETE FROM setting WHERE key = 'totals-since'"


def write(connection, size):
    """Write the history of a site that has its titles, items and patrons, and nothing else."""
    parameters = {
        "now": int(time.time()),
        "items": size.items,
        "patrons": size.patrons,
        "past": size.past_loans,
        "open": size.on_loan,
    }
    for statement in (
        _PAST_LOANS,
        _OPEN_LOANS,
        _FINES,
        _PAYMENTS,
        _JOURNAL,
        _PAST_RESERVATIONS,
        _WAITING_RESERVATIONS,
        _READY_RESERVATIONS,
        _NOTICES,
        _DELINQUENT_PATRONS,
        _FORGET_TOTALS,
    ):
        connection.execute(statement, parameters)
