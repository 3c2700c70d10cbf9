"""How much work the long tests do, which the variable CIRCDESK_EFFORT chooses.

`make test` uses `everyday`, `.ci/run` uses `full`, and `make soak` uses `soak`.
"""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """The amounts of work at one level of effort."""

    # Whether a table of cases runs whole on PostgreSQL, or only its first case.
    # On SQLite it always runs whole.
    every_case_on_postgresql: bool
    # How many times a desk is killed in the middle of a run of scans, on each engine.
    kills: int
    # How many days of random input are typed at a real console.
    random_days: int
    # How many random histories are compared with the model of lending, on each engine.
    lending_model_runs: int
    # How many random histories of bookings are checked, on each engine.
    booking_model_runs: int
    # How many scans are sent in one burst while the screens change.
    scans_in_a_burst: int


EFFORTS = {
    "everyday": Effort(
        every_case_on_postgresql=False,
        kills=6,
        random_days=6,
        lending_model_runs=4,
        booking_model_runs=1,
        scans_in_a_burst=120,
    ),
    "full": Effort(
        every_case_on_postgresql=True,
        kills=20,
        random_days=12,
        lending_model_runs=15,
        booking_model_runs=3,
        scans_in_a_burst=120,
    ),
    "soak": Effort(
        every_case_on_postgresql=True,
        kills=500,
        random_days=100,
        lending_model_runs=100,
        booking_model_runs=20,
        scans_in_a_burst=10_000,
    ),
}
EFFORT = EFFORTS[os.environ.get("CIRCDESK_EFFORT", "everyday")]
