"""The memory term on a graded mesh, for a piecewise linear or quadratic interpolant.

Steps go in blocks. Inside a block the weights are computed directly; what came before it is
summed directly on short meshes and through exponentials on long ones.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar
from fracl1.schemes.scheme import Scheme
from fracl1.solvers.kernel import ExponentialKernel, PowerKernel

_BLOCK = 64
LONGEST_DIRECT = 512


class GradedHistory:
    """Index k stands for the step from nodes[k] to nodes[k + 1]."""

    def __init__(
        self,
        scheme: Scheme,
        alpha: Fraction,
        nodes: Array,
        shape: tuple[int, ...],
        arithmetic: Arithmetic,
        longest_direct: int = LONGEST_DIRECT,
    ) -> None:
        self._nodes, self._arithmetic = nodes, arithmetic
        self._tilted = scheme.graded_degree == 2
        self._lengths = lengths = np.diff(nodes)
        self._covered = lengths * arithmetic.number(1 - scheme.offset * alpha)
        # A step's bend is `ahead` times the next increment less `behind` times its own.
        self._behind = 2 * lengths[:-1] / (lengths[:-1] + lengths[1:])
        self._ahead = self._behind * lengths[:-1] / lengths[1:]
        self._kernel = PowerKernel(alpha, arithmetic)
        self._increments = arithmetic.zeros((len(lengths), *shape))
        self._step = 0
        self._exponentials = None
        if arithmetic.is_double and len(lengths) > max(longest_direct, _BLOCK):
            self._exponentials = ExponentialKernel(alpha, lengths[_BLOCK - 1], nodes[-1])
            self._modes = np.zeros((len(self._exponentials.rates), *shape))
        self._previous: Any = None

    def advance(self, value: Any) -> tuple[Scalar, Any]:
        step = self._step
        self._step += 1
        if step:
            self._increments[step - 1] = value - self._previous
        self._previous = value
        row = step % _BLOCK
        if row == 0:
            self._begin_block(step)
        lead = self._leads[row]
        known = self._near[row, : step - self._first].dot(self._increments[self._first : step])
        return lead, self._far[row] + known - value * lead

    def _begin_block(self, start: int) -> None:
        rows = np.arange(start, min(start + _BLOCK, len(self._lengths)))
        # The step before the block stays near: its bend needs the block's first increment.
        self._first = first = max(start - 1, 0)
        self._near = self._weights(rows, first, rows[-1])
        last = self._kernel.last_mean(self._covered[rows], self._lengths[rows])
        self._leads = (self._near[rows - start, rows - first] + last).tolist()
        if self._exponentials is not None and start:
            self._far = self._through_exponentials(self._exponentials, rows, first)
        else:
            self._far = self._weights(rows, 0, first).dot(self._increments[: first + 1])

    def _weights(self, rows: Array, low: int, high: int) -> Array:
        """What the whole steps low ... high - 1 give each row, on the increments low ... high."""
        row, column = np.nonzero(rows[:, None] > np.arange(low, high))
        step, current = column + low, rows[row]
        gap = (self._nodes[current] - self._nodes[step + 1]) + self._covered[current]
        mean, tilt = self._kernel.moments(gap, self._lengths[step], self._tilted)
        weights = self._arithmetic.zeros((len(rows), high - low + 1))
        weights[row, column] = mean
        if tilt is not None:
            weights[row, column] -= tilt * self._behind[step]
            weights[row, column + 1] += tilt * self._ahead[step]
        return weights

    def _through_exponentials(self, kernel: ExponentialKernel, rows: Array, high: int) -> Array:
        nodes, low = self._nodes, max(high - _BLOCK, 0)
        # Steps only lengthen, so an exponential that has died over one never matters again.
        alive = kernel.count_alive(self._lengths[high])
        rates, modes = kernel.rates[:alive, None], self._modes[:alive]
        decay = np.exp(-rates * (nodes[high] - nodes[low + 1 : high + 1]))
        mean, tilt = kernel.moments(rates * self._lengths[low:high], self._tilted)
        own, following = self._increments[low:high], self._increments[low + 1 : high + 1]
        modes.T[:] *= np.exp(-rates[:, 0] * (nodes[high] - nodes[low]))
        modes += (decay * mean) @ own
        if tilt is not None:
            bends = following.T * self._ahead[low:high] - own.T * self._behind[low:high]
            modes += (decay * tilt) @ bends.T
        gaps = (nodes[rows] - nodes[high]) + self._covered[rows]
        return (np.exp(-rates * gaps).T * kernel.weights[:alive]) @ modes
