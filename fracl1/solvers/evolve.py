"""Solve a system on a mesh: the start, then the fast path or one step at a time."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from fracl1.errors import ComputationError
from fracl1.numerics.arithmetic import Array, Scalar
from fracl1.schemes.l1 import L1
from fracl1.schemes.scheme import Method
from fracl1.solvers.fields import Decay, Field, StepFailed
from fracl1.solvers.forcing import known_side
from fracl1.solvers.graded import GradedHistory
from fracl1.solvers.history import History, UniformHistory, scaled_stencil
from fracl1.solvers.linear import solve_remaining
from fracl1.solvers.mesh import Mesh, offset_points
from fracl1.solvers.system import System

_OVERFLOW = "the solution overflows: it grows past 1e308, or the scheme is unstable"


def evolve(system: System, method: Method, mesh: Mesh) -> Array:
    """The solution, a row for each node."""
    arithmetic, scheme, shape = system.arithmetic, method.scheme, np.shape(system.initial)
    nodes = mesh.nodes(arithmetic)
    offset = scheme.offset * system.alpha
    field = system.field(offset_points(nodes, offset, arithmetic))
    stencil = scaled_stencil(scheme, system.alpha, mesh, arithmetic) if mesh.is_uniform else None
    average = stencil.average if stencil else (1,)
    given = min(method.given_steps, mesh.last)

    with np.errstate(all="ignore"):
        # One array holds the forcing ahead of the current step and the solution behind it.
        values = known_side(system, method, mesh, nodes, field, average)
        values[0] = system.initial
        if given:
            values[1 : given + 1] = _start_values(system, method, mesh.first(given))
        theta = arithmetic.number(offset)
        if stencil is None:
            graded = GradedHistory(scheme, system.alpha, nodes, shape, arithmetic)
            _march(values, given, graded, field, average, theta, nodes)
        elif arithmetic.is_double and isinstance(field, Decay) and mesh.last > max(given, 1):
            if not given:
                first = replace(stencil, weights=stencil.weights[:1], sums=stencil.sums[:1])
                history = UniformHistory(first, shape, arithmetic)
                _march(values[:2], 0, history, field, average, theta, nodes)
            solve_remaining(values, max(given, 1), stencil, np.ravel(field.rate), theta)
        else:
            history = UniformHistory(stencil, shape, arithmetic)
            _march(values, given, history, field, average, theta, nodes)

    finite = np.isfinite(np.asarray(values, dtype=float)).reshape(len(nodes), -1).all(axis=1)
    if not finite.all():
        raise _failure(_OVERFLOW, nodes, int(finite.argmin()))
    return values


def _start_values(system: System, method: Method, mesh: Mesh) -> Array:
    if method.start == "l1":
        return evolve(system, Method(L1), mesh)[1:]
    if method.start == "exact" and system.exact is not None:
        return system.exact(mesh.nodes(system.arithmetic)[1:])
    return system.initial


def _march(
    values: Array,
    given: int,
    history: History,
    field: Field,
    average: tuple[Scalar, ...],
    offset: Scalar,
    nodes: Array,
) -> None:
    """With an offset θ, f is taken at (1 - θ)·y[n] + θ·y[n-1], and that is solved for."""
    scalar = values.ndim == 1
    # Python's own floats are several times quicker than numpy's.
    rows = values.tolist() if scalar else list(values)
    weight, *earlier_weights = average
    earlier: deque[Scalar] = deque(maxlen=len(earlier_weights))
    n = 0
    try:
        for n in range(1, len(rows)):
            previous = rows[n - 1]
            lead, past = history.advance(previous)
            if earlier_weights and n + len(earlier_weights) > given + 1:
                earlier.appendleft(field.value(n - 1, previous))
            if n <= given:
                continue
            side = rows[n] - past
            for earlier_weight, earlier_value in zip(earlier_weights, earlier, strict=False):
                side = side + earlier_value * earlier_weight
            if offset:
                lead, behind = lead / (1 - offset), previous * offset
                between = field.solve(n, lead, weight, side + behind * lead, previous)
                rows[n] = (between - behind) / (1 - offset)
            else:
                rows[n] = field.solve(n, lead, weight, side, previous)
            if scalar and not math.isfinite(rows[n]):
                raise StepFailed(_OVERFLOW)
    except ZeroDivisionError:
        raise _failure("the implicit step is singular; change the step size", nodes, n) from None
    except StepFailed as failure:
        raise _failure(str(failure), nodes, n) from None
    values[:] = rows


def _failure(cause: str, nodes: Array, n: int) -> ComputationError:
    step = float(nodes[max(n, 1)] - nodes[max(n, 1) - 1])
    return ComputationError(f"at t = {float(nodes[n]):.6g} with step size h = {step:.6g}, {cause}")
