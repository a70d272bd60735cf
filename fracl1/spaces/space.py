"""What a space method is. The base class serves ODEs as it is, and has the nodal norms."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fracl1.formula.jets import jets_in
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Array, Scalar
from fracl1.spaces.box import Axis, Side
from fracl1.spaces.graph import Combination, Points, Pointwise, Values, as_combination
from fracl1.spaces.model import Model

if TYPE_CHECKING:
    from fracl1.spaces.matrices import Matrix

# Takes times and values with axes for time, the unknowns and the nodes.
Norm = Callable[[Array, Array], Array]


class Space:
    """One grid for one model. Each unknown has a flat array of values, with x running slowest.

    A periodic direction leaves its last node out until `nodal` adds it.
    """

    name: ClassVar[str] = ""
    summary: ClassVar[str] = ""
    order: ClassVar[int] = 2
    h1_order: ClassVar[int] = 2
    is_double_only: ClassVar[bool] = False
    # Whether two grids are compared as functions, or else at the nodes that they share.
    interpolates: ClassVar[bool] = False
    # Set only where the second derivative is (1, -2, 1)/h², whose eigenvalue on a sine mode is
    # -s/h², and the mass on that mode is 1 - sine_mass·s. It allows sine transforms and ADI.
    sine_mass: ClassVar[Fraction | None] = None
    # h² times the largest eigenvalue of -d²/dx², for the diagnosis of instability.
    spectral_radius: ClassVar[float] = 4
    # h² times the second derivative at an end without a condition: a denominator, and a row.
    one_sided_second: ClassVar[tuple[int, tuple[int, ...]]] = 1, (2, -5, 4, -1)
    # Whether a solve starts from the initial data at the ends too, where the boundary data differs
    # from it. Otherwise the mass makes of that gap an error of h², which a higher order notices.
    keeps_initial_ends: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        """A fast path that was inherited would pass over the subclass's own operator."""
        own = vars(cls)
        cls.sine_mass = own.get("sine_mass")
        cls.h1_order = own.get("h1_order", cls.order)
        cls.summary = own.get("summary", cls.name)

    def __init__(self, model: Model, steps: int, arithmetic: Arithmetic) -> None:
        self.model, self.box, self.steps, self.arithmetic = model, model.box, steps, arithmetic
        self.shape = tuple(steps + (not axis.periodic) for axis in model.box)
        self.size = math.prod(self.shape)

    @classmethod
    def check(cls, model: Model) -> None:
        """Refuse a model that the method cannot take."""

    @classmethod
    def shortfalls(cls, model: Model, norm: str) -> list[str]:
        """Known reasons why the order in this norm may stay a little below the method's."""
        return []

    def operator(self, k: int, right: Formula) -> Combination:
        """Terms of the right side of equation k, with an entry for each of its free nodes."""
        inputs = {jet.name: as_combination(Values(jet.unknown)) for jet in jets_in(right.expr)}
        return as_combination(Pointwise(right, {}, inputs))

    def mass(self, k: int) -> "Matrix | None":
        """From all nodes to the free ones. None picks them out."""
        return None

    def load(self, k: int) -> tuple["Matrix | None", Points]:
        """A source enters as this matrix times its values at these points."""
        return None, self.at(self.free(k))

    def splitting(self, k: int) -> "Matrix | None":
        """ADI's term δx²δy², from all nodes to the free ones."""
        return None

    def splitting_data(self, k: int) -> Combination:
        """What the data of Neumann and Robin ends adds to ADI's term."""
        return ()

    def step(self, axis: Axis) -> Fraction:
        return axis.length / self.steps

    def line(self, axis: Axis) -> Array:
        """All nodes of one direction, with both ends."""
        return axis.points(np.arange(self.steps + 1), self.steps, self.arithmetic)

    def grid_of(self, lines: Sequence[Array]) -> Points:
        grids = np.meshgrid(*lines, indexing="ij")
        return {axis.name: grid.ravel() for axis, grid in zip(self.box, grids, strict=True)}

    @cached_property
    def lines(self) -> list[Array]:
        return [self.line(axis)[:size] for axis, size in zip(self.box, self.shape, strict=True)]

    @cached_property
    def nodes(self) -> Points:
        return self.grid_of(self.lines)

    def at(self, indices: Array) -> Points:
        return {name: values[indices] for name, values in self.nodes.items()}

    def on(self, side: Side) -> Array:
        """The indices of a side's nodes."""
        indices = np.arange(self.size).reshape(self.shape)
        return indices.take(-(side.outward > 0), self.box.index(side.axis)).ravel()

    def held(self, k: int, side: Side) -> Array:
        """The nodes of a Dirichlet side at which it gives the value of unknown k."""
        nodes, inflow = self.on(side), self.model.unknowns[k].ends[side.name].inflow
        if inflow is None:
            return nodes
        points = {name: DOUBLE.array(line) for name, line in self.at(nodes).items()}
        speeds = inflow.sample(DOUBLE, **points)
        return nodes[speeds > 1e-9 * abs(speeds).max()]

    def free(self, k: int) -> Array:
        """The nodes at which no end gives the value of unknown k."""
        mask = np.ones(self.size, bool)
        for side in self.model.sides(k, essential=True):
            mask[self.held(k, side)] = False
        return np.flatnonzero(mask)

    def nodal(self, states: Array) -> Array:
        """With axes for time, the unknowns and each direction, which has both its ends."""
        values = states.reshape(len(states), len(self.model.unknowns), *self.shape)
        for number, axis in enumerate(self.box, 2):
            if axis.periodic:
                values = np.concatenate([values, values.take([0], number)], number)
        return values

    def sampler(self, formulas: Sequence[Formula]) -> Callable[[Array], Array]:
        """Of times, laid out as `nodal` does."""
        lines = np.meshgrid(*map(self.line, self.box), indexing="ij", sparse=True)
        points = {axis.name: line for axis, line in zip(self.box, lines, strict=True)}
        samplers = [formula.sampler(self.arithmetic, **points) for formula in formulas]
        if len(samplers) == 1:
            return lambda times: samplers[0](times)[:, None]
        return lambda times: np.stack([sampler(times) for sampler in samplers], axis=1)

    def transferred(self, values: Array, steps: int) -> Array:
        """From this grid to one of `steps`, whose nodes it has."""
        every = slice(None, None, self.steps // steps) if self.box else slice(None)
        index: Any = (..., *[every] * len(self.box))
        return values[index]

    def norm(self, kind: str, exact: Sequence[Formula] = ()) -> Norm:
        """The size of the values less `exact`, for each time and unknown."""
        subtracted = self.sampler(exact) if exact else None

        def size(times: Array, values: Array) -> Array:
            gaps = values - subtracted(times) if subtracted else values
            flat = gaps.reshape(*gaps.shape[:2], -1)
            largest = np.maximum(flat.max(axis=2), -flat.min(axis=2)) if self.box else abs(gaps)
            if kind == "max" or not self.box:
                return largest
            # Scaled, since squares leave the range of doubles early.
            scaled = (flat / np.where(largest == 0, 1, largest)[..., None]).reshape(gaps.shape)
            total = self._integral(scaled * scaled)
            for number, axis in enumerate(self.box if kind == "h1" else (), 2):
                slopes = np.diff(scaled, axis=number) / self.arithmetic.number(self.step(axis))
                total += self._integral(slopes * slopes)
            return largest * total**0.5

        return size

    def _integral(self, values: Array) -> Array:
        """By the trapezoidal rule over nodes, and by the midpoint rule over steps."""
        for axis in reversed(self.box):
            ends: Scalar = (values[..., 0] + values[..., -1]) / 2
            total = values.sum(axis=-1) - (ends if values.shape[-1] > self.steps else 0)
            values = total * self.arithmetic.number(self.step(axis))
        return values
