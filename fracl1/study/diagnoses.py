"""A sentence for each thing that a reader of the table should know."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from fracl1 import limits
from fracl1.config.model import Case
from fracl1.equations.consistency import find_mismatch
from fracl1.equations.evolution import Evolution
from fracl1.errors import Fracl1Error
from fracl1.formula.evaluate import breakpoints
from fracl1.formula.expr import Expr
from fracl1.formula.printer import to_text
from fracl1.numerics.arithmetic import DOUBLE
from fracl1.schemes.scheme import Method
from fracl1.study.caps import Cap, find_cap
from fracl1.study.orders import is_noise
from fracl1.study.remedies import remedy
from fracl1.study.result import Column, Diagnosis, Row

_LONGEST_FORMULA = 600
_SHORT = 0.2


def of_data(case: Case) -> Iterator[Diagnosis]:
    problem = case.problem
    if not isinstance(problem, Evolution) or problem.exact is None:
        return
    if "source" in problem.derived:
        source = _shown(problem.data["source"].expr)
        yield Diagnosis("derived", f"the source was derived from exact: F = {source}")
    for key in problem.conditions:
        try:
            found = None if key in problem.derived else find_mismatch(problem, problem.exact, key)
        except Fracl1Error as error:
            yield Diagnosis("derived", f"exact could not be tried against equation.{key}: {error}")
            continue
        if found:
            where = ", ".join(f"{name} = {value:.4g}" for name, value in found.point.items())
            yield Diagnosis(
                "mismatch",
                f"exact does not satisfy equation.{key}, which is {found.given:.10g}"
                f"{' at ' * bool(where)}{where} where exact needs {found.needed:.10g}; correct it, "
                f"or leave it out to get {key} = {_shown(found.derived.expr)}",
            )


def _shown(expr: Expr) -> str:
    text = to_text(expr)
    return text if len(text) <= _LONGEST_FORMULA else text[:_LONGEST_FORMULA] + " ..."


def of_conditions(case: Case) -> Iterator[Diagnosis]:
    labels: dict[str, list[str]] = {}
    for entry in case.entries:
        try:
            cap = find_cap(case, entry.method)
        except Fracl1Error:
            continue
        if cap is not None:
            sentence = (
                f"{_cause(case, entry.method, cap)}, which caps the order at "
                f"{round(float(cap.order), 4) + 0:g}; {remedy(case, entry.method, cap)}"
            )
            labels.setdefault(sentence, []).append(entry.label)
    for sentence, names in labels.items():
        yield Diagnosis("conditions", f"{', '.join(names)}: {sentence}")


def _cause(case: Case, method: Method, cap: Cap) -> str:
    if cap.power.denominator > 1:
        return (
            f"the solution is not smooth at t = 0, where it behaves like t^{float(cap.power):.4g}"
        )
    nonzero = "y" + "'" * int(cap.power) + "(0) is not 0"
    by_start = method.start == "hold" or (cap.power > 1 and method.start == "l1")
    if by_start and case.problem.is_equation:
        return f'{nonzero}, so the first step (start = "{method.start}") errs by h^{cap.power}'
    return nonzero


def of_kinks(case: Case, columns: Sequence[Column]) -> Iterator[Diagnosis]:
    """Many kinks do no harm, so one is named only where an order falls short."""
    short = [
        column.label
        for column in columns
        if column.theory and column.fitted is not None and column.fitted < column.theory - _SHORT
    ]
    if not short or case.refinement.direction == "space":
        return
    end = float(case.problem.t_end)
    for formula in (formula for formula in case.problem.data.values() if formula.text):
        with suppress(Fracl1Error):
            if times := breakpoints(formula.expr, "t", end, DOUBLE):
                yield Diagnosis(
                    "conditions",
                    f"{', '.join(short)}: {formula.place} has a step or kink at "
                    f"t = {times[0]:.4g}, which may lower the order; smooth it, or end before it",
                )
                return


def of_stability(rows: Sequence[Row]) -> Iterator[Diagnosis]:
    worst = max(rows, key=lambda row: row.instability)
    if worst.is_unstable:
        yield Diagnosis(
            "unstable",
            f"{worst.scheme} is unstable here, and multiplies errors by up to "
            f"1e{worst.instability:.0f} at n = {worst.n}; use another scheme, or far more steps "
            "in time",
        )


def of_ratios(case: Case) -> Iterator[Diagnosis]:
    ratios = [fine / coarse for coarse, fine in pairwise(case.refinement.steps)]
    if case.measure.reference == "successive" and max(ratios) > 1.01 * min(ratios):
        yield Diagnosis(
            "ratios",
            "successive differences show the true order only at a constant step ratio, and it "
            f"varies from {min(ratios):.3g} to {max(ratios):.3g}; use one ratio, or equation.exact",
        )


def of_stall(case: Case, label: str, n: int) -> Diagnosis:
    fixed, held = case.refinement.fixed, case.refinement.held
    return Diagnosis(
        "stalled",
        f"{label}: from n = {n} on, the error has stalled on that of the {fixed} "
        f'fixed steps in {held}; raise fixed, or use error.reference = "successive"',
    )


def of_round_off(columns: Sequence[Column]) -> Iterator[Diagnosis]:
    flagged = [column for column in columns if column.resolving_digits]
    if not flagged:
        return
    rows = [row for column in flagged for row in column.rows if row.flag]
    digits = max(column.resolving_digits or 0 for column in flagged)
    message = (
        f"round-off may decide the error or the printed order in {len(rows)} flagged "
        f"row{'s' * (len(rows) > 1)}; --precision {digits} would resolve that"
    )
    if max(row.n or 0 for row in rows) > limits.MULTI_STEPS.most:
        message += f" up to its limit of {limits.MULTI_STEPS.most:,} steps"
    exact = dict.fromkeys(
        column.label
        for column in flagged
        if all(is_noise(row) for row in column.rows if row.error is not None)
    )
    if exact:
        message += f", unless {', '.join(exact)} is exact for this problem"
    yield Diagnosis("round-off", message)
