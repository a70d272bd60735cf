"""The kind `subdiffusion`, with the second central difference in space."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import ClassVar

import numpy as np

from fracl1.equations.noise import Sensitivity, formula_noise
from fracl1.equations.problem import Grid
from fracl1.equations.taylor import LinearEvolution
from fracl1.errors import InputError
from fracl1.formula.derivative import differentiate
from fracl1.formula.evaluate import breakpoints
from fracl1.formula.expr import SPACE, TIME, Expr, add
from fracl1.formula.named import Formula
from fracl1.formula.series import limit_at
from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Array, magnitudes, multi
from fracl1.schemes.scheme import Method
from fracl1.solvers.diffusion import space_basis
from fracl1.solvers.evolve import evolve
from fracl1.solvers.system import Sampler, System

_VALUES_AT_ONCE = 2**18
_ENDS = ("left", "right")


class Subdiffusion(LinearEvolution):
    kind = "subdiffusion"
    statement = ("D_t^alpha u = diffusivity*u_xx + F", r"\partial_t^\alpha u = \kappa u_{xx} + F")
    number_keys: ClassVar = {"diffusivity": 1, "x_end": 1, "t_end": 1}
    formula_keys: ClassVar = {
        "source": ("x", "t"),
        "initial": ("x",),
        "left": ("t",),
        "right": ("t",),
        "exact": ("x", "t"),
    }
    conditions = ("source", "initial", *_ENDS)
    has_space = True

    def field(self, y: Expr) -> Expr:
        slope = differentiate(y, "x")
        for expr in (y, slope):
            self._require_no_jump(expr)
        return self.numbers["diffusivity"] * differentiate(slope, "x")

    def _require_no_jump(self, expr: Expr) -> None:
        """Differentiating a jump would silently lose a delta function."""
        fine, formula = multi(60), Formula(expr, "a derivative in x")
        end = fine.number(self.numbers["x_end"])
        for place in breakpoints(expr, "x", end, fine):
            times = fine.array([[self.t_end / 3], [self.t_end]])
            near, far = (
                magnitudes(np.diff(formula.sample(fine, t=times, x=place + end * sides))).max()
                for sides in (fine.array([-1e-50, 1e-50]), fine.array([-1e-10, 1e-10]))
            )
            if near > far / 2:
                raise InputError(
                    f"it has no second derivative at x = {float(place):.6g}; "
                    "a derived source and taylor both need data that is smooth in x"
                )

    def condition_of(self, key: str, solution: Expr) -> Expr:
        if key in _ENDS:
            return limit_at(solution, "x", self.numbers["x_end"] if key == "right" else Fraction(0))
        return super().condition_of(key, solution)

    def first_terms(self) -> Expr:
        """Initial data with a kink, or at odds with an end, decays like E(-t^α) in every mode."""
        layer, initial = TIME**self.alpha, self.data["initial"].expr
        try:
            terms = [super().first_terms()]
        except InputError:
            return layer
        for weight, key in zip((SPACE, SPACE**2), _ENDS, strict=True):
            edge = self.data[key].expr
            jump = limit_at(edge, "t", Fraction(0)) - self.condition_of(key, initial)
            terms.append(weight * (edge + jump * layer))
        return add(*terms)

    def check_taylor(self, coefficients: list[Expr]) -> None:
        places = DOUBLE.array([self.numbers["x_end"] * Fraction(k, 17) for k in range(18)])
        degree = len(coefficients) - 1
        for key, end in zip(_ENDS, (0, -1), strict=True):
            demanded = self.taylor_coefficients(self.data[key], degree)
            for j, pair in enumerate(zip(coefficients, demanded, strict=True)):
                inside, edge = (
                    Formula(c, "a Taylor coefficient").sample(DOUBLE, x=places) for c in pair
                )
                if abs(inside[end] - edge[end]) > 1e-6 * max(magnitudes(inside).max(), 1e-12):
                    raise InputError(
                        f"the term in t^({j}*alpha) at the {key} end is {edge[end]:.6g} by "
                        f"equation.{key} but {inside[end]:.6g} by the equation, so the solution "
                        "has a boundary layer and no such Taylor polynomial; lower or remove taylor"
                    )

    def integrate(self, method: Method, grid: Grid, arithmetic: Arithmetic) -> Array:
        assert grid.space is not None
        basis = space_basis(self.numbers["diffusivity"], grid.space, arithmetic)
        interior = grid.space.nodes(arithmetic)[1:-1]

        def inside(formula: Formula) -> Sampler:
            return lambda t: basis.transform(formula.sample(arithmetic, t=t[:, None], x=interior))

        def at_ends(data: Callable[[str], Formula], times: Array) -> list[Array]:
            return [data(key).sample(arithmetic, t=times) for key in _ENDS]

        origin = arithmetic.zeros(1)
        system = System(
            self.alpha,
            arithmetic,
            initial=inside(self.data["initial"])(origin)[0],
            field=lambda times: basis.field,
            source=inside(self.data["source"]),
            slope=lambda: (
                inside(self.slope("source"))(origin) + basis.boundary(*at_ends(self.slope, origin))
            )[0],
            exact=inside(self.exact) if self.exact else None,
            boundary=lambda times: basis.boundary(*at_ends(self.data.__getitem__, times)),
        )
        coordinates = evolve(system, method, grid.time)
        values: Array = np.empty((len(coordinates), len(interior) + 2), arithmetic.dtype)
        rows = max(1, _VALUES_AT_ONCE // len(interior))
        for low in range(1, len(values), rows):
            values[low : low + rows, 1:-1] = basis.transform(coordinates[low : low + rows])
        values[0, 1:-1] = self.data["initial"].sample(arithmetic, x=interior)
        values[:, 0], values[:, -1] = at_ends(self.data.__getitem__, grid.time.nodes(arithmetic))
        return values

    def sensitivity(self, grid: Grid, probes: Array, values: Array) -> Sensitivity:
        """The slowest mode bounds the others."""
        assert grid.space is not None
        size = magnitudes(values).max(axis=1)
        slowest = float(self.numbers["diffusivity"]) * (math.pi / float(grid.space.end)) ** 2
        ends = [formula_noise(self.data[key], Grid(grid.time), probes) for key in _ENDS]
        noise = slowest * np.hypot(2 * size, np.hypot(*ends) / 2)
        if values.dtype == object:
            # A tridiagonal solve loses the condition number, which sine modes do not.
            noise += slowest * size * grid.space.steps**2 / 2
        stiffest = 4 * DOUBLE.number(self.numbers["diffusivity"] / grid.space.step**2)
        return Sensitivity(size, np.full(len(probes), -slowest), noise, stiffest)
