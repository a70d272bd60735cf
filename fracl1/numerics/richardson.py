"""Richardson extrapolation that trusts an expansion only as far as the values bear it out."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fracl1.numerics.arithmetic import Array

FEWEST_GRIDS = 3
# An observed order counts as a whole number within this, and the one before it within twice this.
_NEAR = 0.25
# Gaps that shrink more slowly than this, or grow, are summed as if at this ratio.
_SLOWEST = 0.95


def extrapolated(solutions: Sequence[Array], order: int) -> tuple[Array, Array]:
    """The limit of solutions whose step is halved each time, and an estimate of its error.

    `order` is their order in theory. Each entry of the first two axes is judged on its own, by the
    largest gaps over the other axes, and has one estimate.
    """
    column, shape = list(solutions), solutions[0].shape
    limit, estimate = column[-1], np.full(shape[:2], np.inf)
    is_regular = np.ones(shape[:2], bool)

    def spread(each: Array) -> Array:
        return each.reshape(*shape[:2], *[1] * (len(shape) - 2))

    for depth in range(len(solutions) - FEWEST_GRIDS + 1):
        changes = [fine - coarse for coarse, fine in pairwise(column)]
        gaps = np.array([abs(one).reshape(*shape[:2], -1).max(axis=2) for one in changes[-3:]])
        logs = np.log2(gaps + np.finfo(float).tiny)
        observed, highest = logs[:-1] - logs[1:], order + 2 * depth
        power = np.clip(np.round(observed[-1]), 1, highest)
        is_regular &= (abs(observed[-1] - power) < _NEAR) & (abs(observed[0] - power) < 2 * _NEAR)
        corrected = [
            fine + change / spread(2**power - 1)
            for fine, change in zip(column[1:], changes, strict=True)
        ]
        # Without an expansion, the gaps to come are summed as a geometric series, twice over.
        # The last gap may be small by chance, so the one before it has a say.
        ratio = np.minimum(2 ** -np.maximum(observed[-1], 0), _SLOWEST)
        rough = np.maximum(gaps[-1], gaps[-2] / 2**highest) * np.maximum(1, 2 * ratio / (1 - ratio))
        error = np.where(is_regular, gaps[-1] / (2**power - 1), rough)
        value = np.where(spread(is_regular), corrected[-1], column[-1])
        limit = np.where(spread(error < estimate), value, limit)
        estimate, column = np.minimum(error, estimate), corrected
    return limit, estimate
