"""Help, the command palette and the choice of theme. The first two are made from the commands."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from textual.app import App

from services import DeskError
from tui.screens.shared.base_screen import BaseScreen
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.palette import Palette
from tui.screens.shared.dialogs.text_viewer import Section, TextViewer
from tui.screens.shared.messages import RunCommand
from tui.station.commands import Command, without_duplicates
from tui.station.session import UserSession
from tui.terminal import keys

_DESK_BASICS = (
    ("To lend", "Scan the card, then each item. That is all."),
    ("No card", "Type part of the name, Enter, and choose."),
    ("To take back", "Press F3, then scan each item."),
    ("A bell", "Read the last row. STOP means it was not done."),
    ("^ in the footer", "Hold Ctrl. ^Z is Ctrl+Z."),
)


class _AvailableCommands(NamedTuple):
    """The commands that the user can run just now."""

    on_this_screen: list[Command]
    # The global ones, apart from any that this screen has its own version of.
    others: list[Command]


def commands(app: App[Any], session: UserSession) -> list[Command]:
    """Return the commands that open help and the palette and, for staff, choose a theme."""

    def command(
        name: str, about: str, show: Callable[[App[Any], UserSession], None], key: str = ""
    ) -> Command:
        # Each opens on top of the present screen, so a half-filled form is still there after it.
        return Command(name, about, lambda _: show(app, session), key=key, keeps_forms=True)

    all_commands = [
        command("help", "Keys and commands", _toggle_help, key="f1"),
        command("palette", "Find any command", _toggle_palette, key="ctrl+p"),
    ]
    if session.is_staff:
        # The choice is kept in the staff member's record. A patron has nowhere to keep one.
        all_commands.append(command("theme", "Choose your colours", _choose_theme))
    return all_commands


def _available_commands(app: App[Any], session: UserSession) -> _AvailableCommands:
    own = without_duplicates(app.screen.commands) if isinstance(app.screen, BaseScreen) else []
    own_names = {command.name for command in own}
    others = [
        command
        for command in without_duplicates(session.global_commands)
        if command.name not in own_names
    ]
    return _AvailableCommands(
        on_this_screen=[command for command in own if session.may_see(command)],
        others=[command for command in others if session.may_see(command)],
    )


def _toggle_help(app: App[Any], session: UserSession) -> None:
    if isinstance(app.screen, TextViewer) and app.screen.heading == "Help":
        app.screen.dismiss()
        return
    available = _available_commands(app, session)
    sections: list[Section] = []
    if session.is_staff:
        sections.append(("At the desk", _DESK_BASICS))
    if available.on_this_screen:
        sections.append(("On this screen", _help_rows(available.on_this_screen)))
    sections.append(("Everywhere", _help_rows(available.others)))
    app.push_screen(TextViewer("Help", sections))


def _help_rows(listed: Sequence[Command]) -> list[tuple[str, str]]:
    return [(f"{keys.label(command.key):<7}{command.usage}", command.about) for command in listed]


def _toggle_palette(app: App[Any], session: UserSession) -> None:
    if isinstance(app.screen, Palette):
        app.screen.dismiss()
        return

    def run_or_begin(command: Command) -> None:
        """Run the chosen command or, if it needs an argument, start it on the typing line."""
        if not command.needs_argument:
            app.post_message(RunCommand(command))
        elif isinstance(app.screen, CommandLineScreen):
            app.screen.begin(command)
        else:
            app.notify(f"Type it at the desk: {command.usage}", severity="warning")

    available = _available_commands(app, session)
    offered = [
        command
        for command in (*available.on_this_screen, *available.others)
        if command.name != "palette"
    ]
    app.push_screen(Palette(offered, run_or_begin, "Find a command"))


def _choose_theme(app: App[Any], session: UserSession) -> None:
    """Offer the themes. The choice is stored, and so follows this person to any desk."""
    if app.ansi_color:
        raise DeskError("Themes need a terminal with 256 colours.")

    def use_theme(name: str, _argument: str) -> None:
        app.theme = name
        keep_theme = partial(session.site.staff.save_theme, session.actor, name)
        session.jobs.run_while_input_waits(
            keep_theme, done=lambda _: app.notify(f"Your theme is now {name}.")
        )

    themes = [
        Command(name, "Dark" if theme.dark else "Light", partial(use_theme, name), keeps_forms=True)
        for name, theme in sorted(app.available_themes.items())
    ]
    app.push_screen(
        Palette(themes, lambda chosen: app.post_message(RunCommand(chosen)), "Find a theme")
    )
