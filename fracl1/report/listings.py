"""The reports of `weights`, `solve` and `schemes`."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from textwrap import wrap

import numpy as np

from fracl1.config.model import Case
from fracl1.numerics.arithmetic import Array
from fracl1.report import cells
from fracl1.report.sheet import Block, Cell, Group, Report, Sheet, single, text_block
from fracl1.report.terminal import WIDTH
from fracl1.schemes.scheme import Scheme
from fracl1.study.facts import equality, of_solution
from fracl1.study.phrase import Math, Phrase
from fracl1.study.solution import Solution

_WEIGHT_DIGITS = 13
_SOLUTION_DIGITS = 9


def _listing(
    title: str,
    facts: tuple[Phrase, ...],
    keys: Mapping[str, Array],
    columns: Sequence[tuple[str, Array]],
    digits: int,
) -> Report:
    def sheets() -> list[Sheet]:
        stub = Group(
            "",
            tuple(Math(name, name) for name in keys),
            tuple([cells.short(value) for value in values.tolist()] for values in keys.values()),
        )
        shown = tuple(
            single(name, [Cell(cells.scientific(value, digits)) for value in values.tolist()])
            for name, values in columns
        )
        return [Sheet(title, facts, (Block(stub, shown),))]

    everything = [*keys.items(), *columns]
    return Report(
        sheets,
        [name for name, _ in everything],
        lambda: zip(*(values.tolist() for _, values in everything), strict=True),
    )


def weights_report(
    alpha: Fraction, n: int, weights: Mapping[str, Array], digits: int | None
) -> Report:
    scaling = ", without the scheme's scale factor and power of h."
    facts = (("The weight of y[n-k] for ", equality("alpha", alpha), f", n = {n}{scaling}"),)
    shown = digits - 3 if digits else _WEIGHT_DIGITS
    return _listing("", facts, {"k": np.arange(n + 1)}, list(weights.items()), shown)


def solution_report(title: str, case: Case, solution: Solution) -> Report:
    keys = {"t": solution.t}
    if solution.x is not None:
        keys = {"t": solution.t.repeat(len(solution.x)), "x": np.tile(solution.x, len(solution.t))}
    exact = [] if solution.exact is None else [("exact", solution.exact)]
    columns = [(name, values.ravel()) for name, values in [*exact, *solution.values.items()]]
    shown = max(case.digits - 7, 3) if case.digits else _SOLUTION_DIGITS
    return _listing(title, of_solution(case), keys, columns, shown)


def schemes_report(schemes: Sequence[Scheme]) -> Report:
    header = ("name", "order", "summary", "conditions", "options", "source")
    records = [
        (one.name, _order(one), one.summary, one.conditions, _options(one), one.source)
        for one in schemes
    ]

    def sheets() -> list[Sheet]:
        return [Sheet("Schemes", (), (text_block(header, records),))]

    def lines() -> Iterator[str]:
        for name, order, summary, conditions, options, source in records:
            yield f"{name:12}order {order}"
            for text in (summary, f"needs {conditions}", options and f"takes {options}", source):
                yield from (" " * 12 + line for line in wrap(text, WIDTH - 12))

    return Report(sheets, header, lambda: records, lines=lines)


def _order(scheme: Scheme) -> str:
    return f"{scheme.order}" + f" ({scheme.solver_order} in a solver)" * bool(scheme.solver_order)


def _options(scheme: Scheme) -> str:
    offered = {
        "grading": scheme.graded_degree,
        "corrected start": scheme.correction,
        "expansion": scheme.expansion,
    }
    return ", ".join(name for name, present in offered.items() if present)
