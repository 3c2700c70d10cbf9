"""Building a throwaway site with made-up staff, patrons, stock and history."""

from pathlib import Path

from services.barcodes.schemes import library_label
from services.basics import text
from services.basics.access import Actor
from services.basics.states import Role
from services.demo import helpdesk, library, sample
from services.demo.past import AGENCY, LOGIN, PASSWORD, Past, patron_code
from services.fields.patron import PatronDetails
from services.people.staff import StaffDetails
from services.site import Site
from services.store.store import Clock, system_clock

# The first digit of a library label that is on a patron's card.
_PATRON_LABEL = 2
# A preset is a kind of site, with the settings that suit it. For each, this is the function that
# adds its stock and its history.
_FILLERS = {"library": library.fill, "helpdesk": helpdesk.fill}
_UNLOCK_TIP = ("", f"F1 is help. To unlock: {LOGIN}, password {PASSWORD}")
# For each preset, the things to try. Each is a code to type, if any, and what it shows.
TIPS = {"library": (*library.TIPS, _UNLOCK_TIP), "helpdesk": (*helpdesk.TIPS, _UNLOCK_TIP)}


def build(
    path: Path, clock: Clock = system_clock, timezone: str | None = None, preset: str = "library"
) -> Site:
    """Create a demo site at `path`, and return it open. `preset` is "library" or "helpdesk".

    It is opened three times: to create it, to make its history under a clock that is set back, and
    for the caller under the real clock.
    """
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
        _add_people(site, past.clerk)
        fill(site, past)
    site = Site.open(path, clock=clock)
    site.notices.send(past.clerk)  # With no mail server, this only fills the outbox.
    return site


def _add_people(site: Site, actor: Actor) -> None:
    """Add an administrator, a clerk, and the sample patrons with a card each."""
    admin = StaffDetails(LOGIN, role=Role.ADMIN, first_name="Dana", last_name="Ortiz")
    clerk = StaffDetails("sam", role=Role.CLERK, first_name="Sam", last_name="Reyes")
    site.staff.add(actor, admin, PASSWORD)
    site.staff.add(actor, clerk, PASSWORD)
    for index, (first_name, last_name, category) in enumerate(sample.PATRONS):
        number = index + 1
        details = PatronDetails(
            code=patron_code(index),
            first_name=first_name,
            last_name=last_name,
            category=category,
            email=f"{first_name[0].lower()}{number}@example.org",
        )
        card = library_label(_PATRON_LABEL, AGENCY, number)
        site.patrons.add(actor, details, cards=[card])
