"""Somebody at a desk that has no screen."""

from services.barcodes.keystrokes import Keystrokes
from services.barcodes.takes import Place, ScanRefusal, Takes
from services.desk.commands import COMMANDS


class Clerk:
    """Somebody who works a `Desk` as the console would, with each line arriving in one burst."""

    def __init__(self, world, actor=None):
        self.world = world
        self.desk = world.desk(actor)
        # The rows that the last call brought.
        self.rows = []

    def __call__(self, *lines):
        """Enter scans, and commands that begin with /. Return the tags of their rows."""
        self.rows = []
        for line in lines:
            if line.startswith("/"):
                self._enter_command(line)
            else:
                self._keep_rows(self.desk.scan(line, self.world.clock()))
        return " ".join(row.tag for row in self.rows)

    @property
    def last_row_text(self):
        """All the text of the last row."""
        last_row = self.rows[-1]
        return " ".join((last_row.text, *last_row.more))

    @property
    def open_patron(self):
        """The ID of the open patron, or None."""
        account = self.desk.view.account
        return account.patron.code if account else None

    def _enter_command(self, line):
        """Run a command, unless a wand seems to have typed a code into it that it does not take."""
        now = self.world.clock()
        name, _, argument = line.removeprefix("/").partition(" ")
        takes = COMMANDS[name].takes
        # The only pause is the one before the first key.
        keys = Keystrokes(line, pauses=frozenset({0}))
        detection = self._keep_rows(self.desk.examine(keys, takes, now)).detection
        if detection.scan:
            if detection.scan != argument:
                # A command takes a scan only as the whole of its argument.
                takes = Takes.NOTHING
            refusal = ScanRefusal(f"/{name} was not done", "Scan it again")
            place = Place(takes, refusal, can_be_left=True)
            reply = self._keep_rows(self.desk.receive_stray_scan(detection.scan, place, now))
            if not reply.accepted_code:
                return
        self._keep_rows(self.desk.command(name, argument, now))
        if detection.may_be_a_card:
            self._keep_rows(self.desk.doubt_typing(now))

    def _keep_rows(self, reply):
        self.rows += reply.rows
        return reply
