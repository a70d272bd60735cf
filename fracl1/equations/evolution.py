"""What the equations D^α y = f(t, y) + F have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, Self

import numpy as np

from fracl1.equations.noise import Sensitivity, formula_noise, probe_rows, solve_noise, spread
from fracl1.equations.problem import Grid, Measured, Problem
from fracl1.errors import InputError
from fracl1.formula.expr import TIME, ZERO, Expr, add, gamma
from fracl1.formula.fractional import caputo_derivative
from fracl1.formula.named import Formula
from fracl1.formula.series import expand, limit_at, slope_at_zero
from fracl1.numerics.arithmetic import Arithmetic, Array
from fracl1.schemes.scheme import Method
from fracl1.solvers.mesh import Mesh

_PICARD_ROUNDS = 3


@dataclass(frozen=True)
class Evolution(Problem):
    # The data that follows from an exact solution.
    conditions: ClassVar[tuple[str, ...]] = ("source", "initial")

    @property
    def exact(self) -> Formula | None:
        return self.data.get("exact")

    @abstractmethod
    def field(self, y: Expr) -> Expr:
        """f(t, y)."""

    @abstractmethod
    def integrate(self, method: Method, grid: Grid, arithmetic: Arithmetic) -> Array:
        """Solve with the data as it stands; `solve` also honours `method.taylor`."""

    @abstractmethod
    def sensitivity(self, grid: Grid, probes: Array, values: Array) -> Sensitivity:
        """How f and the boundary feed rounding, given the solution `values` at `probes`."""

    def condition_of(self, key: str, solution: Expr) -> Expr:
        """The data under `key` that `solution` satisfies."""
        if key == "source":
            return caputo_derivative(solution, self.alpha) - self.field(solution)
        return limit_at(solution, "t", Fraction(0))

    def derive(self, key: str, exact: Formula) -> Formula:
        with exact.blamed():
            return Formula(self.condition_of(key, exact.expr), f"{key}, from {exact.place},")

    def completed(self) -> Self:
        missing = tuple(key for key in self.conditions if key not in self.data)
        exact = self.exact
        if exact is None:
            zeros = {key: Formula(ZERO, f"equation.{key}", "0") for key in missing}
            return replace(self, data={**self.data, **zeros})
        if "source" in missing and exact.expr.is_opaque:
            raise InputError(
                "equation.source: it cannot be derived from a Python function; give it, or give "
                "exact as a formula in text"
            )
        derived = {key: self.derive(key, exact) for key in missing}
        return replace(self, data={**self.data, **derived}, derived=missing)

    def without_taylor(self, degree: int | None) -> tuple[Self, Formula | None]:
        """The problem for the solution less its Taylor polynomial, and that polynomial."""
        return self, None

    def solve(self, method: Method, grid: Grid, arithmetic: Arithmetic) -> Array:
        reduced, polynomial = self.without_taylor(method.taylor)
        values = reduced.integrate(method, grid, arithmetic)
        if polynomial:
            values += polynomial.sample(arithmetic, **grid.points(arithmetic))
        return values

    def measure(
        self, method: Method, grid: Grid, arithmetic: Arithmetic, *, errors: bool, final_only: bool
    ) -> Measured:
        if self.exact and "source" in self.derived:
            # An overflow shows at the end at once, and in the source only after long quadratures.
            one_step = replace(grid, time=Mesh(self.t_end, 1))
            self.exact.sample(arithmetic, **one_step.points(arithmetic, slice(-1, None)))
        reduced, polynomial = self.without_taylor(method.taylor)
        values = reduced.integrate(method, grid, arithmetic)
        probes = probe_rows(grid.time.steps)
        sensitivity = reduced.sensitivity(grid, probes, values[probes])
        source_noise = formula_noise(reduced.data["source"], grid, probes)
        noise = solve_noise(self.alpha, method, grid.time, probes, source_noise, sensitivity)
        instability = sensitivity.instability(self.alpha, method, grid.time)
        with np.errstate(over="ignore"):
            noise *= 10 ** np.minimum(instability * probes / grid.time.steps, 250)
        rows = slice(-1, None) if final_only else slice(None)
        values = values[rows]
        # The reduced problem's exact solution has the polynomial subtracted already.
        if formula := reduced.exact if errors else polynomial:
            sampled = formula.sample(arithmetic, **grid.points(arithmetic, rows))
            values = values - sampled if errors else values + sampled
            noise += formula_noise(formula, grid, probes)
        return Measured(values, spread(noise, probes, final_only), instability)

    def near_origin(self, method: Method, final_only: bool) -> Expr:
        reduced, _ = self.without_taylor(method.taylor)
        if method.start == "corrected" and final_only:
            # The correction deals with the powers that f breeds, which leaves those of the data.
            return TIME**self.alpha * add(*(reduced.data[key].expr for key in self.conditions))
        return reduced.exact.expr if reduced.exact else reduced.first_terms()

    def first_terms(self) -> Expr:
        """Picard's iteration: each round gets one more power of t in the solution right."""
        initial = solution = self.data["initial"].expr
        for _ in range(_PICARD_ROUNDS):
            side = expand(self.data["source"].expr + self.field(solution), "t", Fraction(4))
            terms = (
                c * gamma(p + 1) / gamma(p + 1 + self.alpha) * TIME ** (p + self.alpha)
                for p, c in side.terms.items()
            )
            solution = add(initial, *terms)
        return solution

    def slope(self, key: str) -> Formula:
        """The derivative in t at 0 of the data under `key`, which the corrected start needs."""
        formula = self.data[key]
        with formula.blamed():
            return formula.with_expr(slope_at_zero(formula.expr, "t"))
