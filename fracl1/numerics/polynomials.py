"""Power series summed on arrays."""

import math
from collections.abc import Sequence

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar


def terms_needed(ratio: float, arithmetic: Arithmetic) -> int:
    """How many terms of a series that falls by `ratio` a term reach full precision."""
    return math.ceil((arithmetic.digits + 1) / -math.log10(max(ratio, 1e-300)))


def horner(coefficients: Sequence[Scalar], x: Array) -> Array:
    total = np.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total *= x
        total += coefficient
    return total
