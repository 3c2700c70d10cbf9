"""The first start, which makes the site."""

from services import Actor, Site
from services.policy.presets import PRESETS
from services.site import local_zone
from tui.screens.entrance.entrance import Entrance
from tui.screens.shared.form_screen import Values
from tui.screens.shared.messages import SignedIn, SiteMade
from tui.station.jobs import Jobs
from tui.widgets import field
from tui.widgets.field import Field


class SetUpScreen(Entrance):
    DEFAULT_CSS = "SetUpScreen > FormPanel #hint { height: 4; }"

    def __init__(self, jobs: Jobs, database: str, station: str) -> None:
        presets = ". ".join(f"{name}: {each.about.lower()}" for name, each in PRESETS.items())
        fields = [
            Field("login", "Your login", "You will be the first administrator", required=True),
            *field.new_password(),
            Field("preset", "Kind of site", presets, "library", list(PRESETS)),
            Field("timezone", "Time zone", "Such as America/Chicago", local_zone(), replaces=True),
        ]
        intro = "There is no site here yet. All of this can be changed later."
        super().__init__(jobs, "Set up", fields, intro, "Make the site")
        self._database, self._station = database, station

    def save(self, values: Values) -> None:
        def create() -> tuple[Site, Actor]:
            login, password = values["login"], field.typed_twice(values)
            site = Site.create(
                self._database,
                admin=login,
                password=password,
                preset=values["preset"],
                timezone=values["timezone"],
            )
            return site, site.sign_in(login, password, self._station)

        def done(made: tuple[Site, Actor]) -> None:
            self.send(SiteMade(made[0]))
            self.send(SignedIn(made[1], is_first=True))

        self.notify("Making the site…")
        self.jobs.work(create, done, self.failed)
