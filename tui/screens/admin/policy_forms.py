"""The forms that change the site's policy. Each saves one setting, which is a key and some text.

Most keys are fixed, such as "max-due-date". Others belong to a family, to which a site adds
members: "prefix.12" is one, and so is the loan rule "rule.student.book".

`NONE` is the text of a setting that has no value, and saving it deletes a member of a family. The
end of term is "max-due-date", the latest day on which a loan can be due.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

from services import BadInput
from services.basics.text import counted
from services.circulation.lending.move_due_dates import LeftBehind
from services.policy import rule_text
from services.policy.options import NONE, OPTIONS, DateContext
from services.rules.loan_rule import ANY
from services.upkeep.setting_keys import SettingFamily
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import ChosenRow
from tui.widgets.field import NO_YES, Field


class EditableFamily(NamedTuple):
    """The settings whose keys begin with one word, and how a form asks for one of them."""

    word: SettingFamily
    # The name and label of the field for the rest of the key.
    member_field: str
    member_label: str
    value_label: str

    def key_of(self, member: str) -> str:
        return f"{self.word}.{member}"


PREFIXES = EditableFamily(
    SettingFamily.PREFIX, member_field="digits", member_label="Digits", value_label="Discipline"
)
AGENCIES = EditableFamily(
    SettingFamily.AGENCY, member_field="agency", member_label="Agency", value_label="Library"
)
AGREEMENTS = EditableFamily(
    SettingFamily.AGREEMENT,
    member_field="agreement",
    member_label="Kind of item",
    value_label="Good for months",
)


class _SettingChange(NamedTuple):
    key: str
    text: str


def rule_key(category: str, kind: str) -> str:
    """Return the key of the loan rule for this category of patron and this kind of item."""
    return f"rule.{category}.{kind}"


def delete_setting(screen: ListScreen, key: str) -> None:
    """Ask whether to delete a loan rule, or a member of another family, and do so if told to."""
    session = screen.session
    delete = partial(session.site.settings.set, session.actor, key, NONE)
    screen.ask(f"Delete {key}?", delete, f"Deleted {key}.")


def edit_setting(screen: ListScreen, row: ChosenRow) -> None:
    """Open the form for the setting in a row of the Calendar or Settings tab."""
    session = screen.session
    key = row.values["setting"]
    old_text = row.values["value"]
    # The closed dates are a list, so typing adds to those that are there.
    is_list = key == "closed-dates"
    value_field = Field(
        "value",
        "Value",
        hint=row.values["about"],
        initial=old_text,
        replaces=not is_list or old_text == NONE,
    )
    if key in OPTIONS and not is_list:
        # The value is checked as it is typed, and shown as it will be stored.
        context = DateContext(session.today, session.policy.month_first)
        value_field = replace(
            value_field, parse=lambda typed: OPTIONS[key].tidied(typed, context), echo=str
        )
    _open_form(
        screen,
        heading=key,
        fields=[value_field],
        read_change=lambda values: _SettingChange(key, values["value"]),
        old_text=old_text,
    )


def add_member(screen: ListScreen, family: EditableFamily) -> None:
    """Open the form for a new setting of a family, which asks for its name and its value."""

    def read_change(values: FormValues) -> _SettingChange:
        member = values[family.member_field].strip()
        return _SettingChange(family.key_of(member), values["value"])

    fields = [
        Field(family.member_field, family.member_label, required=True),
        Field("value", family.value_label, required=True),
    ]
    heading = family.word.capitalize()
    _open_form(screen, heading=heading, fields=fields, read_change=read_change, old_text=NONE)


def edit_member(screen: ListScreen, family: EditableFamily, member: str, old_text: str) -> None:
    """Open the form for the value of one setting of a family."""
    initial = "" if old_text == NONE else old_text
    _open_form(
        screen,
        heading=f"{family.word} {member}".capitalize(),
        fields=[Field("value", family.value_label, initial=initial, required=True)],
        read_change=lambda values: _SettingChange(family.key_of(member), values["value"]),
        old_text=old_text,
    )


def add_rule(screen: ListScreen) -> None:
    """Open the form for a new loan rule, filled in from the rule for any patron and any item."""

    def read_change(values: FormValues) -> _SettingChange:
        return _SettingChange(rule_key(values["category"], values["kind"]), _rule_text(values))

    def scope_field(name: str, label: str, examples: str) -> Field:
        hint = f"{examples}, your own word, or any"
        return Field(name, label, hint=hint, initial=ANY, short=True, replaces=True)

    general_rule = screen.session.policy.rule(ANY, ANY)
    parts = {name: part.show(general_rule) for name, part in rule_text.PARTS.items()}
    fields = [
        scope_field("category", "Patron category", examples="student, faculty"),
        scope_field("kind", "Kind of item", examples="book, dvd, equipment"),
        *_rule_fields(parts),
    ]
    heading = "New loan rule"
    _open_form(screen, heading=heading, fields=fields, read_change=read_change, old_text=NONE)


def edit_rule(screen: ListScreen, row: ChosenRow) -> None:
    """Open the form for the loan rule in a row of the Rules tab."""
    category = row.values["category"]
    kind = row.values["kind"]
    parts = {name: row.values[name] for name in rule_text.PARTS}
    _open_form(
        screen,
        heading=f"Loan rule: {category} patron, {kind} item",
        fields=_rule_fields(parts),
        read_change=lambda values: _SettingChange(rule_key(category, kind), _rule_text(values)),
        old_text=_rule_text(parts),
    )


def _rule_fields(parts: FormValues) -> list[Field]:
    """Return a field for each part of a loan rule, such as its period, holding these values."""
    return [
        Field(
            name,
            name.capitalize(),
            hint=part.hint,
            initial=parts[name],
            choices=NO_YES if name == "delinquent" else (),
            short=True,
            replaces=True,
        )
        for name, part in rule_text.PARTS.items()
    ]


def _rule_text(parts: FormValues) -> str:
    """Return a loan rule as it is stored: "name=value" for each part, with spaces between."""
    return " ".join(f"{name}={parts[name].strip() or NONE}" for name in rule_text.PARTS)


def _open_form(
    screen: ListScreen,
    *,
    heading: str,
    fields: list[Field],
    read_change: Callable[[FormValues], _SettingChange],
    old_text: str,
) -> None:
    """Open a form that saves the one setting that `read_change` makes of its values.

    Saving is refused if the setting is no longer `old_text`, as somebody else has changed it.
    """
    session = screen.session
    old_end_of_term = session.policy.max_due_date

    def save(values: FormValues) -> str:
        change = read_change(values)
        try:
            stored = session.site.settings.set(session.actor, change.key, change.text, was=old_text)
        except BadInput as error:
            # An error that names no field of this form is shown beside the value.
            if error.field not in values and "value" in values:
                error.field = "value"
            raise
        session.policy = session.site.policy()
        return f"{change.key} is now {stored}"

    def confirm(message: str) -> None:
        screen.notify(message)
        if session.policy.max_due_date != old_end_of_term:
            _offer_to_move_loans(screen, old_end_of_term)

    screen.app.push_screen(Form(session, heading=heading, fields=fields, save=save, done=confirm))


def _offer_to_move_loans(screen: ListScreen, old_end_of_term: date | None) -> None:
    """Offer to move the loans that are due at the old end of term, now that it has changed.

    Changing the setting moves no loan, so this also says which loans have kept their dates.
    """
    session = screen.session
    lending = session.site.lending

    def offer(left_behind: LeftBehind) -> None:
        move = left_behind.at_old_end
        if move:
            screen.ask(
                f"{left_behind.summary} Move those of {move.day} to {move.to}?",
                partial(lending.move_due, session.actor, move.day, move.to),
                lambda moved: f"Moved {counted(moved.count, 'loan')}. Ctrl+Z takes it back.",
            )
        elif left_behind.summary:
            screen.notify(
                f"Saved. {left_behind.summary} /move-due moves a day's.", severity="warning"
            )

    session.jobs.run_while_input_waits(
        partial(lending.left_behind, session.actor, old_end_of_term), offer
    )
