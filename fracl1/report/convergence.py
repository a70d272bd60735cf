"""Error and order tables, laid out as papers do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fracl1.report import cells
from fracl1.report.sheet import MARK, Block, Cell, Group, Sheet, single
from fracl1.study.facts import equality
from fracl1.study.phrase import Math, Phrase
from fracl1.study.result import Column, Table

_FIT_DECIMALS = 3


@dataclass(frozen=True)
class Panel:
    """The columns that are shown side by side, each with its heading."""

    caption: Phrase
    columns: tuple[tuple[str | Math, Column], ...]


def panels(table: Table) -> list[Panel]:
    """A list of α runs across the page for one scheme, and down the page for several."""
    alphas = list(dict.fromkeys(column.alpha for column in table.columns))
    labels = {column.label for column in table.columns}
    if len(alphas) == 1:
        return [Panel((), tuple((column.label, column) for column in table.columns))]
    if len(labels) == 1:
        headed = tuple((equality("alpha", one.alpha or 0), one) for one in table.columns)
        if len({tuple(row.h for row in column.rows) for column in table.columns}) == 1:
            return [Panel((f"Scheme: {labels.pop()}",), headed)]
    return [
        Panel(
            (equality("alpha", alpha or 0),),
            tuple((column.label, column) for column in table.columns if column.alpha == alpha),
        )
        for alpha in alphas
    ]


def convergence_sheets(tables: Sequence[Table]) -> list[Sheet]:
    return [_sheet(alike, named=len(tables) > 1) for alike in _side_by_side(tables)]


def _side_by_side(tables: Sequence[Table]) -> Iterator[list[Table]]:
    def shape(table: Table) -> object:
        rows = [(one.label, one.alpha, [row.n for row in one.rows]) for one in table.columns]
        return table.style.layout, table.title, rows

    alike: list[Table] = []
    for table in tables:
        if alike and (table.style.layout != "orders" or shape(table) != shape(alike[0])):
            yield alike
            alike = []
        alike.append(table)
    yield alike


def _sheet(tables: list[Table], named: bool) -> Sheet:
    first = tables[0]
    blocks = tuple(_block(tables, together) for together in zip(*map(panels, tables), strict=True))
    facts: list[Phrase] = []
    for table in tables:
        for fact in table.facts:
            shared = all(fact in other.facts for other in tables)
            facts.append(fact if shared else (f"{_heading(table)}: ", *fact))
    notes = [table.note for table in tables if table.note]
    if any(row.flag for table in tables for column in table.columns for row in column.rows):
        notes.append(f"{MARK} round-off: the digits that rounding may decide are left out.")
    title = first.title
    if named and len(tables) == 1:
        title = f"{title} ({first.name})" if title else first.name
    return Sheet(title, tuple(dict.fromkeys(facts)), blocks, tuple(dict.fromkeys(notes)))


def _heading(table: Table) -> str:
    return table.name[0].upper() + table.name[1:]


def _block(tables: list[Table], together: Sequence[Panel]) -> Block:
    columns = [column for panel in together for _, column in panel.columns]
    has_theory = any(column.theory is not None for column in columns)
    footers = ["theory"] * has_theory + ["fit"]

    def orders(table: Table, column: Column) -> list[Cell]:
        fit = cells.fixed(column.fitted, min(_FIT_DECIMALS, table.style.order_decimals))
        theory = [cells.short(column.theory, 6)] * has_theory
        return [*(cells.order_cell(row, table.style) for row in column.rows), *theory, fit]

    groups = []
    for alike in zip(*(panel.columns for panel in together), strict=True):
        (heading, column), style = alike[0], tables[0].style
        ordered = [orders(table, one) for table, (_, one) in zip(tables, alike, strict=True)]
        if style.layout == "orders":
            names = tuple(map(_heading, tables)) if len(tables) > 1 else ("Order",)
            groups.append(Group(heading, names, tuple(ordered)))
        else:
            errors = [cells.error_cell(row, style) for row in column.rows] + [Cell()] * len(footers)
            groups.append(Group(heading, ("Error", "Order"), (errors, *ordered)))

    same_steps = len({tuple(row.h for row in column.rows) for column in columns}) == 1
    label = "h" if same_steps and all(table.label == "h" for table in tables) else "n"
    stub = [cells.step_cell(row.h) if label == "h" else Cell(str(row.n)) for row in columns[0].rows]
    stub += [Cell(name, is_number=False) for name in footers]
    return Block(single(Math(label, label), stub), tuple(groups), len(footers), together[0].caption)
