"""A throwaway site, with its staff and patrons."""

from pathlib import Path

from services.barcodes.schemes import library_label
from services.basics import text
from services.basics.access import Actor
from services.demo import helpdesk, library, sample
from services.demo.past import AGENCY, LOGIN, PASSWORD, Past, patron
from services.people.patrons import PatronDetails
from services.people.staff import StaffDetails
from services.site import Site
from services.store.transaction import Clock, system_clock

_FILLERS = {"library": library.fill, "helpdesk": helpdesk.fill}
_UNLOCK = ("", f"F1 is help. To unlock: {LOGIN}, password {PASSWORD}")
# For each preset, what to try: a code, and what it is.
TIPS = {"library": (*library.TIPS, _UNLOCK), "helpdesk": (*helpdesk.TIPS, _UNLOCK)}


def build(
    path: Path, clock: Clock = system_clock, timezone: str | None = None, preset: str = "library"
) -> Site:
    fill = _FILLERS[text.chosen(preset, "preset", list(_FILLERS))]
    with Site.create(
        path,
        admin="admin",
        password=PASSWORD,
        preset=preset,
        timezone=timezone,
        agency=AGENCY,
        clock=clock,
    ) as site:
        past = Past(clock(), site.policy().calendar)
    with Site.open(path, clock=lambda: past.now) as site:
        _people(site, past.clerk)
        fill(site, past)
    site = Site.open(path, clock=clock)
    site.notices.send(past.clerk)  # With no mail server, this only fills the outbox.
    return site


def _people(site: Site, actor: Actor) -> None:
    site.staff.add(actor, StaffDetails(LOGIN, "admin", "Dana", "Ortiz"), PASSWORD)
    site.staff.add(actor, StaffDetails("sam", "clerk", "Sam", "Reyes"), PASSWORD)
    for number, (first, last, category) in enumerate(sample.PATRONS):
        email = f"{first[0].lower()}{number + 1}@example.org"
        details = PatronDetails(patron(number), first, last, category, email)
        site.patrons.add(actor, details, [library_label(2, AGENCY, number + 1)])
