"""Linear finite elements with consistent mass. Square cells are cut along the diagonal x = y."""

from collections.abc import Callable, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from fracl1.errors import InputError
from fracl1.formula.derivative import differentiate
from fracl1.formula.expr import ZERO, Expr, add, substitute, symbol
from fracl1.formula.jets import (
    AXES,
    Jet,
    axes_in,
    axis_of,
    expanded,
    jets_in,
    rewritten,
    total_derivative,
)
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import DOUBLE, Array
from fracl1.spaces.box import Box
from fracl1.spaces.conservative import jump_under
from fracl1.spaces.discontinuities import break_in
from fracl1.spaces.graph import Combination, Points, Pointwise, Values
from fracl1.spaces.model import Model
from fracl1.spaces.space import Norm, Space

if TYPE_CHECKING:
    from fracl1.spaces.matrices import Matrix
    from fracl1.spaces.quadrature_points import Quadrature, Triangulation

_VALUES_AT_ONCE = 2**20


def weak_form(right: Expr, box: Box) -> tuple[Expr, dict[str, Expr]]:
    """In jets: `right` is the first, plus the divergence of the fluxes along each axis."""
    divergences: dict[str, Expr] = {}

    def named(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if not axis_of(node):
            return None
        if not axes_in(node.args[0]) and not jump_under(node, box):
            return expanded(node)
        if jump := jump_under(node.args[0], box):
            raise InputError(
                f"what stands under two derivatives jumps {jump.where}, and continuous elements "
                'have no weak form for that; use "central", or dx(k*dx(u)) if that is the flux'
            )
        divergences[name := f"_d{len(divergences)}"] = node
        return symbol(name)

    expr = rewritten(right, named)
    rest, fluxes = substitute(expr, dict.fromkeys(divergences, ZERO)), dict.fromkeys(AXES, ZERO)
    for name, node in divergences.items():
        axis, flux, factor = str(axis_of(node)), expanded(node.args[0]), differentiate(expr, name)
        if factor.symbols & set(divergences) or any(jet.axes for jet in jets_in(factor)):
            cause = "holds a derivative"
        else:
            cause = f"jumps {jump.where}" if (jump := break_in(factor, box, axis)) else ""
        if cause:
            raise InputError(
                f"the derivative of a flux has a factor that {cause}, so there is no weak form; "
                'use "central", or write it as dx(k*dx(u)) if that is the equation'
            )
        fluxes[axis] += factor * flux
        rest -= total_derivative(factor, axis) * flux
    return add(rest), fluxes


class Elements(Space):
    name = "fem"
    summary = "linear finite elements"
    h1_order = 1
    is_double_only = True
    interpolates = True
    spectral_radius = 12

    @classmethod
    def check(cls, model: Model) -> None:
        if find_spec("skfem") is None:
            raise InputError(
                "it needs scikit-fem; install it with `pip install scikit-fem`, or install fracl1 "
                'with its extra: `pip install ".[fem]"` in a checkout'
            )
        for unknown in model.unknowns:
            weak_form(unknown.differentiated, model.box)

    @classmethod
    def shortfalls(cls, model: Model, norm: str) -> list[str]:
        if len(model.box) == 1 or norm != "max":
            return []
        return ["elements in two dimensions can err by h^2*log(h) at a node, unlike in the l2 norm"]

    @cached_property
    def _mesh(self) -> "Triangulation":
        from fracl1.spaces.quadrature_points import Triangulation

        return Triangulation(self)

    def operator(self, k: int, right: Formula) -> Combination:
        rest, fluxes = weak_form(right.expr, self.box)
        cells, free = self._mesh.cells, self.free(k)

        def term(expr: Expr, on: "Quadrature", tested: str, across: str = "") -> Combination:
            def matrix(axes: str) -> "Matrix":
                is_recovered = across and axes == across
                return on.basis[""] @ self._slope(across) if is_recovered else on.basis[axes]

            inputs = {jet.name: ((matrix(jet.axes), Values(jet.unknown)),) for jet in jets_in(expr)}
            integrand = Pointwise(right.with_expr(expr), on.points, inputs)
            return ((on.tested(tested, free), integrand),) if expr != ZERO else ()

        terms = term(rest, cells, "")
        for axis in self.box:
            terms += term(-fluxes[axis.name], cells, axis.name)
        for side in self.model.sides(k, essential=False) + self.model.open_sides(k):
            given = {
                Jet(j, side.axis.name).name: side.outward * self.model.normal(j, side.name).expr
                for j in range(len(self.model.unknowns))
                if side in self.model.sides(j, essential=False)
            }
            outflow = side.outward * substitute(fluxes[side.axis.name], given)
            across = side.axis.name * (side in self.model.open_sides(k))
            terms += term(outflow, self._mesh.facets(side), "", across)
        return terms

    def _slope(self, name: str) -> "Matrix":
        """One-sided at the ends, where the last element's own slope would say u_xx = 0."""
        from fracl1.spaces.stencils import Stencils

        [axis] = (axis for axis in self.box if axis.name == name)
        if self.steps < 3:
            return Stencils(self).first(axis)
        ends = [(-11, 18, -9, 2), (-2, 9, -18, 11)]
        return Stencils(self).matrix(axis, {-1: -3, 1: 3}, 1 / (6 * self.step(axis)), ends)

    def mass(self, k: int) -> "Matrix":
        return self.load(k)[0] @ self._mesh.cells.basis[""]

    def load(self, k: int) -> tuple["Matrix", Points]:
        return self._mesh.cells.tested("", self.free(k)), self._mesh.cells.points

    def transferred(self, values: Array, steps: int) -> Array:
        """To a finer grid, the same piecewise linear function."""
        if steps <= self.steps:
            return super().transferred(values, steps)
        cell, rest = np.divmod(np.arange(steps + 1) * self.steps, steps)
        share, after = rest / steps, np.minimum(cell + 1, self.steps)
        if len(self.box) == 1:
            return values[..., cell] * (1 - share) + values[..., after] * share
        across, up = share[:, None], share[None, :]
        corners = (
            (cell, cell, 1 - np.maximum(across, up)),
            (after, after, np.minimum(across, up)),
            (after, cell, np.maximum(across - up, 0)),
            (cell, after, np.maximum(up - across, 0)),
        )
        return np.sum([values[..., i[:, None], j] * weight for i, j, weight in corners], axis=0)

    def norm(self, kind: str, exact: Sequence[Formula] = ()) -> Norm:
        """l2 and h1 are integrals."""
        if kind == "max":
            return super().norm(kind, exact)
        fine = self._mesh.fine_cells
        parts = [""] + [axis.name for axis in self.box] * (kind == "h1")
        subtracted = {
            (k, part): formula.with_expr(
                differentiate(formula.expr, part) if part else formula.expr
            ).sampler(DOUBLE, **fine.points)
            for k, formula in enumerate(exact)
            for part in parts
        }

        def size(times: Array, values: Array) -> Array:
            total = np.zeros(values.shape[:2])
            rows = max(1, _VALUES_AT_ONCE // len(fine.weights))
            for low in range(0, len(times), rows):
                block = slice(low, low + rows)
                for k, part in ((k, part) for k in range(values.shape[1]) for part in parts):
                    nodal = values[block, k].reshape(len(times[block]), -1)
                    gaps = (fine.basis[part].entries @ nodal.T).T
                    if exact:
                        gaps -= subtracted[k, part](times[block])
                    scale = abs(gaps).max() or 1
                    integral = ((gaps / scale) ** 2 @ fine.weights) ** 0.5 * scale
                    total[block, k] = np.hypot(total[block, k], integral)
            return total

        return size
