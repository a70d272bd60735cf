"""One grid of errors and orders, from a table or from like tables side by side."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

from fracl1.numerics.arithmetic import Real
from fracl1.report import cells, headings
from fracl1.report.arrangement import Across, Arrangement
from fracl1.report.sheet import Block, Cell, Group
from fracl1.study.phrase import Math
from fracl1.study.result import Column, Result, Row, Table

_FIT_DECIMALS = 3
_SECONDS_DECIMALS = 4


@dataclass(frozen=True)
class _Section:
    """A line for each of the `steps`, then one for each footer."""

    across: Across
    counted: bool
    steps: Sequence[Real]
    footers: Sequence[str]

    def stub(self, as_fraction: bool) -> list[Cell]:
        show = cells.fraction_cell if as_fraction else cells.step_cell
        steps = [Cell(str(step)) if self.counted else show(step) for step in self.steps]
        return steps + [Cell(name, is_number=False) for name in self.footers]

    def body(self, column: Column, show: Callable[[Row], Cell]) -> list[Cell]:
        by_step = {_step(row, self.counted): show(row) for row in column.rows}
        return [by_step.get(step, Cell(cells.NO_VALUE)) for step in self.steps]

    def __len__(self) -> int:
        return len(self.steps) + len(self.footers)


def study_heading(table: Table) -> str:
    return table.name[:1].upper() + table.name[1:]


def is_counted(tables: Sequence[Table], together: Sequence[Sequence[Column]]) -> bool:
    """Whether n labels the rows. It does where one h would not hold for a whole row."""
    rows = [row for columns in together for column in columns for row in column.rows]
    if any(row.n is None for row in rows):
        return False
    is_spectral = any(one.is_spectral for columns in together for one in columns)
    if is_spectral or any(row.h is None for row in rows):
        return True
    for columns in together:
        lengths = {tuple(row.h for row in column.rows) for column in columns}
        counts = {tuple(row.n for row in column.rows) for column in columns}
        if len(lengths) > len(counts) or any(len(set(one)) < len(one) for one in lengths):
            return True
    return any((table.style.steps or table.label) == "n" for table in tables)


def _step(row: Row, counted: bool) -> Real:
    return (row.n if counted else row.h) or 0


def convergence_block(result: Result, tables: Sequence[Table], plan: Arrangement) -> Block:
    together = [
        [table.columns[place] for table in tables for place in across.values()]
        for _, across in plan.sections
    ]
    counted = is_counted(tables, together)
    has_theory = any(column.theory is not None for columns in together for column in columns)
    sections = []
    for (_, across), columns in zip(plan.sections, together, strict=True):
        steps = {_step(row, counted) for column in columns for row in column.rows}
        footers = ["theory"] * has_theory + ["fit"]
        sections.append(_Section(across, counted, sorted(steps, reverse=not counted), footers))

    keys = list(dict.fromkeys(key for section in sections for key in section.across))
    last_norm = dict(keys)
    groups = []
    for heading, norm in keys:
        named = list(_columns(result, tables, sections, (heading, norm)))
        if norm == last_norm[heading]:
            named += _seconds(tables, sections, (heading, norm))
        groups.append(Group(heading, *zip(*named, strict=True)))

    as_fraction = tables[0].style.steps == "fraction"
    stub = [cell for section in sections for cell in section.stub(as_fraction)]
    step = headings.step_heading(tables, counted)
    if not plan.down:
        return Block(Group("", (step,), (stub,)), tuple(groups), len(footers), plan.caption)
    names = [
        cell
        for (name, _), section in zip(plan.sections, sections, strict=True)
        for cell in [name, *[Cell()] * (len(section) - 1)]
    ]
    starts = tuple(accumulate(map(len, sections[:-1])))
    return Block(Group("", (plan.down, step), (names, stub)), tuple(groups), sections=starts)


_Key = tuple[str | Math, str]
_Named = tuple[str | Math, list[Cell]]


def _down(
    table: Table,
    sections: Sequence[_Section],
    key: _Key,
    show: Callable[[Row], Cell],
    footer: Callable[[Column, str], Cell] = lambda column, name: Cell(),
) -> list[Cell]:
    shown = []
    for section in sections:
        if key in section.across:
            column = table.columns[section.across[key]]
            shown += section.body(column, show) + [footer(column, one) for one in section.footers]
        else:
            shown += [Cell()] * len(section)
    return shown


def _columns(
    result: Result, tables: Sequence[Table], sections: Sequence[_Section], key: _Key
) -> Iterator[_Named]:
    for table in tables:
        style, name = table.style, study_heading(table) if len(tables) > 1 else "Order"
        order = partial(cells.order_cell, style=style)
        orders = _down(table, sections, key, order, partial(_summary, style.order_decimals))
        if style.layout == "orders":
            yield headings.with_norm(name, table, key[1]), orders
        else:
            errors = _down(table, sections, key, partial(cells.error_cell, style=style))
            yield from [(headings.error_heading(result, table, key[1]), errors), (name, orders)]


def _summary(decimals: int, column: Column, name: str) -> Cell:
    if name == "theory":
        return cells.short(column.theory, 6)
    return cells.fixed(column.fitted, min(_FIT_DECIMALS, decimals))


def _seconds(tables: Sequence[Table], sections: Sequence[_Section], key: _Key) -> Iterator[_Named]:
    for table in tables:
        rows = (row for column in table.columns for row in column.rows)
        if table.style.time and any(row.seconds is not None for row in rows):
            name = f"{study_heading(table)} " * (len(tables) > 1) + "CPU (s)"
            yield name, _down(table, sections, key, _seconds_cell)


def _seconds_cell(row: Row) -> Cell:
    return cells.fixed(row.seconds, _SECONDS_DECIMALS)
