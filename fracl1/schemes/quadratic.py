"""L1-2 and L2-1σ: L1 plus the curvature of a piecewise quadratic interpolant, for 0 < α < 1.

L1-2 fits each step's parabola to the node before it, and is linear on the first step. L2-1σ fits
it to the node after, is linear on the last, and stops at t[m-1] + σh with σ = 1 - α/2.
"""

from fractions import Fraction

from fracl1.numerics.arithmetic import Arithmetic
from fracl1.schemes.l1 import INCREMENTS
from fracl1.schemes.power_sum import PowerSum, interpolation_stencil, shifted_power
from fracl1.schemes.scheme import Scheme, Stencil


def _curvature(alpha: Fraction) -> PowerSum:
    """The integral of s^(1-α) over (k, k + 1), less its trapezoidal value."""
    integral = shifted_power(2, 1).difference * (1 / (2 - alpha))
    return integral - (shifted_power(1, 1) + shifted_power(1, 0)) * Fraction(1, 2)


def _l12(alpha: Fraction, count: int, arithmetic: Arithmetic) -> Stencil:
    curvature = _curvature(alpha)
    increments = INCREMENTS + curvature.difference
    return interpolation_stencil(increments, alpha, count, arithmetic, edge=curvature * -1)


def _l21sigma(alpha: Fraction, count: int, arithmetic: Arithmetic) -> Stencil:
    sigma = 1 - alpha / 2
    curvature = _curvature(alpha).shifted(sigma)
    increments = INCREMENTS.shifted(sigma - 1) + curvature.difference
    return interpolation_stencil(increments, alpha, count, arithmetic, edge=curvature * -1)


L12 = Scheme(
    name="L1-2",
    stencil=_l12,
    order="3 - alpha",
    summary="piecewise quadratic interpolation, linear on the first step",
    conditions="y three times differentiable",
    source="Gao, Sun and Zhang (2014)",
    closed=True,
)

L21SIGMA = Scheme(
    name="L2-1sigma",
    stencil=_l21sigma,
    order="3 - alpha",
    solver_order="2",
    summary="piecewise quadratic interpolation; the derivative at t - alpha*h/2",
    conditions="y three times differentiable",
    source="Alikhanov (2015)",
    offset=Fraction(1, 2),
    graded_degree=2,
    closed=True,
)
