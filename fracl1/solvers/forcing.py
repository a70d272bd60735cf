"""The known part of the right side at each step, with the corrected start if it is asked for."""

from fractions import Fraction

import numpy as np

from fracl1.numerics.arithmetic import Array, Scalar
from fracl1.schemes.scheme import Method
from fracl1.solvers.fields import Field
from fracl1.solvers.mesh import Mesh, offset_points
from fracl1.solvers.system import System

_VALUES_AT_ONCE = 2**16


def known_side(
    system: System,
    method: Method,
    mesh: Mesh,
    nodes: Array,
    field: Field,
    average: tuple[Scalar, ...],
) -> Array:
    """Row n is the scheme's average of source and boundary terms at step n."""
    arithmetic = system.arithmetic
    offset = method.scheme.offset * system.alpha
    times = offset_points(nodes, offset, arithmetic)
    # A source may be singular at 0, so it is sampled only where the scheme reads it.
    corrected = method.start == "corrected"
    first = 0 if corrected else max(0, method.given_steps + 2 - len(average))
    forcing = arithmetic.zeros((len(nodes), *np.shape(system.initial)))
    rows = max(1, 16 * _VALUES_AT_ONCE // np.size(system.initial))
    for low in range(first, len(nodes), rows):
        part = slice(low, low + rows)
        forcing[part] = system.source(times[part])
        if system.boundary is not None:
            ends = system.boundary(nodes[part])
            if offset:
                before = system.boundary(nodes[low - 1 : min(low + rows, len(nodes)) - 1])
                ends += (before - ends) * arithmetic.number(offset)
            forcing[part] += ends
    if corrected:
        _correct(forcing, system, method, mesh.step, field)
    if average != (1,):
        _average_in_place(forcing, average)
    return forcing


def _correct(forcing: Array, system: System, method: Method, step: Fraction, field: Field) -> None:
    number = system.arithmetic.number
    at_start = field.value(0, system.initial)
    whole_side = forcing[0] + at_start
    for n, (of_value, of_slope) in enumerate(method.scheme.correction[: len(forcing) - 1], 1):
        forcing[n] += whole_side * number(of_value)
        if of_slope:
            forcing[n] += system.slope() * number(of_slope * step)
    # This makes the whole right side zero at t = 0.
    forcing[0] = -at_start


def _average_in_place(forcing: Array, average: tuple[Scalar, ...]) -> None:
    rows = max(1, _VALUES_AT_ONCE // np.size(forcing[0]))
    for high in range(len(forcing), 0, -rows):
        low = max(high - rows, 0)
        total = forcing[low:high] * average[0]
        for lag, weight in enumerate(average[1:high], 1):
            start = max(low, lag)
            total[start - low :] += forcing[start - lag : high - lag] * weight
        forcing[low:high] = total
