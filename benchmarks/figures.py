"""Printing a figure beside its target."""

import statistics
import time

missed = []


def heading(text):
    print(f"\n{text}", flush=True)


def note(name, value):
    print(f"  {name:<58}{value}", flush=True)


def figure(name, value, at_most, detail=""):
    if value > at_most:
        missed.append(name)
    verdict = "ok" if value <= at_most else "MISSED"
    note(name, f"{value:.2f} (at most {at_most:g}) {verdict}   {detail}".rstrip())


def ratio(name, ours, baseline, at_most):
    figure(name, ours / baseline, at_most, f"{ms(ours)} against {ms(baseline)}")


def ms(seconds):
    return f"{seconds * 1000:.2f} ms" if seconds < 1 else f"{seconds:.2f} s"


def timed(call, *arguments):
    began = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - began


def percentile_99(times):
    return statistics.quantiles(times, n=100, method="inclusive")[98]
