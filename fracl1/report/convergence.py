"""Error and order tables, laid out as papers do."""

from collections.abc import Iterator, Sequence

from fracl1.report.arrangement import arranged
from fracl1.report.convergence_block import convergence_block, study_heading
from fracl1.report.sheet import MARK, Sheet
from fracl1.study.phrase import Phrase
from fracl1.study.result import REFERENCE, ROUND_OFF, Result, Table

_CAUSES = {ROUND_OFF: "rounding", REFERENCE: "the converged solution's own error"}


def convergence_sheets(result: Result) -> list[Sheet]:
    return [_sheet(result, alike) for alike in _side_by_side(result.tables)]


def _side_by_side(tables: Sequence[Table]) -> Iterator[list[Table]]:
    def shape(table: Table) -> object:
        rows = [
            (one.label, one.alpha, one.norm, [row.n for row in one.rows]) for one in table.columns
        ]
        style = table.style
        return style.layout, style.steps, style.caption_latex, style.label, table.title, rows

    alike: list[Table] = []
    for table in tables:
        if alike and (table.style.layout != "orders" or shape(table) != shape(alike[0])):
            yield alike
            alike = []
        alike.append(table)
    yield alike


def _sheet(result: Result, tables: list[Table]) -> Sheet:
    first = tables[0]
    blocks = tuple(convergence_block(result, tables, plan) for plan in arranged(first))
    facts: list[Phrase] = []
    for table in tables:
        for fact in table.facts:
            shared = all(fact in other.facts for other in tables)
            facts.append(fact if shared else (f"{study_heading(table)}: ", *fact))
    notes = [table.note for table in tables if table.note]
    flags = {row.flag for table in tables for column in table.columns for row in column.rows}
    notes += [
        f"{MARK} {flag}: the digits that {cause} may decide are left out."
        for flag, cause in _CAUSES.items()
        if flag in flags
    ]
    title = first.title
    if len(result.tables) > 1 and len(tables) == 1:
        title = f"{title} ({first.name})" if title else first.name
    shown = "Orders" if first.style.layout == "orders" else "Errors and orders"
    return Sheet(
        title,
        tuple(dict.fromkeys(facts)),
        blocks,
        tuple(dict.fromkeys(notes)),
        subject=f"{shown} of convergence",
        label=first.style.label,
        caption_latex=first.style.caption_latex,
    )
