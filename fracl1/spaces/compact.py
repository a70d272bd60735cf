"""Compact differences of fourth order: (1, 10, 1)/12 averages all but the second derivatives."""

from fractions import Fraction
from typing import TYPE_CHECKING

from fracl1.errors import InputError
from fracl1.formula.derivative import differentiate
from fracl1.formula.expr import ZERO, add, substitute
from fracl1.formula.jets import expanded, jets_in
from fracl1.formula.named import Formula
from fracl1.spaces.central import Central
from fracl1.spaces.graph import Combination, Points, applied
from fracl1.spaces.model import Model

if TYPE_CHECKING:
    from fracl1.spaces.matrices import Matrix


def _differ(model: Model, k: int, j: int) -> bool:
    """Whether a side gives the values of one unknown, and the normal derivative of the other."""
    return any(
        set(model.sides(a, essential=True)) & set(model.sides(b, essential=False))
        for a, b in ((k, j), (j, k))
    )


class Compact(Central):
    name = "compact"
    summary = "compact differences"
    order = 4
    sine_mass = Fraction(1, 12)
    spectral_radius = 6
    keeps_initial_ends = True
    # It stands for the end row of the average, (7, 6, -1)/12, of the second derivative.
    one_sided_second = 18, (47, -148, 188, -128, 49, -8)

    @classmethod
    def check(cls, model: Model) -> None:
        if model.jump:
            raise InputError(
                f"it has no fourth-order form with the derivative of a jump {model.jump.where}; "
                'use "central" or "fem"'
            )
        for k, unknown in enumerate(model.unknowns):
            right = expanded(unknown.f)
            for jet in (jet for jet in jets_in(right) if jet.axes):
                if jet.axes not in ("xx", "yy"):
                    cause = "a first or mixed derivative, or a diffusivity that varies inside dx"
                elif differentiate(right, jet.name).symbols - {"t"}:
                    cause = "a diffusivity that depends on x, y or the solution"
                elif _differ(model, k, jet.unknown):
                    cause = "cross-diffusion between unknowns with different kinds of end"
                else:
                    continue
                raise InputError(
                    f'it has no fourth-order form with {cause}; use "central" or "fem"'
                )

    def operator(self, k: int, right: Formula) -> Combination:
        expr = expanded(right.expr)
        curved = [jet for jet in jets_in(expr) if jet.axes]
        parts = {"": substitute(expr, {jet.name: ZERO for jet in curved})}
        for axis in self.box:
            own = (jet for jet in curved if jet.axes[0] == axis.name)
            parts[axis.name] = add(*(differentiate(expr, jet.name) * jet.symbol for jet in own))
        return tuple(
            term
            for skipped, part in parts.items()
            if part != ZERO
            for term in applied(self._average(k, skipped), self.at_nodes(right.with_expr(part)))
        )

    def mass(self, k: int) -> "Matrix":
        return self._average(k)

    def load(self, k: int) -> tuple["Matrix", Points]:
        return self._average(k), self.nodes

    def _average(self, k: int, skipped: str = "") -> "Matrix":
        matrix = self.stencils.restriction(k)
        for axis in self.box:
            if axis.name != skipped:
                matrix = matrix @ self.stencils.average(axis)
        return matrix
