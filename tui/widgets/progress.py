"""A line that shows how far a long job has got."""

from functools import partial

from textual.app import ComposeResult
from textual.containers import HorizontalGroup
from textual.widgets import Label, ProgressBar

from tui.station.jobs import CallOnLoop


class Progress(HorizontalGroup):
    """The name of a job's present stage, and a bar. It is hidden until it has something to show."""

    DEFAULT_CSS = "Progress { display: none; Label { margin-right: 2; } }"

    def __init__(self, post: CallOnLoop) -> None:
        """`post` takes a function from any thread, and has the event loop call it."""
        super().__init__()
        self._post = post
        self._reported_percent: int | None = None
        self._stage = Label(markup=False)
        self._bar = ProgressBar(total=100, show_eta=False)

    def compose(self) -> ComposeResult:
        yield self._stage
        yield self._bar

    def show(self, stage: str, percent: int | None = None) -> None:
        """Show the stage, with a bar if the percentage is known. Call it on the event loop."""
        if not self.is_attached:
            # The job has outlived its screen.
            return
        self.display = True
        self._bar.display = percent is not None
        self._stage.update(stage)
        self._bar.update(progress=percent or 0)

    def report(self, stage: str, fraction: float) -> None:
        """Show progress from the job's own thread, no more than once for each per cent."""
        percent = int(fraction * 100)
        if percent != self._reported_percent:
            self._reported_percent = percent
            self._post(partial(self.show, stage, percent))
