"""A user's own scheme, from formulas for its weights."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from fracl1.errors import InputError
from fracl1.formula.expr import substitute
from fracl1.formula.functions import STEP_FUNCTIONS
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Array, Multi
from fracl1.numerics.convolution import partial_sums
from fracl1.numerics.panels import Panels
from fracl1.schemes.stencil import Stencil

# In double precision, later weights are interpolated between precise ones. Rounding the nodes to
# whole numbers needs panels at least this wide.
_DIRECT_WEIGHTS = 512
_GUARD_DIGITS = (15, 65, 165, 365)


@dataclass(frozen=True)
class DefinedStencil:
    """Formulas in alpha; `weight` is also in k, and gives the weights after `first`."""

    first: tuple[Formula, ...]
    weight: Formula
    scale: Formula
    average: tuple[Formula, ...]

    def __call__(self, alpha: Fraction, count: int, arithmetic: Arithmetic) -> Stencil:
        weight = _at(self.weight, alpha)
        fine = _guarded(weight, len(self.first), max(count, len(self.first) + 1), arithmetic)
        first = fine.array([_at(formula, alpha).sample(fine)[()] for formula in self.first])
        stepped = any(node.calls(*STEP_FUNCTIONS) for node in weight.expr.nodes())
        interpolated = arithmetic.is_double and not stepped
        direct = min(count, max(_DIRECT_WEIGHTS, len(first))) if interpolated else count
        head = np.append(first, weight.sample(fine, k=fine.integers(len(first), direct)))[:count]
        weights, sums = arithmetic.array(head), arithmetic.array(np.cumsum(head))
        if count > direct:
            tail = _interpolant(weight, fine)(DOUBLE.integers(direct, count))
            weights = np.append(weights, tail)
            sums = np.append(sums[:-1], partial_sums(np.append(sums[-1], tail)))

        scale, *average = (
            _at(formula, alpha).sample(arithmetic)[()] for formula in (self.scale, *self.average)
        )
        if weights[0] * scale == 0 or not any(average):
            raise InputError(
                f"{self.weight.place.rpartition('.')[0]}: the first weight, the scale and the "
                "average must not be zero; the scheme could not determine a step"
            )
        return Stencil(weights, sums, scale, tuple(average))


def _at(formula: Formula, alpha: Fraction) -> Formula:
    with formula.blamed():
        return formula.with_expr(substitute(formula.expr, {"alpha": alpha}))


def _guarded(weight: Formula, first: int, count: int, arithmetic: Arithmetic) -> Multi:
    """An arithmetic in which the formula's cancellation leaves the working precision whole."""
    probes = np.unique(np.geomspace(first + 1, count, 5).round().astype(int) - 1).tolist()
    for extra in _GUARD_DIGITS:
        fine, finer = arithmetic.guarded(extra), arithmetic.guarded(2 * extra + 100)
        rough, exact = (weight.sample(work, k=work.array(probes)) for work in (fine, finer))
        if all(abs(exact - rough) <= abs(exact) * arithmetic.unit / 1e6):
            break
    return fine


@lru_cache(maxsize=32)
def _interpolant(weight: Formula, fine: Multi) -> Panels:
    def sample(k: Array) -> Array:
        return DOUBLE.array(weight.sample(fine, k=fine.array(k)))

    return Panels(sample, innermost=_DIRECT_WEIGHTS, few=_DIRECT_WEIGHTS // 2, whole_numbers=True)
