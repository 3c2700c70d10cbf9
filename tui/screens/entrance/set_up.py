"""The first start, which makes the site: a new database, with its first administrator."""

from typing import NamedTuple

from services import Actor, Site
from services.policy.presets import PRESETS
from services.site import local_zone
from tui.screens.entrance.entrance import Entrance
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.messages import SignedIn, SiteMade
from tui.station.jobs import Jobs
from tui.widgets import field
from tui.widgets.field import Field


class _NewSite(NamedTuple):
    site: Site
    first_admin: Actor


class SetUpScreen(Entrance):
    """Asks for the first administrator and the kind of site, makes it, and signs them in."""

    DEFAULT_CSS = "SetUpScreen > FormPanel #hint { height: 4; }"

    def __init__(self, jobs: Jobs, database: str, station: str) -> None:
        about_presets = ". ".join(
            f"{name}: {preset.about.lower()}" for name, preset in PRESETS.items()
        )
        fields = [
            Field("login", "Your login", hint="You will be the first administrator", required=True),
            *field.new_password(),
            Field(
                "preset",
                "Kind of site",
                hint=about_presets,
                initial="library",
                choices=list(PRESETS),
            ),
            Field(
                "timezone",
                "Time zone",
                hint="Such as America/Chicago",
                initial=local_zone(),
                replaces=True,
            ),
        ]
        intro = "There is no site here yet. All of this can be changed later."
        super().__init__(jobs, "Set up", fields=fields, intro=intro, verb="Make the site")
        self._database = database
        self._station = station

    def save(self, values: FormValues) -> None:
        def make_site() -> _NewSite:
            password = field.typed_twice(values)
            site = Site.create(
                self._database,
                admin=values["login"],
                password=password,
                preset=values["preset"],
                timezone=values["timezone"],
            )
            return _NewSite(site, site.sign_in(values["login"], password, self._station))

        def enter_site(new: _NewSite) -> None:
            self.send(SiteMade(new.site))
            self.send(SignedIn(new.first_admin, is_first=True))

        self.notify("Making the site…")
        self.jobs.run_while_input_waits(make_site, done=enter_site, failed=self.failed)
