"""Starting points for a new site. Each is only a list of settings, and all can be changed.

`rule.CATEGORY.KIND` is the loan rule for one category of patron and one kind of item. `prefix.20`
names the discipline of the five-digit labels that start with 20. `options.py` describes the rest.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """A description of one kind of site, and its settings as an administrator would type them."""

    about: str
    settings: dict[str, str]


PRESETS = {
    "library": Preset(
        "14-day loans, fines and reserve queues",
        {
            "rule.any.any": "period=14d limit=5 renewals=2 fine=0.25/day cap=10.00",
            "rule.faculty.any": "limit=8",
            "blacklist-at": "50.00",
        },
    ),
    "textbooks": Preset(
        "Free loans until the end of term",
        {
            "rule.any.any": "period=term delinquent=yes",
            "nightly-delinquency": "yes",
            "prefix.20": "English",
            "prefix.30": "Mathematics",
        },
    ),
    "helpdesk": Preset(
        "Equipment by the hour, the rest for a week",
        {
            "rule.any.any": "period=7d fine=5.00/day cap=price",
            "rule.any.equipment": "period=4h",
            "pickup-days": "1",
            "usual-kind": "equipment",
        },
    ),
}
