"""The gate under stock widgets, with nothing else of ours."""

import asyncio

from textual import events
from textual.app import App
from textual.screen import ModalScreen
from textual.widgets import Input

from tui.terminal.input_queue import InputQueue, Typed


class Asking(ModalScreen):
    BINDINGS = (("ctrl+s", "save"),)

    def compose(self):
        yield from (Input(), Input())

    def action_save(self):
        self.app.saved.append(tuple(each.value for each in self.query(Input)))
        self.dismiss()


class Stock(App):
    BINDINGS = (("f5", "ask"),)

    def __init__(self):
        super().__init__()
        self.saved, self.never = [], asyncio.Event()

    def compose(self):
        yield Input()

    def action_ask(self):
        self.push_screen(Asking())

    def on_input_submitted(self, message):
        self.saved.append(message.value)
        message.input.clear()

    async def release(self, given):
        if isinstance(given, Typed):
            self.focused.insert_text_at_cursor(given.text)
        elif callable(given):
            given()
        else:
            await self.on_event(events.Key(given, None))
        return True


def through_the_gate(inputs, patience=5.0):
    async def run():
        app, done = Stock(), asyncio.Event()
        async with app.run_test():
            input_queue = InputQueue(app, app.release, lambda _: False, patience)
            app.run_worker(input_queue.run())
            input_queue.feed([*inputs(app), done.set])
            await asyncio.wait_for(done.wait(), 60)
            app.never.set()
        return app.saved

    return asyncio.run(run())


def test_a_burst_across_screens_does_what_slow_typing_would():
    rounds = [("f5", *f"a{n}", "tab", *f"b{n}", "ctrl+s", *f"c{n}", "enter") for n in range(8)]
    saved = through_the_gate(lambda _: [key for keys in rounds for key in keys])
    assert saved == [each for n in range(8) for each in ((f"a{n}", f"b{n}"), f"c{n}")]


def test_a_widget_that_never_answers_stops_nothing():
    def inputs(app):
        line, seen = app.query_one(Input), app.saved.append
        return [lambda: line.call_later(app.never.wait), *"ab", lambda: seen(line.value)]

    assert through_the_gate(inputs, patience=0.1) == ["ab"]
