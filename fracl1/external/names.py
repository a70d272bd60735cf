"""What a column's heading says that it holds."""

import re
import unicodedata
from typing import Literal

Role = Literal["h", "n", "order", "other", "study", "scheme", "alpha", "flag", "error"]

_PATTERNS: dict[Role, str] = {
    "h": r"h[xt]?|(d|δ|∆|delta)[xt]|tau|τ|(time|space)?step|(step|mesh|grid)(size|length|width)h?",
    "n": r"[nm][xt]?|1/(h|tau|τ|dt)|(n|num|numberof|time)?(steps|intervals|cells)",
    # "Second order" names a method, and "L1 order" does not.
    "order": r"(?!(first|second|third|fourth|high|low|\d)|.*err.*order.+)"
    r"(.*(orders?|rates?|eoc|slope|ratio)|(order|rate|eoc).*)|p|q|co|ord",
    "other": r"(cpu|wall|run|elapsed)?(time)?s?(ec(ond)?s?)?|iter(ation)?s?|level|index|config",
    "study": "study",
    "scheme": "scheme|method|solver",
    "alpha": "alpha|α",
    "flag": "flag",
}


def role_of(heading: str) -> Role:
    name = unicodedata.normalize("NFKC", heading).casefold()
    name = re.sub(r"[\s_\\${}.\-]|mathbf|boldsymbol", "", name)
    for spelling in (name, re.sub(r"[(\[].*[)\]]$", "", name)):
        for role, pattern in _PATTERNS.items():
            if spelling and re.fullmatch(pattern, spelling[:100]):
                return role
    return "error"
