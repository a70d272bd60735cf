"""Power series summed on arrays."""

import math
from collections.abc import Sequence

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar, magnitudes


def terms_needed(ratio: float, arithmetic: Arithmetic) -> int:
    """How many terms of a series that falls by `ratio` a term reach full precision."""
    return math.ceil((arithmetic.digits + 1) / -math.log10(max(ratio, 1e-300)))


def horner(coefficients: Sequence[Scalar], x: Array) -> Array:
    total = np.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total *= x
        total += coefficient
    return total


def sum_series(coefficients: Sequence[Scalar], x: Array, arithmetic: Arithmetic) -> Array:
    """Sum a series whose coefficients do not grow, with fewer terms where x is small."""
    total = np.empty_like(x)
    size = magnitudes(x)
    lower = -1.0
    for upper in (1e-8, 1e-4, 1e-2, 1.0):
        band = (size > lower) & (size <= upper)
        if band.any():
            count = terms_needed(size[band].max(), arithmetic)
            total[band] = horner(coefficients[:count], x[band])
        lower = upper
    return total
