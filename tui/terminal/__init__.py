"""The terminal itself: what it can show, and the bytes to and from it."""

import re
from collections.abc import Mapping


def needs_plain(environment: Mapping[str, str]) -> bool:
    if re.match(r"vt[0-9]|dumb|wy|ansi$", environment.get("TERM", "")):
        return True
    # Python swaps a C locale for C.UTF-8 in LC_CTYPE as it starts, so that value proves nothing.
    ctype = environment.get("LC_CTYPE", "")
    named = environment.get("LC_ALL") or (ctype if ctype != "C.UTF-8" else "")
    named = named or environment.get("LANG") or ctype
    return "utf8" not in named.lower().replace("-", "")
