"""The independent solves behind a column, and the errors that follow from them."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from fracl1.config.model import Case
from fracl1.equations.problem import Grid, Measured
from fracl1.errors import located
from fracl1.numerics.arithmetic import arithmetic_for
from fracl1.schemes.scheme import Method
from fracl1.study.norms import Size, size_of


@dataclass(frozen=True)
class Solve:
    """One solve, callable in any process. It gives the size of its error, or with `kept` its
    values at the nodes of that grid.
    """

    case: Case
    method: Method
    grid: Grid
    kept: Grid | None = None
    place: str = ""

    @property
    def cost(self) -> int:
        return self.grid.time.steps * (self.grid.space.steps if self.grid.space else 1)

    def __call__(self) -> Size | Measured:
        arithmetic, measure = arithmetic_for(self.case.digits), self.case.measure
        with located(self.place):
            measured = self.case.problem.measure(
                self.method,
                self.grid,
                arithmetic,
                errors=self.kept is None,
                final_only=measure.at == "final",
            )
            if self.kept is None:
                return size_of(measured, self.grid, measure.norm, arithmetic)
        measured = _restricted(measured, self.kept)
        return replace(measured, values=arithmetic.export(measured.values.copy()))


def _restricted(measured: Measured, grid: Grid) -> Measured:
    values = measured.values
    rows = slice(None, None, max(1, (len(values) - 1) // grid.time.steps))
    if grid.space is not None:
        values = values[:, :: (values.shape[1] - 1) // grid.space.steps]
    return replace(measured, values=values[rows], noise=measured.noise[rows])


def _compared_steps(case: Case) -> list[int]:
    """For each pair of neighbouring grids, the steps of the grid on which they are compared."""
    steps = case.refinement.steps
    coarsest = case.measure.nodes == "coarsest"
    return [steps[0] if coarsest else math.gcd(*pair) for pair in pairwise(steps)]


def solves_for(case: Case, method: Method, place: str = "") -> list[Solve]:
    successive, compared = case.measure.reference == "successive", _compared_steps(case)
    return [
        Solve(
            case,
            method,
            case.grid(n),
            case.grid(math.lcm(*compared[max(i - 1, 0) : i + 1])) if successive else None,
            f"{place}, n = {n}",
        )
        for i, n in enumerate(case.refinement.steps)
    ]


def sizes_from(case: Case, outcomes: list[Size | Measured]) -> list[Size | None]:
    """The error on each grid. The coarsest has none if errors are successive differences."""
    values = [outcome for outcome in outcomes if isinstance(outcome, Measured)]
    if not values:
        return [outcome for outcome in outcomes if isinstance(outcome, Size)]
    pairs = zip(pairwise(values), _compared_steps(case), strict=True)
    return [None, *(difference(case, *pair, case.grid(n)) for pair, n in pairs)]


def difference(case: Case, coarse: Measured, fine: Measured, grid: Grid) -> Size:
    arithmetic = arithmetic_for(case.digits)
    coarse, fine = _restricted(coarse, grid), _restricted(fine, grid)
    gap = arithmetic.array(fine.values) - arithmetic.array(coarse.values)
    both = Measured(gap, coarse.noise + fine.noise, max(coarse.instability, fine.instability))
    return size_of(both, grid, case.measure.norm, arithmetic)
