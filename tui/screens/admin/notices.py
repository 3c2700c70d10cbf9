"""The Notices tab of Admin: the outbox, the wording and the mail server."""

from collections.abc import Mapping

from services.notices import Round
from services.policy.options import OPTIONS
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.dialogs.slow_form import SlowForm
from tui.screens.shared.dialogs.text_viewer import TextViewer
from tui.screens.shared.form_screen import Values
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.widgets.field import Field

WORDING = {
    "site-name": "Site's name",
    **{
        key: key.removeprefix("notice-").replace("-", " ").capitalize()
        for key in OPTIONS
        if key.startswith("notice-")
    },
}
SERVER = {
    "smtp-host": "Server",
    "smtp-port": "Port",
    "smtp-security": "Security",
    "smtp-user": "User",
    "mail-from": "From address",
}


def tab(screen: ListScreen) -> Tab:
    session, site = screen.session, screen.session.site

    def edit(title: str, labels: Mapping[str, str]) -> None:
        def show(was: dict[str, str]) -> None:
            def save(values: Values) -> None:
                changed = {key: value for key, value in values.items() if value != was[key]}
                site.settings.set_all(session.actor, changed, was=was)

            fields = [
                Field(key, label, OPTIONS[key].about, was[key], replaces=key in SERVER)
                for key, label in labels.items()
            ]
            screen.app.push_screen(
                Form(session, title, fields, save, lambda _: screen.notify("Saved."))
            )

        session.jobs.work(
            lambda: {each.key: each.value for each in site.settings.all(session.actor)}, show
        )

    def preview(_: str) -> None:
        def show(text: str) -> None:
            screen.app.push_screen(
                TextViewer("Preview", [("", [("", line) for line in text.splitlines()])])
            )

        session.jobs.work(lambda: str(site.notices.preview(session.actor)), show)

    def test(_: str) -> None:
        def send(values: Values) -> None:
            site.notices.send_test(session.actor, values["email"])

        fields = [Field("email", "Send a sample to", required=True)]
        screen.app.push_screen(
            SlowForm(
                session,
                "Test",
                fields,
                send,
                lambda _: screen.notify("Sent."),
                verb="Send",
                if_left="The sample has been sent.",
            )
        )

    def send_now() -> None:
        def done(sent: Round) -> None:
            screen.notify(f"{sent}.", severity="error" if sent.failures else "information")
            screen.catch_up()

        screen.notify("Sending. You can go on with the desk meanwhile.", severity="warning")
        session.jobs.files.submit(lambda: site.notices.send(session.actor), done, screen.fail)

    def send(_: str) -> None:
        screen.app.push_screen(Question("Send the notices that are due?", send_now))

    commands = [
        Command(
            "wording", "Edit the wording", lambda _: edit("Wording", WORDING), "ctrl+e", "Wording"
        ),
        Command(
            "mail-server", "Name the server", lambda _: edit("Mail server", SERVER), label="Set up"
        ),
        Command("send", "Send those that are due", send, label="Now"),
        Command("preview", "Read a sample notice", preview),
        Command("test", "Send a sample notice", test),
    ]
    return Tab(
        "Notices",
        "outbox",
        "The outbox is empty",
        commands,
        lambda row: screen.open_row(row, "patron"),
        verb="Patron",
    )
