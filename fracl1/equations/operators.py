"""The kinds `derivative` and `integral`: a scheme applied to a known function."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from fracl1.equations.noise import formula_noise, probe_rows, spread
from fracl1.equations.problem import Grid, Measured, Problem
from fracl1.formula.expr import Expr, add, number
from fracl1.formula.fractional import caputo_derivative, fractional_integral
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import Arithmetic, Array, magnitudes
from fracl1.schemes.scheme import Method
from fracl1.solvers.apply import Applied, apply_scheme
from fracl1.solvers.mesh import offset_points


@dataclass(frozen=True)
class Operator(Problem):
    formula_keys: ClassVar = {"function": ("t",)}
    required = ("function",)
    is_equation = False

    @property
    def exact(self) -> Formula:
        return self.data["function"]

    @abstractmethod
    def _transform(self, function: Expr) -> Expr: ...

    def _image(self) -> Formula:
        with self.exact.blamed():
            expr = self._transform(self.exact.expr)
        return Formula(expr, f"the {self.operator} of {self.exact.place}")

    def completed(self) -> Self:
        self._image()
        return self

    def near_origin(self, method: Method, final_only: bool) -> Expr:
        return self.exact.expr

    def error_expansion(self, method: Method, grid: Grid) -> Formula | None:
        if method.expansion is None or method.scheme.expansion is None:
            return None
        with self.exact.blamed():
            terms = method.scheme.expansion(self.exact.expr, self.alpha)
            total = add(*(term * number(grid.time.step) ** power for term, power in terms))
        return Formula(total, f"the error expansion of {self.exact.place}")

    def measure(
        self, method: Method, grid: Grid, arithmetic: Arithmetic, *, errors: bool, final_only: bool
    ) -> Measured:
        nodes, last = grid.time.nodes(arithmetic), grid.time.steps
        samples = self.exact.sample(arithmetic, t=nodes)
        applied = apply_scheme(
            method, self.alpha, grid.time, samples, arithmetic, final_only=final_only
        )
        first = last if final_only else 1
        values = applied.sums
        probes = probe_rows(last)
        sample_noise = formula_noise(self.exact, grid, probes) + magnitudes(
            samples[probes] - samples[0]
        )
        # Earlier samples count too, and a function can pass through zero at a probe.
        sample_noise = np.maximum(sample_noise, np.maximum.accumulate(sample_noise) / 4)
        noise = applied.gain[probes] * sample_noise + np.log(last + 1) * magnitudes(values[probes])
        if expansion := self.error_expansion(method, grid):
            values[first:] -= expansion.sample(arithmetic, t=nodes[first:])
            noise += formula_noise(expansion, grid, probes)
        if errors:
            image = self._image()
            points = offset_points(nodes, method.scheme.offset * self.alpha, arithmetic)
            values[first:] -= _averaged(image, points, first, applied, arithmetic)
            noise += formula_noise(image, grid, probes)
        return Measured(values[last:] if final_only else values, spread(noise, probes, final_only))


def _averaged(
    image: Formula, points: Array, first: int, applied: Applied, arithmetic: Arithmetic
) -> Array:
    """What the sums from node `first` on stand for. Everything is zero before t = 0."""
    reach, start = len(applied.average) - 1, max(first, applied.plain + 1)
    lowest = max(0, min(first, start - reach))
    padded = arithmetic.zeros(reach + len(points))
    padded[reach + lowest :] = image.sample(arithmetic, t=points[lowest:])
    total = sum(
        padded[reach + start - lag : len(padded) - lag] * weight
        for lag, weight in enumerate(applied.average)
    )
    return np.append(padded[reach + first : reach + start], total)


class Derivative(Operator):
    kind = "derivative"
    statement = ("D^alpha y", r"D^\alpha y")

    def _transform(self, function: Expr) -> Expr:
        return caputo_derivative(function, self.alpha)


class Integral(Operator):
    kind = "integral"
    statement = (
        "J^alpha y = integral of (t - s)^alpha y(s) from 0 to t",
        r"J^\alpha y = \int_0^t (t-s)^\alpha y(s)\,ds",
    )
    operator = "integral"

    def _transform(self, function: Expr) -> Expr:
        return fractional_integral(function, self.alpha)
