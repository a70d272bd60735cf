"""The size of an error, and how far rounding may have moved it."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from fracl1.equations.problem import Grid, Measured
from fracl1.errors import ComputationError
from fracl1.numerics.arithmetic import Arithmetic, Array, Real, Scalar


@dataclass(frozen=True)
class Size:
    error: Real
    noise: Decimal
    instability: float


def size_of(errors: Measured, grid: Grid, norm: str, arithmetic: Arithmetic) -> Size:
    """With space, l2 is taken over x and then the largest over t; without, it is taken over t."""
    values, noise = errors.values, np.nan_to_num(errors.noise, nan=1e300, posinf=1e300)
    with np.errstate(all="ignore"):
        if grid.space is None:
            sizes = abs(values)
        elif norm == "max":
            sizes = np.maximum(values.max(axis=1), -values.min(axis=1))
        else:
            step = arithmetic.number(grid.space.step)
            sizes = np.array([_l2(row, step) for row in values])
            noise = noise * float(grid.space.end) ** 0.5
        noise = noise * arithmetic.unit
        if norm == "l2" and grid.space is None and len(sizes) > 1:
            steps = np.diff(grid.time.nodes(arithmetic))
            error, moved = _l2(sizes[1:], steps), _l2(noise[1:], steps)
        else:
            error = sizes.max()
            moved = (sizes - error + noise).max()
    if not arithmetic.finite(error):
        raise ComputationError("the error overflows; rescale the problem")
    moved = Decimal(arithmetic.export(arithmetic.number(moved)))
    return Size(arithmetic.export(error), moved, errors.instability)


def _l2(values: Array, steps: Scalar) -> Scalar:
    # Scaled, since squares leave the range of doubles early.
    largest = abs(values).max()
    return largest * ((values / largest) ** 2 * steps).sum() ** 0.5 if largest else largest
