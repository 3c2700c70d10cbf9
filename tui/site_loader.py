"""Opening the site, which is the library's database, while the sign-in screen is showing.

That screen is drawn first, because opening the site is slow.
"""

import gc
import threading
from importlib import import_module
from typing import TYPE_CHECKING

from tui.station.launch_options import LaunchOptions

if TYPE_CHECKING:
    from services import Site


class SiteLoader:
    """Holds the site once it is open, and lets other threads wait for that."""

    def __init__(self, options: LaunchOptions) -> None:
        self._options = options
        # This stays None if there is no site yet, or if it could not be opened.
        self.site: Site | None = None
        self._has_finished = threading.Event()

    @property
    def is_loading(self) -> bool:
        return not self._has_finished.is_set()

    def load(self) -> "Site | None":
        """Open the site, and import all the screens. Call this away from the event loop."""
        site = self._options.open()
        import_module("tui.global_commands")  # So that no screen is waited for later.
        # What has been loaded lasts until the end, so the garbage collector need never visit it.
        gc.freeze()
        return site

    def finish(self, site: "Site | None") -> None:
        self.site = site
        self._has_finished.set()

    def wait(self) -> "Site | None":
        """Block until loading has finished, and return the site if there is one."""
        self._has_finished.wait()
        return self.site
