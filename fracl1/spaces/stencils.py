"""Finite differences of the unknowns on one grid, with their ends."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fracl1.formula.derivative import differentiate
from fracl1.formula.evaluate import rational_value
from fracl1.formula.expr import ZERO, substitute
from fracl1.formula.jets import Jet, jets_in
from fracl1.spaces.box import Axis, Side
from fracl1.spaces.graph import Combination, Points, Pointwise, Values, applied, as_combination
from fracl1.spaces.matrices import Matrix, along_axis, band, selection
from fracl1.spaces.space import Space

Row = tuple[int, ...]
# For an axis, whether its low and its high end give the normal derivative, or need a flux.
Natural = tuple[bool, bool]
NEITHER = (False, False)


class Stencils:
    """At an end that gives ∂u/∂n, a ghost node is eliminated; at others, rows are one-sided."""

    def __init__(self, space: Space) -> None:
        self.space, self._model = space, space.model

    def natural(self, k: int, axis: Axis) -> Natural:
        signs = {side.outward for side in self._sides(k, axis)}
        return -1 in signs, 1 in signs

    def reached(self, k: int, axis: Axis) -> Natural:
        """The ends at which equation k holds, and so needs a flux."""
        opened = [side.outward for side in self._model.open_sides(k) if side.axis == axis]
        low, high = self.natural(k, axis)
        return low or -1 in opened, high or 1 in opened

    def restriction(self, k: int) -> Matrix:
        return selection(self.space.free(k), self.space.size)

    def first(self, axis: Axis, natural: Natural = NEITHER) -> Matrix:
        rows = ((-3, 4, -1), (1, -4, 3))
        ends = [() if given else row for given, row in zip(natural, rows, strict=True)]
        return self.matrix(axis, {-1: -1, 1: 1}, 1 / (2 * self.space.step(axis)), ends)

    def second(self, axis: Axis, natural: Natural = NEITHER) -> Matrix:
        rows = ((-2, 2), (2, -2))
        unknowns = range(len(self._model.unknowns))
        is_open = any(side.axis == axis for k in unknowns for side in self._model.open_sides(k))
        # Elsewhere no equation holds at such an end, and the shortest row keeps the band narrow.
        unit, row = self._one_sided_second() if is_open else (1, (1, -2, 1))
        ends = [
            tuple(unit * c for c in ghost) if given else row[::direction]
            for given, ghost, direction in zip(natural, rows, (1, -1), strict=True)
        ]
        stencil = {-1: unit, 0: -2 * unit, 1: unit}
        return self.matrix(axis, stencil, self.space.step(axis) ** -2 / unit, ends)

    def _one_sided_second(self) -> tuple[int, Row]:
        """A denominator and a row, of the method's order if the grid has enough nodes."""
        unit, row = self.space.one_sided_second
        return (unit, row) if len(row) <= self.space.steps + 1 else (1, (1, -2, 1))

    def homogeneous_second(self, k: int, axis: Axis) -> Matrix:
        """With g = 0 at the ends, whose coefficients must be constant."""
        step, losses = self.space.step(axis), {-1: Fraction(0), 1: Fraction(0)}
        for side in self._sides(k, axis):
            rate = differentiate(self._model.normal(k, side.name).expr, Jet(k).name)
            losses[side.outward] = (-2 * step * rational_value(rate, 17)).limit_denominator()
        unit = math.lcm(*(loss.denominator for loss in losses.values()))
        low, high = (int((-2 - loss) * unit) for loss in losses.values())
        stencil, ends = {-1: unit, 0: -2 * unit, 1: unit}, [(low, 2 * unit), (2 * unit, high)]
        return self.matrix(axis, stencil, step**-2 / unit, ends)

    def data_in_second(self, k: int, axis: Axis) -> Combination:
        """What the ends' data adds to the second difference."""
        space, terms = self.space, []
        for side in self._sides(k, axis):
            normal, nodes = self._model.normal(k, side.name), space.on(side)
            data = substitute(normal.expr, {jet.name: ZERO for jet in jets_in(normal.expr)})
            spread = Matrix(selection(nodes, space.size).entries.T.tocsr(), 2 / space.step(axis))
            terms.append((spread, Pointwise(normal.with_expr(data), space.at(nodes), {})))
        return tuple(terms)

    def average(self, axis: Axis) -> Matrix:
        """The compact one. Its end rows match the second difference with a ghost node to h³."""
        return self.matrix(axis, {-1: 1, 0: 10, 1: 1}, Fraction(1, 12), [(7, 6, -1), (-1, 6, 7)])

    def jet(self, jet: Jet) -> Combination:
        """An unknown, or its first or second derivative in one direction, at all nodes."""
        k, space = jet.unknown, self.space
        if not jet.axes:
            return as_combination(Values(k))
        axis = next(axis for axis in space.box if axis.name == jet.axes[0])
        inner = (self.first if len(jet.axes) == 1 else self.second)(axis, self.natural(k, axis))
        terms = list(applied(inner, as_combination(Values(k))))
        for side in self._sides(k, axis):
            trace, formula = selection(space.on(side), space.size), self._model.normal(k, side.name)
            inputs = {
                one.name: applied(trace, as_combination(Values(one.unknown)))
                for one in jets_in(formula.expr)
            }
            scale = Fraction(side.outward) if len(jet.axes) == 1 else 2 / space.step(axis)
            normal = Pointwise(formula, space.at(space.on(side)), inputs)
            terms.append((Matrix(trace.entries.T.tocsr(), scale), normal))
        return tuple(terms)

    def half_points(self, axis: Axis, natural: Natural) -> Points:
        """The midpoints of the steps along `axis`, and the ends at which a flux is needed."""
        space, steps = self.space, self.space.steps
        halves = np.array([*[0] * natural[0], *range(1, 2 * steps, 2), *[2 * steps] * natural[1]])
        lines = list(space.lines)
        lines[space.box.index(axis)] = axis.points(halves, 2 * steps, space.arithmetic)
        return space.grid_of(lines)

    def at_half_points(self, jet: Jet, axis: Axis, natural: Natural) -> Combination:
        if jet.axes != axis.name:
            return self.means(self.jet(jet), axis, natural)
        return self.slopes(as_combination(Values(jet.unknown)), self.jet(jet), axis, natural)

    def means(self, nodal: Combination, axis: Axis, natural: Natural) -> Combination:
        """At the half points."""
        return applied(self._staggered(axis, natural, (1, 1), Fraction(1, 2), (2,)), nodal)

    def slopes(
        self, nodal: Combination, at_ends: Combination, axis: Axis, natural: Natural
    ) -> Combination:
        """At the half points. `at_ends` is the slope at all nodes, of which the ends' are taken."""
        step = self.space.step(axis)
        inner = applied(self._staggered(axis, natural, (-1, 1), 1 / step, ()), nodal)
        if not any(natural):
            return inner
        return inner + applied(self._staggered(axis, natural, (0,), Fraction(1), (1,)), at_ends)

    def _staggered(
        self, axis: Axis, natural: Natural, stencil: Row, scale: Fraction, end: Row
    ) -> Matrix:
        shifted = {j - natural[0]: c for j, c in enumerate(stencil)}
        ends = [end if given else None for given in natural]
        return self.matrix(axis, shifted, scale, ends, rows=self.space.steps + sum(natural))

    def divergence(self, axis: Axis, natural: Natural) -> Matrix:
        """From the half points to the nodes. An end's cell is half as long."""
        stencil = {natural[0] - 1: -1, natural[0] + 0: 1}
        ends = [(-2, 2) if given else () for given in natural]
        columns = self.space.steps + sum(natural)
        return self.matrix(axis, stencil, 1 / self.space.step(axis), ends, columns=columns)

    def _sides(self, k: int, axis: Axis) -> list[Side]:
        return [side for side in self._model.sides(k, essential=False) if side.axis == axis]

    def matrix(
        self,
        axis: Axis,
        stencil: dict[int, int],
        scale: Fraction,
        ends: Sequence[Row | None],
        *,
        rows: int | None = None,
        columns: int | None = None,
    ) -> Matrix:
        number = self.space.box.index(axis)
        size = self.space.shape[number]
        pair = (None, None) if axis.periodic else (ends[0], ends[1])
        matrix = band((rows or size, columns or size), stencil, scale, pair)
        return along_axis(matrix, number, self.space.shape)
