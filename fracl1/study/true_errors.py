"""A solve's errors against the limit of its method."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fracl1.numerics.arithmetic import DOUBLE, Array, working
from fracl1.numerics.lagrange import nearest_weights
from fracl1.spaces.elements import Elements
from fracl1.study.norms import ErrorNorm, error_norm
from fracl1.study.references import Limit
from fracl1.study.solves import Outcome, Solve

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Between the nodes, the limit is interpolated from at least so many steps, by dimension.
_FEWEST_STEPS = {1: 256, 2: 64}
_VALUES_AT_ONCE = 2**20


def true_errors(solve: Solve, outcome: Outcome, limit: Limit) -> dict[str, ErrorNorm]:
    """The `outcome` has the values on the solve's whole grid."""
    assert outcome.values is not None and outcome.noise is not None
    problem, grid, measure = solve.problem, solve.grid, solve.measure
    times = grid.time.nodes(DOUBLE)[-len(outcome.values) :]
    errors, at_nodes = {}, None
    with working(solve.digits):
        # The reference has no more digits, and its error allows for this rounding.
        values, noise = DOUBLE.array(outcome.values), DOUBLE.array(outcome.noise)
    space = problem.space(solve.method, grid.space, DOUBLE)
    for kind in measure.norms:
        norm = partial(error_norm, kind, measure, space, times, values, noise=noise)
        if isinstance(space, Elements) and kind != "max":
            multiple = max(2, -(-_FEWEST_STEPS[len(space.box)] // grid.space))
            reference, own_error = limit.at(times, multiple * grid.space)
            found, rougher = (
                norm(
                    reference,
                    reference_error=own_error,
                    distance=_distance(space, kind, multiple * grid.space, degree),
                )
                for degree in (7, 5)
            )
            gap = Decimal(abs(float(found.error) - float(rougher.error)))
            found = replace(found, noise=found.noise + gap, of_reference=found.of_reference + gap)
        else:
            at_nodes = at_nodes or limit.at(times, grid.space)
            found = norm(at_nodes[0], reference_error=at_nodes[1])
        errors[kind] = replace(found, error=Decimal(found.error)) if solve.digits else found
    return errors


def _distance(
    space: Elements, kind: str, steps: int, degree: int
) -> Callable[[Array, Array], Array]:
    """The norm of the elements' function less a smooth one, which is given on a grid of `steps`."""
    cells = space._mesh.fine_cells
    parts = [""] + [axis.name for axis in space.box] * (kind == "h1")
    smooth = {part: _interpolation(space, steps, degree, part) for part in parts}
    rows = max(1, _VALUES_AT_ONCE // len(cells.weights))

    def distance(values: Array, reference: Array) -> Array:
        own, other = (one.reshape(len(one) * one.shape[1], -1) for one in (values, reference))
        total = np.zeros(len(own))
        for block in (slice(low, low + rows) for low in range(0, len(own), rows)):
            for part in parts:
                gaps = cells.basis[part].entries @ own[block].T - smooth[part] @ other[block].T
                scale = abs(gaps).max() or 1
                integral = (cells.weights @ (gaps / scale) ** 2) ** 0.5 * scale
                total[block] = np.hypot(total[block], integral)
        return total.reshape(values.shape[:2])

    return distance


def _interpolation(space: Elements, steps: int, degree: int, derivative: str) -> "csr_array":
    """From the nodes of a grid of `steps` to the points at which norms are integrated."""
    from scipy.sparse import csr_array

    count = len(space._mesh.fine_cells.weights)
    columns, entries = np.zeros((count, 1), int), np.ones((count, 1))
    for axis in space.box:
        line = axis.points(np.arange(steps + 1), steps, DOUBLE)
        indices, *weights = nearest_weights(line, space._mesh.fine_cells.points[axis.name], degree)
        columns = (columns[:, :, None] * (steps + 1) + indices[:, None]).reshape(count, -1)
        chosen = weights[derivative == axis.name]
        entries = (entries[:, :, None] * chosen[:, None]).reshape(count, -1)
    starts = np.arange(count + 1) * columns.shape[1]
    shape = count, (steps + 1) ** len(space.box)
    return csr_array((entries.ravel(), columns.ravel(), starts), shape)
