"""The console's two colour themes, and the reading of a widget's stylesheet."""

from pathlib import Path

from textual.theme import Theme

# The usual theme. Each colour is exactly one of a terminal's 256, and so takes few bytes to send.
THEME = Theme(
    name="circdesk",
    primary="#5fafd7",
    secondary="#5f87af",
    accent="#d787d7",
    success="#87d787",
    warning="#ffd75f",
    error="#ff5f5f",
    foreground="#dadada",
    background="#1c1c1c",
    surface="#262626",
    panel="#303030",
    variables={
        "text-primary": "#5fafd7",
        "text-accent": "#d787d7",
        "text-success": "#87d787",
        "text-warning": "#ffd75f",
        "text-error": "#ff5f5f",
        "border-blurred": "#585858",
    },
)
# The theme for terminals with 16 colours or none. It keeps the terminal's own foreground and
# background, because there is no knowing whether that background is light or dark.
SIXTEEN_COLOUR_THEME = Theme(
    name="circdesk-16",
    ansi=True,
    primary="ansi_cyan",
    accent="ansi_magenta",
    success="ansi_green",
    warning="ansi_yellow",
    error="ansi_red",
    foreground="ansi_default",
    background="ansi_default",
    variables={
        "ansi-background": "ansi_default",
        "ansi-foreground": "ansi_default",
        "border": "ansi_cyan",
        "border-blurred": "ansi_default",
        "block-cursor-background": "ansi_default",
        "block-cursor-text-style": "reverse",
        "scrollbar-background": "ansi_default",
    },
)


def stylesheet(module_file: str) -> str:
    """Return the text of the .tcss file that lies beside a module and has the same name.

    Give it to a widget as `DEFAULT_CSS`, which Textual parses only when it is first needed.
    """
    return Path(module_file).with_suffix(".tcss").read_text(encoding="utf-8")
