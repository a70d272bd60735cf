"""The keys that lift a cap on the order. Each is tried before it is named."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from fracl1 import limits
from fracl1.config.grids import check_mesh
from fracl1.config.methods import check_start
from fracl1.config.model import Case
from fracl1.equations.evolution import Evolution
from fracl1.equations.taylor import LinearEvolution
from fracl1.errors import Fracl1Error
from fracl1.formula.printer import number_text
from fracl1.schemes.registry import names_where
from fracl1.schemes.scheme import Method
from fracl1.study.caps import Cap, find_cap

_AT_FINAL = 'error.at = "final"'


def remedy(case: Case, method: Method, cap: Cap) -> str:
    candidates = _candidates(case, method, cap)
    working = [keys for keys, new_case, new_method in candidates if _lifts(new_case, new_method)]
    if _AT_FINAL in working:
        working = [keys for keys in working if not keys.endswith(f"with {_AT_FINAL}")]
    if working:
        return "try " + ", or ".join(working)
    if cap.power.denominator > 1:
        return f"try grading, with one of {names_where(lambda scheme: scheme.graded_degree)}"
    linear = isinstance(case.problem, LinearEvolution)
    return (
        'taylor and start = "corrected" cannot lift that here, so ' * linear
        + "subtract that term from the function, or try another scheme"
    )


def _candidates(case: Case, method: Method, cap: Cap) -> Iterator[tuple[str, Case, Method]]:
    problem, theory = case.problem, case.theoretical_order(method) or cap.order
    final = replace(case, measure=replace(case.measure, at="final"))
    if method.start == "hold":
        yield 'start = "l1"', case, replace(method, start="l1")
    if isinstance(problem, LinearEvolution):
        degree = math.ceil(theory / problem.alpha) - 1
        if degree <= limits.TAYLOR_DEGREE.most:
            yield f"taylor = {degree}", case, replace(method, taylor=degree)
        keys = ['start = "corrected"'] * (method.start != "corrected") + [_AT_FINAL] * (
            case != final
        )
        yield " with ".join(keys), final, replace(method, start="corrected")
    if cap.order > 0:
        grading = Fraction(math.ceil(100 * case.refinement.grading * theory / cap.order), 100)
        graded = replace(case, refinement=replace(case.refinement, grading=grading))
        yield f"grading = {number_text(grading)}", graded, method
    if method.start != "corrected":
        yield _AT_FINAL, final, method


def _lifts(case: Case, method: Method) -> bool:
    try:
        check_mesh(method, case.refinement.grading)
        if isinstance(case.problem, Evolution):
            check_start(method, case.problem)
        return find_cap(case, method) is None
    except Fracl1Error:
        return False
