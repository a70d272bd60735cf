"""The columns of a file: which holds the steps, and which hold errors."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Literal

from fracl1 import limits
from fracl1.errors import InputError, quoted
from fracl1.external.lines import BLANKS, Layout, Line, is_numeric
from fracl1.external.names import Role, role_of
from fracl1.external.numbers import read_column
from fracl1.text import one_line

StepKind = Literal["h", "n"]
STEP_KINDS: tuple[StepKind, ...] = ("h", "n")
_GROUPING = ("study", "scheme", "alpha")
_SAY_WHICH = 'add a heading such as "h error" or "n error", or give --steps h or --steps n'


@dataclass(frozen=True)
class FileColumn:
    name: str
    role: Role
    cells: tuple[tuple[Line, str], ...]
    scale: Decimal

    def numbers(self) -> list[Decimal | None]:
        values = read_column(
            self.cells,
            f"column {quoted(self.name)}" if self.name else "a column",
            whole=self.role == "n",
        )
        return values if self.scale == 1 else [value and value * self.scale for value in values]


def find_columns(layout: Layout, steps: StepKind | None) -> list[FileColumn]:
    """At least one column of steps, and at least one of errors."""
    rows = [line.cells(layout.delimiter) for line in layout.rows]
    width = max(max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in rows)
    limits.LIST_LENGTH.check(width)
    names = _names(layout, width)
    roles = [role_of(name) for name in names]
    rows = [_filled(line, row, roles, layout) for line, row in zip(layout.rows, rows, strict=True)]
    columns = [
        FileColumn(
            name,
            "other" if role == "error" and _is_remarks(cells) else role,
            tuple(zip(layout.rows, cells, strict=True)),
            layout.scale,
        )
        for name, role, cells in zip(names, roles, zip(*rows, strict=True), strict=True)
        if (any(cells) or (name and role == "error"))
        and not (not name and layout.heading and _is_index(cells))
    ]
    columns = [_carried_down(one) if one.role in _GROUPING else one for one in columns]
    if not any(column.role in ("h", "n") for column in columns):
        columns[0] = replace(columns[0], role=steps or _step_kind(columns))
    elif steps and not any(column.role == steps for column in columns):
        first = next(column for column in columns if column.role in ("h", "n"))
        columns[columns.index(first)] = replace(first, role=steps)
    if not any(column.role == "error" for column in columns):
        raise InputError('no column of errors found; head one with "error"')
    return _with_unnamed_resolved(columns)


def _names(layout: Layout, width: int) -> list[str]:
    heading = layout.heading
    if heading is None:
        return [""] * width
    names = heading.cells(layout.delimiter)
    if layout.delimiter == BLANKS and len(names) != width:
        names = re.split(r"\s{2,}|\t", heading.text)
        if len(names) < width == 2:
            names = heading.text.split(maxsplit=1)
    while len(names) > width and not names[-1]:
        names.pop()
    spare_are_empty = layout.delimiter != BLANKS or all(
        role_of(one) == "order" for one in names[width:]
    )
    if len(names) < width or not spare_are_empty:
        commas = "if those are decimal commas, separate the columns with semicolons"
        fix = commas if layout.delimiter == "," else "give each column one name without blanks"
        raise heading.refuse(
            f"{len(names)} names stand over {width} columns, which is ambiguous; {fix}"
        )
    return [one_line(name).removeprefix("'") for name in names]


def _filled(line: Line, cells: list[str], roles: list[Role], layout: Layout) -> list[str]:
    """A row with a cell for each column. Between blanks, only orders can be told to be missing."""
    missing = len(roles) - len(cells)
    if missing <= 0:
        return cells[: len(roles)]
    if layout.delimiter == BLANKS and missing == roles.count("order"):
        given = iter(cells)
        return ["" if role == "order" else next(given) for role in roles]
    optional = all(role in ("order", "other", "flag") for role in roles[len(cells) :])
    unheaded_order = (
        layout.heading is None and line == layout.rows[0] and len(cells) == 2 == missing + 1
    )
    if not optional and not unheaded_order:
        raise line.refuse(
            f"{len(cells)} cells for {len(roles)} columns is ambiguous; write - for a missing value"
        )
    return cells + [""] * missing


def _carried_down(column: FileColumn) -> FileColumn:
    """Papers name a block of rows on its first one only."""
    line, text = column.cells[0]
    if not text:
        raise line.refuse(f"{quoted(column.name)} is blank; give it on the first row of each block")
    cells = accumulate(column.cells, lambda above, cell: (cell[0], cell[1] or above[1]))
    return replace(column, cells=tuple(cells))


def _is_remarks(cells: tuple[str, ...]) -> bool:
    return not any(is_numeric(cell) or re.search(r"\d|^[#*]", cell) for cell in cells)


def _is_index(cells: tuple[str, ...]) -> bool:
    return any(cells == tuple(str(i + first) for i in range(len(cells))) for first in (0, 1))


def _step_kind(columns: list[FileColumn]) -> StepKind:
    if len(columns) < 2 or not all(is_numeric(cell) for _, cell in columns[0].cells):
        raise InputError(f"the first column does not hold the steps; {_SAY_WHICH}")
    steps, errors = columns[0].numbers(), columns[1].numbers()
    if not all(steps):
        raise InputError(
            "the first column has a zero, so it is not h or n; if the file has decimal commas, "
            "separate the columns with semicolons"
        )
    if any(step != step.to_integral_value() for step in steps if step):
        return "h"
    pairs = sorted(
        (step, error) for step, error in zip(steps, errors, strict=True) if step and error
    )
    if len(columns) > 2 and len({f"{step * error:.1e}" for step, error in pairs}) == 1:
        raise InputError(
            f"the second column may be h or an error, which is ambiguous; {_SAY_WHICH}"
        )
    levels = all(fine[0] == coarse[0] + 1 for coarse, fine in pairwise(pairs))
    if levels or pairs[-1][1] > pairs[0][1]:
        raise InputError(
            f"the first column may be h, n or a level, which is ambiguous; {_SAY_WHICH}"
        )
    return "n"


def _with_unnamed_resolved(columns: list[FileColumn]) -> list[FileColumn]:
    steps = next(column for column in columns if column.role in ("h", "n"))
    kept = [columns[0]]
    for before, column in pairwise(columns):
        if column.name or before.role != "error" or not _holds_orders(column, before, steps):
            kept.append(column)
    unnamed = [column for column in kept if column.role == "error" and not column.name]
    for number, column in enumerate(unnamed, 1):
        name = f"error {number}" if len(unnamed) > 1 else "error"
        kept[kept.index(column)] = replace(column, name=name)
    return kept


def _holds_orders(column: FileColumn, errors: FileColumn, steps: FileColumn) -> bool:
    """Whether a column without a name has the orders of the one before it."""
    stated = FileColumn("", "order", column.cells[1:], column.scale).numbers()
    pairs = zip(stated, pairwise(errors.numbers()), pairwise(steps.numbers()), strict=True)
    for order, (before, after), (coarse, fine) in pairs:
        if not (order and before and after and coarse and fine) or coarse == fine:
            return False
        if min(before, after, coarse, fine) < 0:
            return False
        computed = (before / after).ln() / (coarse / fine).ln()
        if not math.isclose(abs(order), abs(computed), abs_tol=0.06):
            return False
    return bool(stated)
