"""Measuring time and memory, and printing a figure beside its target."""

import re
import statistics
import time
from pathlib import Path

# The names of the figures that have missed their targets in this run.
missed = []


def heading(text):
    """Print the line that introduces a group of figures."""
    print(f"\n{text}", flush=True)


def note(name, value):
    """Print a measurement that has no target."""
    print(f"  {name:<58}{value}", flush=True)


def figure(name, value, *, at_most, detail=""):
    """Print a measurement beside its target, and add it to `missed` if it is over."""
    verdict = "ok"
    if value > at_most:
        verdict = "MISSED"
        missed.append(name)
    note(name, f"{value:.2f} (at most {at_most:g}) {verdict}   {detail}".rstrip())


def ratio(name, seconds, baseline_seconds, *, at_most):
    """Print a time as a multiple of its baseline, beside the target for that multiple."""
    detail = f"{duration(seconds)} against {duration(baseline_seconds)}"
    figure(name, seconds / baseline_seconds, at_most=at_most, detail=detail)


def device_overhead(name, reply_seconds, call_seconds):
    """Print how long a device waited for its reply, beside the service call that did the work.

    The target allows the protocol half as long again as the call, and 2 ms more.
    """
    allowed_seconds = 1.5 * call_seconds + 0.002
    figure(
        f"{name}, over 1.5 calls plus 2 ms",
        reply_seconds / allowed_seconds,
        at_most=1,
        detail=f"{duration(reply_seconds)} against a call of {duration(call_seconds)}",
    )


def duration(seconds):
    """Return a time as text, in milliseconds if it is under a second."""
    return f"{seconds * 1000:.2f} ms" if seconds < 1 else f"{seconds:.2f} s"


def timed(call, *arguments, **options):
    """Make a call, and return how many seconds it took."""
    began = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - began


def median_time(call, *arguments, runs=9):
    """Make a call several times, and return the median of the seconds that it took."""
    return statistics.median(timed(call, *arguments) for _ in range(runs))


def percentile_99(times):
    """Return the time that all but the slowest one in a hundred were within."""
    cut_points = statistics.quantiles(times, n=100, method="inclusive")
    return cut_points[-1]


def memory_megabytes(pid, field):
    """Return a process's memory: "VmRSS" for what is resident now, or "VmHWM" for its peak.

    A process that has ended, but has not yet been waited for, has none.
    """
    status = Path(f"/proc/{pid}/status").read_text()
    kibibytes = re.search(rf"{field}:\s*(\d+)", status)
    return int(kibibytes[1]) * 1024 / 1e6 if kibibytes else 0
