"""The real Textual app, headless, worked by keyboard. Keys are written in braces: "{f3}"."""

import asyncio
import contextvars
import html
import inspect
import re
from pathlib import Path

from rich.cells import cell_len
from textual.widgets import Footer

from tui.app import Console
from tui.station.wands import Scanned
from tui.terminal.driver import KeysArrived
from tui.terminal.keyboard_reader import Read
from tui.terminal.swipes import Scan, SwipeFilter
from tui.widgets.entry import Entry

_CELL_WIDTH = 12.2
_SVG_TEXT = re.compile(r'<text [^>]* x="([\d.]+)"[^>]*-line-(\d+)\)">([^<]*)</text>')


def keys(text):
    return [
        name or {"\r": "enter"}.get(char, char)
        for name, char in re.findall(r"\{([^\s{}]+|mouse [^{}]+)\}|(.)", text, re.S)
    ]


class Watched(Console):
    CSS_PATH = Path(inspect.getfile(Console)).with_name(Console.CSS_PATH)
    bells = 0

    def ring(self):
        self.bells += 1


def screen_text(app):
    """Read back from a picture, which is the one public view of all the layers together."""
    lines = [""] * app.size.height
    for x, y, text in _SVG_TEXT.findall(app.export_screenshot()):
        gap = round(float(x) / _CELL_WIDTH) - cell_len(lines[int(y)])
        lines[int(y)] += " " * gap + html.unescape(text).replace("\xa0", " ").rstrip("\n")
    return "\n".join(line.rstrip() for line in lines)


def _is_drawing(app):
    widgets = app.screen.walk_children()
    return (
        any(each.message_queue_size for each in (app, app.screen, *widgets))
        or any(isinstance(each, Entry) and each.text != each.value for each in widgets)
        or (
            any(isinstance(each, Footer) and not each.children for each in widgets)
            and bool(app.screen.active_bindings)
        )
    )


def _is_working(app):
    jobs = app.jobs
    has_jobs = app.router.is_busy or jobs.reads.pending or jobs.files.pending
    return has_jobs or app.message_queue_size or not app.screen.ready_for("enter")


async def settle(app):
    """Wait until all work has ended, and the screen has been drawn."""
    quiet_polls = 0
    async with asyncio.timeout(60):
        while quiet_polls < 3:
            await asyncio.sleep(0.005)
            is_busy = _is_working(app) or _is_drawing(app)
            quiet_polls = 0 if is_busy else quiet_polls + 1
            if quiet_polls == 1:
                await app.screen.wait_for_refresh()


async def finish_work(app):
    """Wait until all work has ended. It is quicker than `settle`, and waits for no drawing."""
    async with asyncio.timeout(60):
        while True:
            # The gate lets this through only when the widgets have dealt with all before it.
            has_passed_gate = asyncio.Event()
            app.router.input_queue.feed([lambda: None, has_passed_gate.set])
            await has_passed_gate.wait()
            while app.router.input_queue.is_busy:
                await asyncio.sleep(0)
            if not _is_working(app):
                return
            await asyncio.sleep(0.002)


def send_together(app, text):
    """Send keys all at once, as after a stall on the line."""
    swipes = SwipeFilter()
    if text:
        inputs = swipes.feed(keys(text)) + swipes.pause()
        app.post_message(KeysArrived(Read(inputs, follows_pause=True)))


async def type_at(app, text):
    """Send keys all at once, and return the screen when all that they set off has happened."""
    send_together(app, text)
    await settle(app)
    return screen_text(app)


class Operator:
    def __init__(self, start, size=(80, 24)):
        self._runner, self._stop = asyncio.Runner(), asyncio.Event()
        self.app, started = Watched(start), asyncio.Event()

        async def run():
            async with self.app.run_test(size=size, notifications=True):
                self._context = contextvars.copy_context()
                started.set()
                await self._stop.wait()

        self._running = self._runner.get_loop().create_task(run())
        self._runner.run(asyncio.wait_for(started.wait(), 60))
        self.run(settle(self.app))

    def run(self, waiting):
        return self._runner.run(waiting, context=self._context)

    def __call__(self, text):
        return self.run(type_at(self.app, text))

    def press(self, *bursts):
        """Type each burst after a pause, without the cost of reading the screen afterwards."""
        self.do(lambda: [send_together(self.app, burst) for burst in bursts])

    def do(self, call):
        """Make a call on the app's event loop, and wait for all that it sets off."""
        self.app.call_soon(call)
        self.run(finish_work(self.app))

    def by_hand(self, text):
        """Type with a pause before each key, as a person does."""
        for key in keys(text):
            self.app.post_message(KeysArrived(Read([key], follows_pause=True)))
        return self("")

    def key_by_key(self, code):
        """Scan as a keyboard wand does on a fast line, where each key is drawn before the next."""
        for position, key in enumerate([*code, "enter"]):
            self.app.post_message(KeysArrived(Read([key], follows_pause=position == 0)))
            shown = self("")
        return shown

    def send(self, text):
        """Without waiting for what it sets off."""
        self.app.call_soon(lambda: self.app.post_message(KeysArrived(Read(keys(text)))))

    @property
    def chosen(self):
        """The values of the row under the cursor."""
        return self.app.screen.row.values

    def after(self, call):
        self.app.call_soon(call)
        return self("")

    def wand(self, code):
        self.app.post_message(Scanned(Scan(code)))
        return self("")

    def click(self, words, button=0):
        y, line = next((y, each) for y, each in enumerate(self("").splitlines()) if words in each)
        where = f"{button} {cell_len(line[: line.index(words)]) + 1} {y + 1}"
        return self(f"{{mouse {where} M}}{{mouse {where} m}}")

    def close(self):
        self._stop.set()
        self._runner.get_loop().run_until_complete(self._running)
        self._runner.close()
