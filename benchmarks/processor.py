"""The processor time of a checkout and a return, beside that of each earlier release.

Each version runs in a worker process of its own. They take turns at the same small batches of
loans, so a change in the machine's speed falls on all of them alike.
"""

import json
from contextlib import ExitStack
from itertools import islice
from statistics import fmean
from subprocess import PIPE

from benchmarks.figures import heading, ratio
from benchmarks.release import kept_release, usual_site_of
from tests.support.releases import THIS_VERSION

ROUNDS = 50
LOANS_IN_A_ROUND = 20
# The most time that this version may take, as a multiple of each release's.
TARGETS = {"857cc61": 0.5, "dc97315": 1.1}

# For each line of loans that it reads, this writes a line of timings. Every version runs it, so it
# uses only what the first release had.
_WORKER = """
import json, sys, time
from services import Actor, Site

def processor_seconds(call, *arguments):
    began = time.process_time()
    call(Actor("bench", "", "admin", "bench", 1), *arguments)
    return time.process_time() - began

with Site.open(sys.argv[1]) as site:
    for line in sys.stdin:
        timings = []
        for patron, item in json.loads(line):
            checkout = processor_seconds(site.lending.checkout, patron, item)
            take_back = processor_seconds(site.lending.take_back, item)
            timings.append({"Checkout": checkout, "Return": take_back})
        print(json.dumps(timings), flush=True)
"""


class Worker:
    """A process in which one version of circdesk lends items, and takes them back."""

    def __init__(self, process):
        self._process = process
        self._timings = []

    def lend_and_take_back(self, loans):
        """Time a checkout and a return for each (patron, item), and wait until all are done."""
        print(json.dumps(loans), file=self._process.stdin, flush=True)
        self._timings += json.loads(self._process.stdout.readline())

    def mean_seconds(self, call):
        """Return the mean processor time so far of a "Checkout" or of a "Return"."""
        return fmean(timing[call] for timing in self._timings)


def run(path, size):
    """Compare this version with each release in `TARGETS`, all in one run."""
    call_count = ROUNDS * LOANS_IN_A_ROUND
    heading(f"Processor time over each release's: {call_count} calls, {LOANS_IN_A_ROUND} in turn")
    with ExitStack() as processes:

        def start_worker(version, site_path):
            process = version.start_python(_WORKER, site_path, stdin=PIPE, stdout=PIPE)
            return Worker(processes.enter_context(process))

        ours = start_worker(THIS_VERSION, path)
        baselines = {}
        for commit in TARGETS:
            release = kept_release(commit, path.parent)
            baselines[commit] = start_worker(release, usual_site_of(release))

        loans = size.possible_loans(seed=10)
        for _ in range(ROUNDS):
            batch = list(islice(loans, LOANS_IN_A_ROUND))
            for worker in (ours, *baselines.values()):
                worker.lend_and_take_back(batch)

    for commit, baseline in baselines.items():
        for call in ("Checkout", "Return"):
            ratio(
                f"{call}, over release {commit}'s",
                ours.mean_seconds(call),
                baseline.mean_seconds(call),
                at_most=TARGETS[commit],
            )
