"""A console's launch time, and its memory over a long day."""

import time
from itertools import islice
from statistics import median

from benchmarks import sites
from benchmarks.figures import duration, figure, heading, memory_megabytes, note, ratio
from benchmarks.timed_terminal import StockTerminal, TimedTerminal
from services import reports
from tests.support.terminal import DOWN, F1, F2, F3, F7

LAUNCHES = 9
SCANS = 10_000
_PATRONS_IN_A_ROUND = 10
_LOANS_EACH = 4
# Each patron's card is scanned once, and each of their items twice: out, and back.
_SCANS_IN_A_ROUND = _PATRONS_IN_A_ROUND * (1 + 2 * _LOANS_EACH)


def launch(paths):
    """Time a launch on each site, in turn with that of a Textual app which does nothing."""
    heading("Launch to the sign-in screen, over an empty Textual app: median of nine")
    for size, path in paths.items():
        our_times = []
        empty_app_times = []
        for _ in range(LAUNCHES):
            our_times.append(_seconds_to_sign_in_screen(TimedTerminal, "--db", path))
            empty_app_times.append(_seconds_to_sign_in_screen(StockTerminal, "empty"))
        name = f"{size.name.capitalize()} site"
        ratio(name, median(our_times), median(empty_app_times), at_most=2)
        to_desk = median(_seconds_to_desk(path) for _ in range(LAUNCHES))
        note("  and on to the desk, with the password typed at once", duration(to_desk))


def _seconds_to_sign_in_screen(terminal_class, *arguments):
    began = time.perf_counter()
    with terminal_class(*arguments) as terminal:
        terminal.time_until("Sign in")
        return time.perf_counter() - began


def _seconds_to_desk(path):
    began = time.perf_counter()
    with TimedTerminal("--db", path) as terminal:
        terminal.time_until("Sign in")
        terminal.time_until("Scan a card", keys=f"{sites.LOGIN}\r{sites.PASSWORD}\r")
        return time.perf_counter() - began


def memory(path, size):
    """Work one console through three equal stretches, and see whether its memory still grows."""
    heading(f"Memory of one console, {size.name} site: {SCANS:,} scans, and every report thrice")
    items = size.free_items(seed=5)
    patrons = size.borrowers(seed=5)
    rounds_in_a_third = SCANS // 3 // _SCANS_IN_A_ROUND + 1
    megabytes = []
    with TimedTerminal("--db", path) as desk:
        desk.sign_in(sites.LOGIN, sites.PASSWORD)
        for _third in range(3):
            for _ in range(rounds_in_a_third):
                _lend_and_take_back(desk, patrons, items)
            _open_every_report(desk)
            desk.send(F2)
            megabytes.append(memory_megabytes(desk.process.pid, "VmRSS"))
    after_first, after_second, at_end = megabytes
    figure("Resident at the end, MB", at_end, at_most=120)
    note("Growth over the second third, MB", f"{after_second - after_first:.2f}")
    figure("Growth over the last third, MB", at_end - after_second, at_most=2)


def _lend_and_take_back(desk, patrons, items):
    """Scan one round: lend to the next few patrons, and then take everything back on Returns."""
    checkout_scans = []
    lent_items = []
    for patron in islice(patrons, _PATRONS_IN_A_ROUND):
        their_items = list(islice(items, _LOANS_EACH))
        checkout_scans += [patron, *their_items]
        lent_items += their_items
    keys = _as_keys(checkout_scans) + F3 + _as_keys(lent_items)
    desk.time_until(f"IN +{lent_items[-1]}", keys=keys)


def _as_keys(codes):
    return "".join(f"{code}\r" for code in codes)


def _open_every_report(desk):
    for name in reports.report_descriptions():
        desk.time_until(f"Report: {name}", keys=f"{F7}{name}\r")
        # Down waits for the list, so the help screen shows that the list has come.
        desk.time_until("Everywhere", keys=DOWN + F1)
