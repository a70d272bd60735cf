"""Estimates of rounding error, in rounding units, so that one estimate serves every precision.

Rounding acts on an equation like a small extra source. Its size is worked out at a few probe
times, and its effect by solving the linearised equation on a coarse mesh.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from fracl1.equations.problem import Grid
from fracl1.errors import ComputationError
from fracl1.formula.named import Formula
from fracl1.formula.rounding import rounding_level
from fracl1.numerics.arithmetic import DOUBLE, Array, Scalar
from fracl1.schemes.l1 import L1
from fracl1.schemes.scheme import Method
from fracl1.solvers.evolve import evolve
from fracl1.solvers.fields import Decay, Field
from fracl1.solvers.history import scaled_stencil
from fracl1.solvers.mesh import Mesh
from fracl1.solvers.stability import decades_per_step
from fracl1.solvers.system import System

_COARSE_STEPS = 256
_STEPS_PER_GROWTH_TIME = 64
_SPACE_PROBES = 13


@dataclass(frozen=True)
class Sensitivity:
    """At each probe: the size of the solution, ∂f/∂y, and the rounding error of f.

    With space, `growth` is that of the slowest mode, and `stiffest` the decay rate of the fastest.
    """

    size: Array
    growth: Array
    noise: Array
    stiffest: float = 0.0

    def instability(self, alpha: Fraction, method: Method, mesh: Mesh) -> float:
        """The decades by which the method amplifies errors over the whole mesh."""
        rates = {max(0.0, -float(self.growth.min())), self.stiffest} - {0.0} or {0.0}
        return mesh.steps * max(decades_per_step(method.scheme, alpha, mesh, one) for one in rates)


def probe_rows(steps: int) -> Array:
    early, even = np.geomspace(1, steps, 32), np.linspace(1, steps, 98)
    return np.unique(np.append(early, even).round().astype(int))


def spread(noise: Array, probes: Array, final_only: bool) -> Array:
    """From the probes to every node, or to the last."""
    return noise[-1:] if final_only else np.interp(np.arange(probes[-1] + 1), probes, noise)


def formula_noise(formula: Formula, grid: Grid, probes: Array) -> Array:
    points = grid.points(DOUBLE, probes)
    if "x" in points:
        interior = points["x"][1:-1]
        points["x"] = interior[np.linspace(0, len(interior) - 1, _SPACE_PROBES).astype(int)]
    return rounding_level(formula.expr, points).reshape(len(probes), -1).max(axis=1)


def solve_noise(
    alpha: Fraction,
    method: Method,
    mesh: Mesh,
    probes: Array,
    source_noise: Array,
    sensitivity: Sensitivity,
) -> Array:
    """The rounding error of a solution at the probes, if the scheme is stable."""
    nodes, size = mesh.nodes(DOUBLE), sensitivity.size
    times, order = nodes[probes], float(alpha)
    with np.errstate(all="ignore"):
        if mesh.is_uniform:
            # The weights nearly sum to zero, and their rounding is the same at every step.
            stencil = scaled_stencil(method.scheme, alpha, mesh.first(16), DOUBLE)
            memory = np.abs(stencil.weights).sum() * abs(stencil.scale)
        else:
            # Each step has its own weights, so their errors partly cancel.
            memory = 4 * (times - nodes[probes - 1]) ** -order * probes ** -min(order, 0.5)
        forcing = source_noise + sensitivity.noise + memory * size
        damping = np.maximum(-sensitivity.growth, 0)
        # The coarse mesh is blind to the first steps, where formulas like (1 - cos t)/t² cancel.
        early = source_noise / ((nodes[probes] - nodes[probes - 1]) ** -order + damping)
        return _response(alpha, method, mesh, times, forcing, sensitivity.growth) + early + 2 * size


def _response(
    alpha: Fraction, method: Method, mesh: Mesh, times: Array, forcing: Array, growth: Array
) -> Array:
    growth_times = np.maximum(growth.max(), 0) ** float(1 / alpha) * float(mesh.end)
    steps = int(min(mesh.steps, max(_COARSE_STEPS, _STEPS_PER_GROWTH_TIME * growth_times)))
    coarse = Mesh(mesh.end, steps)
    # On a mesh that barely resolves growth, each scheme amplifies in its own way.
    same = coarse == mesh and growth_times > 1
    linearised = replace(method, start=method.scheme.default_start) if same else Method(L1)
    nodes = coarse.nodes(DOUBLE)
    areas = np.cumsum(np.diff(times, prepend=0) * forcing)
    means = np.diff(np.interp(nodes, np.append(0, times), np.append(0, areas))) / nodes[1]

    def field(points: Array) -> Field:
        constant = (growth == growth[0]).all()
        return Decay(-growth[0]) if constant else _Varying(np.interp(points, times, growth))

    system = System(
        alpha, DOUBLE, 0.0, field, lambda t: np.interp(t, nodes[1:], means), slope=lambda: 0.0
    )
    try:
        response = np.abs(evolve(system, linearised, coarse))
    except ComputationError:
        return np.full(len(times), np.inf)
    # Before the first coarse node, the forcing acts for the time t alone.
    within_first = np.minimum(forcing * times ** float(alpha), response[1])
    return np.where(times < nodes[1], within_first, np.interp(times, nodes, response))


class _Varying:
    def __init__(self, growth: Array) -> None:
        self._growth = growth.tolist()

    def value(self, step: int, y: float) -> float:
        return self._growth[step] * y

    def solve(self, step: int, lead: Scalar, weight: Scalar, side: float, guess: float) -> float:
        return side / (lead - weight * self._growth[step])
