"""The lines of a file, split into a heading and rows of cells."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal

from fracl1 import limits
from fracl1.errors import InputError, located, quoted
from fracl1.external.names import role_of
from fracl1.formula.tokens import read_figure

BLANKS = " "
_DELIMITERS = ("\t", ";", "|", "&", ",", BLANKS)
_COMMENT = re.compile(r'"?(#+|%+|!|//)\s*')
_DECORATION = re.compile(r"\\\\|\\(hline|toprule|midrule|bottomrule|end\{\w+\})|^[\[(]+|\]+,?$")
_REMARK = re.compile(r"(?<=\d)[ \t]+(?:[#!]|%\s*\w).*")
_LABELLED = re.compile(r"(?<!\w)([^\W\d][^=:,;\d]{0,40}\w{0,9})\s*[=:]\s*([^\s=:;]*[^\s=:,;])")
_NUMERIC = re.compile(
    r"[$]?[-+−]?[.,]?\d[\d.,'\u00a0\u202f]*"
    r"(?:[edq]?[-+−]?\d+|\s*(?:[*×x·/^]|\\times|\\cdot)[-+−\d\s^{}()⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)?[$]?"
    r"|[-+]?(nan|inf)",
    re.IGNORECASE,
)
_FOOTER = re.compile(r"(theory|theoretical|expected|fit|average|mean)[\w ]{0,9}:?", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"[\d.eEdD+-]*\d\s+-?\d")
_LONGEST_NUMBER = 1100
_NO_ROWS = "no rows of numbers found; give a column of h or n and one of errors"


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    is_comment: bool = False

    def cells(self, delimiter: str) -> list[str]:
        if delimiter == BLANKS:
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', self.text)]
        text = self.text.strip("| ") if delimiter == "|" else self.text
        return [
            cell.strip()
            for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        ]

    def refuse(self, reason: str) -> InputError:
        return InputError(f"line {self.number}, {quoted(self.text)}: {reason}")


@dataclass(frozen=True)
class Layout:
    """`scale` is the common factor that MATLAB prints above a matrix."""

    delimiter: str
    heading: Line | None
    rows: tuple[Line, ...]
    scale: Decimal
    warnings: tuple[str, ...]


def is_numeric(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _NUMERIC.fullmatch(cell) is not None


def names_steps(cells: list[str]) -> bool:
    return any(role_of(cell) in ("h", "n") for cell in cells if not is_numeric(cell))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-–—*")]
    numbers = sum(map(is_numeric, filled))
    return (
        numbers >= 2 and 2 * numbers > len(filled) - 2 * (numbers > 3) and not names_steps(filled)
    )


def _lines(text: str) -> list[Line]:
    lines = []
    for number, raw in enumerate(text.split("\n"), 1):
        with located(f"line {number}"):
            limits.TABLE_LINES.check(number)
            limits.LINE_LENGTH.check(len(raw))
        line = _DECORATION.sub("", raw.strip(" \u00a0")).strip(" ")
        # Rules and rows of empty cells hold no letter or digit.
        if not re.search(r"\w", line) or re.fullmatch(r'"?sep=."?', line, re.IGNORECASE):
            continue
        if comment := _COMMENT.match(line):
            lines.append(Line(number, line[comment.end() :], is_comment=True))
        else:
            lines.append(Line(number, _REMARK.sub("", line) if line[0].isdigit() else line))
    return lines


def _unlabelled(lines: list[Line]) -> list[Line]:
    """Lines such as "n = 10, error = 1e-3" as a heading and rows."""
    found = [(line, _LABELLED.findall(line.text)) for line in lines if not line.is_comment]
    found = [(line, pairs) for line, pairs in found if names_steps([name for name, _ in pairs])]
    rows = [(line, {name.strip(): value for name, value in pairs}) for line, pairs in found]
    names = list(dict.fromkeys(name for _, row in rows for name in row))
    if len(names) < 2 or any(len(pairs) != len(dict(pairs)) for _, pairs in found):
        raise InputError(_NO_ROWS)
    limits.LIST_LENGTH.check(len(names))
    cells = [Line(line.number, ";".join(row.get(name, "") for name in names)) for line, row in rows]
    return [Line(0, ";".join(names)), *cells]


def _delimiter(lines: list[Line]) -> str | None:
    texts = [line for line in lines if not line.is_comment][:200]

    def score(delimiter: str) -> int:
        split = (line.cells(delimiter) for line in texts if delimiter in line.text)
        # Commas on both sides of "1 0" are decimal ones.
        whole = (one for one in split if delimiter != "," or not any(map(_TWO_NUMBERS.match, one)))
        return sum(sum(map(is_numeric, cells)) for cells in whole if _is_data(cells))

    # A decimal comma splits numbers into more of them, so any other delimiter that works wins.
    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    return next((one for one in _DELIMITERS if scores[one] > 0.45 * max(scores.values())), None)


def find_layout(text: str) -> Layout:
    lines = _lines(text)
    delimiter = _delimiter(lines) or _delimiter(lines := _unlabelled(lines))
    if delimiter is None:
        raise InputError(_NO_ROWS)
    plain = [line for line in lines if not line.is_comment]
    first = next(line for line in plain if _is_data(line.cells(delimiter)))
    above = lines[: lines.index(first)]
    heading = _heading(above, delimiter, len(first.cells(delimiter)))
    scale, rows, ignored = Decimal(1), [], list[Line]()
    # Where rows start with a name, a word such as "fit" may be one.
    starts_with_number = is_numeric(next(filter(None, first.cells(delimiter))))
    for line in plain:
        cells = [cell for cell in line.cells(delimiter) if cell]
        factor = read_figure(line.text[:-1]) if line.text.endswith("*") else None
        if factor is not None:
            scale = factor
        elif line.number < (heading or first).number or line == heading or not cells:
            continue
        elif heading and line.text == heading.text:
            raise line.refuse("a second table starts here; give each its own file")
        elif starts_with_number and _FOOTER.fullmatch(cells[0]):
            ignored.append(line)
        elif _is_data(cells) or is_numeric(cells[0]):
            if ignored and any(character.isdigit() for character in ignored[-1].text):
                raise ignored[-1].refuse(
                    "this is not a row of numbers; correct it, or start it with #"
                )
            rows.append(line)
        else:
            ignored.append(line)
    warnings = [
        f"line {one.number}, {quoted(one.text)}, is not a row and was left out" for one in ignored
    ]
    return Layout(delimiter, heading, tuple(rows), scale, tuple(warnings))


def _heading(above: list[Line], delimiter: str, width: int) -> Line | None:
    """numpy writes the heading as a comment, and others put a title above it."""
    candidates = [
        (line, line.cells(delimiter)) for line in reversed(above) if "=" not in line.text[:3]
    ]
    for line, cells in candidates:
        if names_steps(cells[:4] if line.is_comment else cells) and not _is_sentence(
            line, cells, width
        ):
            return line
    for line, cells in candidates[:1]:
        is_text = not is_numeric(cells[0]) and not re.search(r"=|\*$", line.text)
        if is_text and not line.is_comment and len(cells) == width:
            return line
    return None


def _is_sentence(line: Line, cells: list[str], width: int) -> bool:
    return "=" in cells or len(cells) < 2 or (line.is_comment and len(cells) > 2 * width)
