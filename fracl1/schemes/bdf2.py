"""Lubich's convolution quadrature from BDF2, on y - y(0), for 0 < α < 1.

The weights are the coefficients of (3/2 - 2z + z²/2)^α = (3/2)^α (1 - z/3)^α (1 - z)^α.
"""

from fractions import Fraction

from fracl1.numerics.arithmetic import Arithmetic
from fracl1.numerics.convolution import convolve
from fracl1.numerics.polynomials import terms_needed
from fracl1.schemes.grunwald import binomial_series
from fracl1.schemes.l1 import HALF_CORRECTION
from fracl1.schemes.scheme import Scheme, Stencil


def _stencil(alpha: Fraction, count: int, arithmetic: Arithmetic) -> Stencil:
    fine = arithmetic.guarded()
    length = min(count, terms_needed(1 / 3, fine))
    thirds = fine.array([Fraction(1, 3**k) for k in range(length)])
    factor = binomial_series(alpha, 0, length, fine) * thirds * fine.power(Fraction(3, 2), alpha)
    short = arithmetic.array(factor)
    weights, sums = (binomial_series(alpha, lower, count, arithmetic) for lower in (0, 1))
    return Stencil(convolve(short, weights, arithmetic), convolve(short, sums, arithmetic))


BDF2 = Scheme(
    name="BDF2",
    stencil=_stencil,
    order="2",
    summary="convolution quadrature from the second-order backward difference",
    conditions="y smooth, y'(0) = 0",
    source="Lubich (1986)",
    correction=HALF_CORRECTION,
)
