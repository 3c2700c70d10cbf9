"""The Notices tab of Admin: the outbox of e-mails to patrons, their wording, and the server."""

from collections.abc import Mapping
from functools import partial

from services.notices import NoticeTally
from services.policy.options import OPTIONS
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.dialogs.slow_form import SlowForm
from tui.screens.shared.dialogs.text_viewer import TextViewer
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.widgets.field import Field

# The settings that each of this tab's two forms edits, with their labels.
WORDING_SETTINGS = {
    "site-name": "Site's name",
    **{
        key: key.removeprefix("notice-").replace("-", " ").capitalize()
        for key in OPTIONS
        if key.startswith("notice-")
    },
}
SERVER_SETTINGS = {
    "smtp-host": "Server",
    "smtp-port": "Port",
    "smtp-security": "Security",
    "smtp-user": "User",
    "mail-from": "From address",
}


def tab(screen: ListScreen) -> Tab:
    """Return the Notices tab, whose rows are the outbox."""

    def edit_wording(_: str) -> None:
        _edit_settings(screen, "Wording", WORDING_SETTINGS)

    def edit_server(_: str) -> None:
        _edit_settings(screen, "Mail server", SERVER_SETTINGS)

    def ask_to_send(_: str) -> None:
        question = Question("Send the notices that are due?", partial(_send_due_notices, screen))
        screen.app.push_screen(question)

    commands = [
        Command("wording", "Edit the wording", edit_wording, key="ctrl+e", label="Wording"),
        Command("mail-server", "Name the server", edit_server, label="Set up"),
        Command("send", "Send those that are due", ask_to_send, label="Now"),
        Command("preview", "Read a sample notice", lambda _: _show_sample(screen)),
        Command("test", "Send a sample notice", lambda _: _send_sample(screen)),
    ]
    return Tab(
        label="Notices",
        source="outbox",
        empty="The outbox is empty",
        commands=commands,
        open=lambda row: screen.open_row(row, "patron"),
        verb="Patron",
    )


def _edit_settings(screen: ListScreen, heading: str, label_of_setting: Mapping[str, str]) -> None:
    """Read these settings as they are now, and open one form that edits them all."""
    session = screen.session
    settings = session.site.settings

    def read_values() -> dict[str, str]:
        return {setting.key: setting.value for setting in settings.all(session.actor)}

    def save(old_values: dict[str, str], values: FormValues) -> None:
        changed = {key: value for key, value in values.items() if value != old_values[key]}
        settings.set_all(session.actor, changed, was=old_values)

    def open_form(old_values: dict[str, str]) -> None:
        fields = [
            Field(
                key,
                label,
                hint=OPTIONS[key].about,
                initial=old_values[key],
                replaces=key in SERVER_SETTINGS,
            )
            for key, label in label_of_setting.items()
        ]
        form = Form(
            session,
            heading=heading,
            fields=fields,
            save=partial(save, old_values),
            done=lambda _: screen.notify("Saved."),
        )
        screen.app.push_screen(form)

    session.jobs.run_while_input_waits(read_values, open_form)


def _show_sample(screen: ListScreen) -> None:
    session = screen.session

    def show(text: str) -> None:
        # The viewer takes headed sections of labelled lines, and a notice has neither.
        unlabelled_lines = [("", line) for line in text.splitlines()]
        screen.app.push_screen(TextViewer("Preview", [("", unlabelled_lines)]))

    session.jobs.run_while_input_waits(
        lambda: str(session.site.notices.preview(session.actor)), show
    )


def _send_sample(screen: ListScreen) -> None:
    """Ask for an address and send a sample notice to it, which tests the mail server."""
    session = screen.session
    form = SlowForm(
        session,
        heading="Test",
        fields=[Field("email", "Send a sample to", required=True)],
        save=lambda values: session.site.notices.send_test(session.actor, values["email"]),
        done=lambda _: screen.notify("Sent."),
        verb="Send",
        if_left="The sample has been sent.",
    )
    screen.app.push_screen(form)


def _send_due_notices(screen: ListScreen) -> None:
    """Send the notices in the background, so that a slow mail server holds up no scan."""
    session = screen.session

    def report(outcome: NoticeTally) -> None:
        screen.notify(f"{outcome}.", severity="error" if outcome.failures else "information")
        screen.catch_up()

    screen.notify("Sending. You can go on with the desk meanwhile.", severity="warning")
    session.jobs.files.submit(lambda: session.site.notices.send(session.actor), report, screen.fail)
