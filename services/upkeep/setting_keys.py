"""The keys by which settings are named.

A key is either an option, such as `timezone`, or a member of a family, such as `prefix.12`.
The options are listed in `services/policy/options.py`.
"""

import re
from difflib import get_close_matches
from enum import StrEnum

from services.basics import text
from services.basics.errors import BadInput
from services.policy.options import OPTIONS, checked_agency_number
from services.rules.loan_rule import ANY


class SettingFamily(StrEnum):
    """A kind of setting of which a site can have many. It is the first part of their keys."""

    # The loan rule for one category of patron and one kind of item.
    RULE = "rule"
    # The discipline, or subject, of the items whose barcodes start with certain digits.
    PREFIX = "prefix"
    # The name of the library whose labels carry a certain number.
    AGENCY = "agency"
    # The months that a signed agreement lasts, for one kind of item.
    AGREEMENT = "agreement"


_FAMILY_PATTERNS = ("rule.CATEGORY.KIND", "prefix.DIGITS", "agency.NNNN", "agreement.KIND")


def checked_key(typed: str) -> str:
    """Return the key in its usual spelling, or raise BadInput if there is no such setting."""
    key = typed.strip().lower()
    family, dot, name = key.partition(".")
    if family == SettingFamily.RULE and name.count(".") == 1:
        typed_category, typed_kind = name.split(".")
        category = text.checked_word(typed_category, "category")
        kind = text.checked_word(typed_kind, "kind")
        return f"rule.{category}.{kind}"
    if family == SettingFamily.PREFIX and dot:
        if not re.fullmatch(r"[0-9]{1,4}", name):
            raise BadInput(f"A prefix is one to four digits, not '{name}'.", "digits")
        return key
    if family == SettingFamily.AGENCY and dot:
        return f"agency.{checked_agency_number(name)}"
    if family == SettingFamily.AGREEMENT and dot:
        kind = text.checked_word(name, "kind")
        if kind == ANY:
            raise BadInput("Name a kind of item, such as agreement.equipment.", "kind")
        return f"agreement.{kind}"
    option_key = key.replace("_", "-")
    if option_key not in OPTIONS:
        raise BadInput(f"There is no setting '{typed}'. {_advice_for(option_key)}", "key")
    return option_key


def _advice_for(unknown_key: str) -> str:
    """Suggest the keys that are spelled most like this one, or else say where to find them all."""
    similar_keys = get_close_matches(unknown_key, [*OPTIONS, *_FAMILY_PATTERNS], n=2, cutoff=0.4)
    if similar_keys:
        return f"Did you mean {' or '.join(similar_keys)}?"
    return "See: circdesk settings"
