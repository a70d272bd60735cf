"""Whether an exact solution satisfies the data that was given with it."""

from dataclasses import dataclass

import numpy as np

from fracl1.equations.evolution import Evolution
from fracl1.formula.named import Formula
from fracl1.formula.rounding import rounding_level
from fracl1.numerics.arithmetic import DOUBLE, Array

# Constants typed to ten digits pass; anything coarser would show in a table.
_TOLERANCE = 1e-9
_NOISE_MARGIN = 100


@dataclass(frozen=True)
class Mismatch:
    """At `point`, the data has the value `given` where the exact solution needs `needed`."""

    point: dict[str, float]
    given: float
    needed: float
    derived: Formula


def find_mismatch(problem: Evolution, exact: Formula, key: str) -> Mismatch | None:
    # Prime counts keep the samples off the zeros and jumps that people put at round numbers.
    points = {"t": (np.arange(61)[:, None] + 0.61) / 61 * float(problem.t_end)}
    if problem.has_space:
        points["x"] = (np.arange(17) + 0.43) / 17 * float(problem.numbers["x_end"])
    derived = problem.derive(key, exact)
    formulas = (problem.data[key], derived)
    given, needed = (formula.sample(DOUBLE, **points) for formula in formulas)

    size = _largest_so_far(exact.sample(DOUBLE, **points))
    if key == "source":
        size = size / float(problem.t_end) ** float(problem.alpha)
    allowed = _TOLERANCE * np.maximum(size, _largest_so_far(needed))
    noise = sum(rounding_level(formula.expr, points) for formula in formulas)
    gap = np.abs(given - needed)
    gap[gap <= allowed + _NOISE_MARGIN * DOUBLE.unit * noise] = 0
    if not gap.any():
        return None
    worst = np.unravel_index(gap.argmax(), gap.shape)
    point = {
        name: float(np.broadcast_to(points[name], gap.shape)[worst])
        for name in problem.formula_keys[key]
    }
    return Mismatch(point, float(given[worst]), float(needed[worst]), derived)


def _largest_so_far(values: Array) -> Array:
    return np.maximum.accumulate(np.abs(values).max(axis=1))[:, None]
