"""Our two themes, and each widget's stylesheet."""

from pathlib import Path

from textual.theme import Theme

# Each is one of the 256 colours exactly, and so takes few bytes to send.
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
# For terminals with 16 colours or none. Whether their background is light or dark is not known.
TERMINALS_OWN = Theme(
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
    """The one beside that module. As `DEFAULT_CSS` it is parsed only when first needed."""
    return Path(module_file).with_suffix(".tcss").read_text(encoding="utf-8")
