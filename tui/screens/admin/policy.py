"""The tabs of Admin that list the site's policy. Each shows some of its settings.

A prefix is the first digits of a barcode, which stand for a discipline (a subject). An agency is
the four digits in a 14-digit barcode that say which library issued it.
"""

from collections.abc import Callable, Sequence
from functools import partial

from services.policy import rule_text
from services.reports import Value
from tui.screens.admin import notices, policy_forms
from tui.screens.admin.policy_forms import AGENCIES, AGREEMENTS, PREFIXES
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.commands import Command
from tui.station.session import UserSession

_CALENDAR_SETTINGS = ("max-due-date", "closed-weekdays", "closed-dates", "opening-hours")

# Columns and their widths. 0 stretches, and a negative width is shown only if there is room.
_SETTING_COLUMNS = {"setting": 20, "value": 0, "about": -60}
_PREFIX_COLUMNS = {"digits": 6, "discipline": 0}
_RULE_COLUMNS = {
    "category": 10,
    "kind": 10,
    **dict.fromkeys(rule_text.PARTS, 11),
    # These two parts of a rule are given other widths, so that a narrow screen drops them first.
    "delinquent": -10,
    "overnight": -9,
}


def tabs(screen: ListScreen) -> list[Tab]:
    """Return the Rules, Calendar, Prefixes and Settings tabs."""
    return [_rules_tab(screen), _calendar_tab(screen), _prefixes_tab(screen), _settings_tab(screen)]


def _rules_tab(screen: ListScreen) -> Tab:
    def key_of(row: ChosenRow) -> str:
        return policy_forms.rule_key(row.values["category"], row.values["kind"])

    add = partial(policy_forms.add_rule, screen)
    return Tab(
        label="Rules",
        source=in_memory(_RULE_COLUMNS, partial(_rule_rows, screen.session)),
        commands=_add_and_delete_commands(screen, add=add, key_of=key_of),
        open=partial(policy_forms.edit_rule, screen),
        verb="Edit",
        note="The most specific wins: category and kind, then kind, then category.",
    )


def _calendar_tab(screen: ListScreen) -> Tab:
    rows = partial(_setting_rows, screen.session, lambda key: key in _CALENDAR_SETTINGS)
    return Tab(
        label="Calendar",
        source=in_memory(_SETTING_COLUMNS, rows),
        open=partial(policy_forms.edit_setting, screen),
        verb="Edit",
        explained_by="about",
    )


def _prefixes_tab(screen: ListScreen) -> Tab:
    def key_of(row: ChosenRow) -> str:
        return PREFIXES.key_of(row.values["digits"])

    def edit(row: ChosenRow) -> None:
        policy_forms.edit_member(screen, PREFIXES, row.values["digits"], row.values["discipline"])

    add = partial(policy_forms.add_member, screen, PREFIXES)
    return Tab(
        label="Prefixes",
        source=in_memory(_PREFIX_COLUMNS, partial(_prefix_rows, screen.session)),
        empty="No prefixes. Ctrl+N adds one",
        commands=_add_and_delete_commands(screen, add=add, key_of=key_of),
        open=edit,
        verb="Edit",
        note="The leading digits of a five-digit barcode give its discipline.",
    )


def _settings_tab(screen: ListScreen) -> Tab:
    name_agency = Command(
        "agency",
        "Name another library",
        lambda _: policy_forms.add_member(screen, AGENCIES),
        key="ctrl+n",
        label="New agency",
    )
    require_agreement = Command(
        "agreement",
        "Require a signed agreement for a kind of item",
        lambda _: policy_forms.add_member(screen, AGREEMENTS),
        label="Require one",
    )
    rows = partial(_setting_rows, screen.session, _is_on_no_other_tab)
    return Tab(
        label="Settings",
        source=in_memory(_SETTING_COLUMNS, rows),
        commands=[name_agency, require_agreement],
        open=partial(policy_forms.edit_setting, screen),
        verb="Edit",
        explained_by="about",
    )


def _add_and_delete_commands(
    screen: ListScreen, *, add: Callable[[], None], key_of: Callable[[ChosenRow], str]
) -> list[Command]:
    """Return a tab's Ctrl+N and Ctrl+X. `key_of` gives the key of the setting in a row."""

    def delete(_: str) -> None:
        policy_forms.delete_setting(screen, key_of(screen.row))

    return [
        Command("new", "Add one", lambda _: add(), key="ctrl+n", label="New"),
        Command("delete", "Delete this one", delete, key="ctrl+x", label="Delete"),
    ]


def _is_on_no_other_tab(key: str) -> bool:
    if key.startswith(("rule.", "prefix.")):
        return False
    return key not in (*_CALENDAR_SETTINGS, *notices.WORDING_SETTINGS, *notices.SERVER_SETTINGS)


def _setting_rows(
    session: UserSession, is_wanted: Callable[[str], bool]
) -> Sequence[Sequence[Value]]:
    return [
        (setting.key, setting.value, setting.about)
        for setting in session.site.settings.all(session.actor)
        if is_wanted(setting.key)
    ]


def _rule_rows(session: UserSession) -> Sequence[Sequence[Value]]:
    """Return a row for each loan rule: whom and what it is for, and then each of its parts.

    A rule's key is "rule.CATEGORY.KIND", and its value has "name=value" for every part, in order.
    """
    rows = []
    for setting in session.site.settings.all(session.actor):
        if setting.key.startswith("rule."):
            category_and_kind = setting.key.removeprefix("rule.").split(".")
            part_values = [part.split("=")[1] for part in setting.value.split()]
            rows.append((*category_and_kind, *part_values))
    return rows


def _prefix_rows(session: UserSession) -> Sequence[Sequence[Value]]:
    return [
        (setting.key.removeprefix("prefix."), setting.value)
        for setting in session.site.settings.all(session.actor)
        if setting.key.startswith("prefix.")
    ]
