"""How the solution's behaviour at t = 0 caps a method's order.

A term t^p can cap the order at a value that scaling gives. Whether a method suffers from it is
found by trying the method on t^p alone, so no scheme is known here by name.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from fracl1.config.model import Case, ErrorMeasure, Refinement
from fracl1.equations.problem import Problem
from fracl1.equations.scalar import Relaxation
from fracl1.errors import Fracl1Error
from fracl1.formula.expr import TIME
from fracl1.formula.named import Formula
from fracl1.formula.series import expand
from fracl1.schemes.scheme import Method
from fracl1.study.solves import sizes_from, solves_for

# A smaller loss of order is not worth a sentence.
_MARGIN = Fraction(1, 25)
_TRIAL_STEPS = (128, 256)
_MOST_POWERS = 5


@dataclass(frozen=True)
class Cap:
    power: Fraction
    order: Fraction


def find_cap(case: Case, method: Method) -> Cap | None:
    """Raises where the solution's form near 0 cannot be worked out."""
    theory = case.theoretical_order(method)
    if theory is None or case.refinement.direction == "space":
        return None
    final = case.measure.at == "final"
    form = case.problem.near_origin(method, final)
    if form.is_opaque:
        return None
    highest = theory / case.refinement.grading + case.problem.alpha
    series = expand(form, "t", highest, _MOST_POWERS)
    # A logarithm shows as a remainder just below a simple power.
    logarithmic = 0 < series.order.limit_denominator(10**4) - series.order < 1e-8
    for power in [*series.terms, *[series.order] * logarithmic]:
        order = _scaling_order(case, power) * case.refinement.grading
        # The corrected start is built for the powers that smooth data gives.
        corrected = final and method.start == "corrected" and (power - case.problem.alpha) % 1 == 0
        if power > 0 and order < theory - _MARGIN and not corrected:
            problem = case.problem
            model = Relaxation if problem.is_equation else type(problem)
            plain = replace(method, taylor=None, start_steps=min(method.start_steps, 8))
            observed = _trial_order(
                model, problem.alpha, power, plain, case.refinement.grading, case.measure
            )
            if observed < (order + theory) / 2:
                return Cap(power, order)
    return None


def _scaling_order(case: Case, power: Fraction) -> Fraction:
    problem = case.problem
    if problem.is_equation:
        at_first_node, at_fixed_time = power, power + 1 - problem.alpha
    else:
        at_fixed_time = power + 1
        at_first_node = power - problem.alpha if problem.operator == "derivative" else at_fixed_time
    if case.measure.at == "final":
        return at_fixed_time
    averaged = case.measure.norm == "l2" and not problem.has_space
    return min(at_fixed_time, at_first_node + Fraction(averaged, 2))


@lru_cache(maxsize=256)
def _trial_order(
    model: type[Problem],
    alpha: Fraction,
    power: Fraction,
    method: Method,
    grading: Fraction,
    measure: ErrorMeasure,
) -> float:
    """Infinite where the method reproduces t^p."""
    data = {"exact" if model.is_equation else "function": Formula(TIME**power, "a power of t")}
    problem = model(alpha, {"t_end": Fraction(1), "lambda": Fraction(0)}, data).completed()
    refinement = Refinement("time", _TRIAL_STEPS, grading=grading)
    case = Case(problem, (), refinement, replace(measure, reference="exact"), None)
    try:
        coarse, fine = sizes_from(case, [solve() for solve in solves_for(case, method)])
    except Fracl1Error:
        # The method needs a value or a slope at 0 that t^p does not have.
        return -math.inf
    if not coarse or not fine or not coarse.error or fine.error <= 100 * fine.noise:
        return math.inf
    return math.log2(float(coarse.error) / float(fine.error))
