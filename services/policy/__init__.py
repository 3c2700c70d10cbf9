"""The site's own choices, and how each is written."""

from services.policy.site_policy import REVISION, Policy, load

__all__ = ["REVISION", "Policy", "load"]
