"""The tabs of Admin that hold the site's policy. Every change is a setting."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from services import BadInput
from services.basics.text import counted
from services.circulation.lending.move_due_dates import LeftBehind
from services.policy import rule_text
from services.policy.options import NONE, OPTIONS, Context
from services.reports import Value
from services.rules.loan_rule import ANY
from tui.screens.admin import notices
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import Values
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.commands import Command
from tui.widgets.field import NO_YES, Field

_CALENDAR = ("max-due-date", "closed-weekdays", "closed-dates", "opening-hours")


def tabs(screen: ListScreen) -> list[Tab]:
    editor = _Editor(screen)
    plain = {"setting": 20, "value": 0, "about": -60}
    rule_columns = {"category": 10, "kind": 10, **dict.fromkeys(rule_text.PARTS, 11)}
    rule_columns |= {"delinquent": -10, "overnight": -9}

    def changes(add: Callable[[], None], key: Callable[[ChosenRow], str]) -> list[Command]:
        return [
            Command("new", "Add one", lambda _: add(), "ctrl+n", "New"),
            Command(
                "delete",
                "Delete this one",
                lambda _: editor.remove(key(screen.row)),
                "ctrl+x",
                "Delete",
            ),
        ]

    name_agency = Command(
        "agency",
        "Name another library",
        lambda _: editor.pair("agency", "Agency", "Library"),
        "ctrl+n",
        "New agency",
    )
    require_agreement = Command(
        "agreement",
        "Require a signed agreement for a kind of item",
        lambda _: editor.pair("agreement", "Kind of item", "Good for months"),
        label="Require one",
    )
    tab = partial(Tab, verb="Edit")
    return [
        tab(
            "Rules",
            in_memory(rule_columns, editor.rules),
            commands=changes(editor.rule, _rule_key),
            open=editor.rule,
            note="The most specific wins: category and kind, then kind, then category.",
        ),
        tab(
            "Calendar",
            in_memory(plain, lambda: editor.listed(lambda key: key in _CALENDAR)),
            open=editor.setting,
            explained_by="about",
        ),
        tab(
            "Prefixes",
            in_memory({"digits": 6, "discipline": 0}, editor.prefixes),
            "No prefixes. Ctrl+N adds one",
            changes(
                lambda: editor.pair("prefix", "Digits", "Discipline"),
                lambda row: f"prefix.{row.values['digits']}",
            ),
            lambda row: editor.pair("prefix", "Digits", "Discipline", *row.values.values()),
            note="The leading digits of a five-digit barcode give its discipline.",
        ),
        tab(
            "Settings",
            in_memory(plain, lambda: editor.listed(_is_other)),
            commands=[name_agency, require_agreement],
            open=editor.setting,
            explained_by="about",
        ),
    ]


def _is_other(key: str) -> bool:
    return key not in (*_CALENDAR, *notices.WORDING, *notices.SERVER) and not key.startswith(
        ("rule.", "prefix.")
    )


def _rule_key(row: ChosenRow) -> str:
    return f"rule.{row.values['category']}.{row.values['kind']}"


class _Editor:
    def __init__(self, screen: ListScreen) -> None:
        self._screen, self._session = screen, screen.session
        self._settings = screen.session.site.settings

    def listed(self, wanted: Callable[[str], bool]) -> list[tuple[str, str, str]]:
        settings = self._settings.all(self._session.actor)
        return [(each.key, each.value, each.about) for each in settings if wanted(each.key)]

    def rules(self) -> Sequence[Sequence[Value]]:
        found = self.listed(lambda key: key.startswith("rule."))
        return [
            (*key.split(".")[1:], *(part.split("=")[1] for part in line.split()))
            for key, line, _ in found
        ]

    def prefixes(self) -> Sequence[Sequence[Value]]:
        found = self.listed(lambda key: key.startswith("prefix."))
        return [(key.removeprefix("prefix."), value) for key, value, _ in found]

    def remove(self, key: str) -> None:
        remove = partial(self._settings.set, self._session.actor, key, NONE)
        self._screen.ask(f"Delete {key}?", remove, f"Deleted {key}.")

    def setting(self, row: ChosenRow) -> None:
        key, was = row.values["setting"], row.values["value"]
        value = Field(
            "value",
            "Value",
            row.values["about"],
            was,
            replaces=key != "closed-dates" or was == NONE,
        )
        if key in OPTIONS and key != "closed-dates":
            context = Context(self._session.today, self._session.policy.month_first)
            value = replace(
                value, parse=lambda typed: OPTIONS[key].tidied(typed, context), echo=str
            )
        self._form(key, [value], lambda values: (key, values["value"]), was)

    def pair(
        self, family: str, name_label: str, value_label: str, name: str = "", was: str = NONE
    ) -> None:
        fields = [Field("value", value_label, initial="" if was == NONE else was, required=True)]
        if not name:
            fields.insert(
                0, Field("digits" if family == "prefix" else family, name_label, required=True)
            )

        def change(values: Values) -> tuple[str, str]:
            return f"{family}.{name or values[fields[0].name].strip()}", values["value"]

        self._form(f"{family} {name}".strip().capitalize(), fields, change, was)

    def rule(self, row: ChosenRow | None = None) -> None:
        base = self._session.policy.rule(ANY, ANY)
        fields = [
            Field(
                name,
                name.capitalize(),
                part.hint,
                row.values[name] if row else part.show(base),
                NO_YES if name == "delinquent" else (),
                short=True,
                replaces=True,
            )
            for name, part in rule_text.PARTS.items()
        ]
        was = " ".join(f"{each.name}={each.initial}" for each in fields) if row else NONE
        if row is None:
            fields[:0] = [
                Field(
                    "category",
                    "Patron category",
                    "student, faculty, your own word, or any",
                    ANY,
                    short=True,
                    replaces=True,
                ),
                Field(
                    "kind",
                    "Kind of item",
                    "book, dvd, equipment, your own word, or any",
                    ANY,
                    short=True,
                    replaces=True,
                ),
            ]

        def change(values: Values) -> tuple[str, str]:
            line = " ".join(f"{name}={values[name].strip() or NONE}" for name in rule_text.PARTS)
            return _rule_key(row or ChosenRow(values, {})), line

        title = "Loan rule: {category} patron, {kind} item".format_map(row.values) if row else ""
        self._form(title or "New loan rule", fields, change, was)

    def _form(
        self, title: str, fields: list[Field], change: Callable[[Values], tuple[str, str]], was: str
    ) -> None:
        screen, session = self._screen, self._session

        def save(values: Values) -> str:
            key, typed = change(values)
            try:
                saved = self._settings.set(session.actor, key, typed, was=was)
            except BadInput as error:
                if error.field not in values and "value" in values:
                    error.field = "value"
                raise
            session.policy = session.site.policy()
            return f"{key} is now {saved}"

        def saved(said: str) -> None:
            screen.notify(said)
            if session.policy.max_due_date != maximum:
                left = partial(session.site.lending.left_behind, session.actor, maximum)
                session.jobs.work(left, self._offer_to_move)

        maximum = session.policy.max_due_date
        screen.app.push_screen(Form(session, title, fields, save, saved))

    def _offer_to_move(self, left: LeftBehind) -> None:
        session = self._session
        if old := left.at_old_end:
            self._screen.ask(
                f"{left.said} Move those of {old.day} to {old.to}?",
                partial(session.site.lending.move_due, session.actor, old.day, old.to),
                lambda moved: f"Moved {counted(moved.count, 'loan')}. Ctrl+Z takes it back.",
            )
        elif left.said:
            self._screen.notify(f"Saved. {left.said} /move-due moves a day's.", severity="warning")
