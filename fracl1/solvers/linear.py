"""The fast path: decoupled linear equations on a uniform mesh, as Toeplitz systems."""

import numpy as np

from fracl1.numerics.arithmetic import Array
from fracl1.numerics.convolution import Carry
from fracl1.numerics.toeplitz import ToeplitzSolver
from fracl1.schemes.scheme import Stencil

_VALUES_AT_ONCE = 2**17


def solve_remaining(
    values: Array, known: int, stencil: Stencil, rates: Array, offset: float
) -> None:
    """Rows up to `known` hold the solution, later ones the forcing; overwrite those with it.

    The unknown is y and not y - y(0), which would cancel where the solution decays.
    """
    steps = len(values) - 1
    columns = values.reshape(steps + 1, -1)
    average = np.convolve(stencil.average, (1 - offset, offset) if offset else (1,))
    carry = Carry(stencil.weights)
    batch = max(1, _VALUES_AT_ONCE // steps)
    for first in range(0, len(rates), batch):
        part = slice(first, first + batch)
        band = np.outer(rates[part], average) / stencil.scale
        rows = np.ascontiguousarray(columns[:, part].T)
        initial, solved, sides = rows[:, :1], rows[:, 1 : known + 1], rows[:, known + 1 :]
        sides /= stencil.scale
        if initial.any():
            sides += initial * stencil.sums[known:]
            reach = band[:, known + 1 : steps + 1]
            sides[:, : reach.shape[1]] -= reach * initial
        if stencil.edge is not None:
            sides -= (solved[:, :1] - initial) * stencil.edge[known:]
        solver = ToeplitzSolver(stencil.weights, carry, band, steps - known)
        solver.subtract_carry(sides, solved)
        solver.solve(sides)
        columns[:, part] = rows.T
