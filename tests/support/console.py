"""The real Textual app, run with no terminal and worked by keyboard.

In the text that a test types, a key with a name is written in braces, as in "{f3}". A *burst* is
a run of keys that arrive together, as those of a barcode wand do.
"""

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
from tui.terminal.keyboard_reader import InputBatch
from tui.terminal.swipes import Scan, SwipeFilter
from tui.widgets.entry import Entry

_TIME_LIMIT_SECONDS = 60
# Work passes from one queue to the next, so the app can look idle for a moment when it is not.
_QUIET_POLLS_NEEDED = 3
_NAMED_KEY_OR_CHARACTER = re.compile(r"\{([^\s{}]+|mouse [^{}]+)\}|(.)", re.S)
# In a screenshot: the width of one cell, and a piece of text with its x position and line number.
_SVG_CELL_WIDTH = 12.2
_SVG_TEXT = re.compile(r'<text [^>]* x="([\d.]+)"[^>]*-line-(\d+)\)">([^<]*)</text>')


def split_keys(text):
    """Return the keys that a text stands for: "a{f3}" gives ["a", "f3"]."""
    keys = []
    for name, character in _NAMED_KEY_OR_CHARACTER.findall(text):
        if name:
            keys.append(name)
        elif character == "\r":
            keys.append("enter")
        else:
            keys.append(character)
    return keys


class BellCountingConsole(Console):
    """The console, except that it counts its bells in place of ringing them."""

    # Textual would otherwise look for the stylesheet beside this file.
    CSS_PATH = Path(inspect.getfile(Console)).with_name(Console.CSS_PATH)
    bells = 0

    def ring(self):
        self.bells += 1


def screen_text(app):
    """Return the text that is on the screen.

    It is read back from a screenshot, which is the one public view of all the layers together.
    """
    lines = [""] * app.size.height
    for x_position, line_number, escaped_text in _SVG_TEXT.findall(app.export_screenshot()):
        row = int(line_number)
        column = round(float(x_position) / _SVG_CELL_WIDTH)
        gap = column - cell_len(lines[row])
        text = html.unescape(escaped_text).replace("\N{NO-BREAK SPACE}", " ").rstrip("\n")
        lines[row] += " " * gap + text
    return "\n".join(line.rstrip() for line in lines)


def _is_drawing(app):
    """Return whether any widget has yet to catch up with what it should show."""
    widgets = app.screen.walk_children()
    if any(node.message_queue_size for node in (app, app.screen, *widgets)):
        return True
    if any(isinstance(widget, Entry) and widget.text != widget.value for widget in widgets):
        return True
    has_empty_footer = any(isinstance(widget, Footer) and not widget.children for widget in widgets)
    return has_empty_footer and bool(app.screen.active_bindings)


def _is_working(app):
    """Return whether any input, message or background job has yet to be dealt with."""
    has_jobs = app.router.is_busy or app.jobs.reads.pending or app.jobs.files.pending
    return has_jobs or app.message_queue_size or not app.screen.ready_for("enter")


async def settle(app):
    """Wait until all work has ended, and the screen has been drawn."""
    quiet_polls = 0
    async with asyncio.timeout(_TIME_LIMIT_SECONDS):
        while quiet_polls < _QUIET_POLLS_NEEDED:
            await asyncio.sleep(0.005)
            is_busy = _is_working(app) or _is_drawing(app)
            quiet_polls = 0 if is_busy else quiet_polls + 1
            if quiet_polls == 1:
                await app.screen.wait_for_refresh()


async def finish_work(app):
    """Wait until all work has ended. It is quicker than `settle`, and waits for no drawing."""
    async with asyncio.timeout(_TIME_LIMIT_SECONDS):
        while True:
            # The queue lets this through only when the widgets have dealt with all before it.
            has_passed_queue = asyncio.Event()
            app.router.input_queue.feed([lambda: None, has_passed_queue.set])
            await has_passed_queue.wait()
            while app.router.input_queue.is_busy:
                await asyncio.sleep(0)
            if not _is_working(app):
                return
            await asyncio.sleep(0.002)


def send_together(app, text):
    """Send keys all at once, as after a stall on the line."""
    if not text:
        return
    swipe_filter = SwipeFilter()
    inputs = swipe_filter.feed(split_keys(text)) + swipe_filter.pause()
    app.post_message(KeysArrived(InputBatch(inputs, follows_pause=True)))


async def type_at(app, text):
    """Send keys all at once, and return the screen when all that they set off has happened."""
    send_together(app, text)
    await settle(app)
    return screen_text(app)


class Operator:
    """Somebody working a console. Call it with some keys, and it returns the screen's text.

    The app has an event loop of its own, which runs only while a method here is waiting for it.
    So a test can be an ordinary function, with no `await`.
    """

    def __init__(self, launch_options, size=(80, 24)):
        self._runner = asyncio.Runner()
        self._should_stop = asyncio.Event()
        self.app = BellCountingConsole(launch_options)
        has_started = asyncio.Event()

        async def run_app():
            async with self.app.run_test(size=size, notifications=True):
                # Textual finds the active app in a context variable, which later calls need too.
                self._context = contextvars.copy_context()
                has_started.set()
                await self._should_stop.wait()

        self._app_task = self._runner.get_loop().create_task(run_app())
        self._runner.run(asyncio.wait_for(has_started.wait(), _TIME_LIMIT_SECONDS))
        self.run(settle(self.app))

    def run(self, coroutine):
        """Run a coroutine on the app's event loop, and return its result."""
        return self._runner.run(coroutine, context=self._context)

    def __call__(self, text):
        """Type one burst, and return the screen when all that it set off has happened."""
        return self.run(type_at(self.app, text))

    def read_screen(self):
        """Return the screen's text, once all work has ended."""
        return self("")

    def press(self, *bursts):
        """Type each burst after a pause, without the cost of reading the screen afterwards."""

        def send_bursts():
            for burst in bursts:
                send_together(self.app, burst)

        self.do(send_bursts)

    def do(self, call):
        """Make a call on the app's event loop, and wait for all that it sets off."""
        self.app.call_soon(call)
        self.run(finish_work(self.app))

    def by_hand(self, text):
        """Type with a pause before each key, as a person does. Return the screen."""
        for key in split_keys(text):
            self.app.post_message(KeysArrived(InputBatch([key], follows_pause=True)))
        return self.read_screen()

    def key_by_key(self, code):
        """Scan as a keyboard wand does on a fast line, where each key is drawn before the next."""
        for position, key in enumerate([*code, "enter"]):
            self.app.post_message(KeysArrived(InputBatch([key], follows_pause=position == 0)))
            screen = self.read_screen()
        return screen

    def send(self, text):
        """Queue some keys, without waiting for what they set off."""
        self.app.call_soon(lambda: self.app.post_message(KeysArrived(InputBatch(split_keys(text)))))

    @property
    def chosen(self):
        """The values of the row under the cursor."""
        return self.app.screen.row.values

    def after(self, call):
        """Make a call on the app's event loop, and return the screen that results."""
        self.app.call_soon(call)
        return self.read_screen()

    def wand(self, code):
        """Scan a code with a serial wand, which types no keys. Return the screen."""
        self.app.post_message(Scanned(Scan(code)))
        return self.read_screen()

    def click(self, words, button=0):
        """Click where these words first appear on the screen. Return the screen."""
        lines = self.read_screen().splitlines()
        row = next(number for number, line in enumerate(lines) if words in line)
        text_before, _, _ = lines[row].partition(words)
        # A terminal counts from 1, and reports a press with "M" and a release with "m".
        report = f"{button} {cell_len(text_before) + 1} {row + 1}"
        return self(f"{{mouse {report} M}}{{mouse {report} m}}")

    def close(self):
        """Stop the app and its event loop."""
        self._should_stop.set()
        self._runner.get_loop().run_until_complete(self._app_task)
        self._runner.close()
