"""The numbers in a column, with decimal commas and thousands marks told apart."""

import re
from collections.abc import Sequence
from decimal import Decimal

from fracl1.errors import InputError, located, quoted
from fracl1.external.lines import Line
from fracl1.formula.tokens import read_figure

_MISSING = re.compile(r"[-–—*]*|n/?a", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,'\s]\d{3})+")
_POWER_OR_RATIO = re.compile(
    r"(?:(?P<top>\d{1,9})/)?(?P<base>\d{1,9})(?:\^[{(]?(?P<power>-?\d{1,2})[})]?)?"
)


def read_column(
    cells: Sequence[tuple[Line, str]], name: str, *, whole: bool = False
) -> list[Decimal | None]:
    texts = [text.strip("$ ") for _, text in cells]
    if whole and any(text.isdigit() for text in texts):
        # Beside plain whole numbers, 1,280 and 1.280 are 1280.
        texts = [re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text for text in texts]
    with_comma = [line for (line, _), text in zip(cells, texts, strict=True) if "," in text]
    if with_comma and any("." in text for text in texts):
        raise with_comma[0].refuse(f"{name} has both points and commas; use one decimal mark")
    return [_number(line, text, name) for (line, _), text in zip(cells, texts, strict=True)]


def _number(line: Line, text: str, name: str) -> Decimal | None:
    if _MISSING.fullmatch(text) and not text.startswith("**"):
        return None
    with located(f"line {line.number}"):
        value = read_figure(text.replace(",", "."))
    if value is None and (match := _POWER_OR_RATIO.fullmatch(text.replace("−", "-"))):
        power = Decimal(match["base"]) ** int(match["power"] or 1) if int(match["base"]) else None
        value = Decimal(match["top"]) / power if match["top"] and power else power
    if value is None:
        raise line.refuse(f"{quoted(text)} in {name} is not a finite number; correct or remove it")
    if value and abs(value.adjusted()) > 300:
        raise InputError(f"line {line.number}: past the limit of 1e-300 to 1e300; rescale it")
    return value
