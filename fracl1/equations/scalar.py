"""The kinds `relaxation` and `ode`: one unknown function of t."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fracl1.equations.evolution import Evolution
from fracl1.equations.noise import Sensitivity
from fracl1.equations.problem import Grid
from fracl1.equations.taylor import LinearEvolution
from fracl1.formula.derivative import differentiate
from fracl1.formula.evaluate import evaluate
from fracl1.formula.expr import Expr, substitute
from fracl1.formula.rounding import rounding_level
from fracl1.formula.scalar import step_function
from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Array, magnitudes
from fracl1.schemes.scheme import Method
from fracl1.solvers.evolve import evolve
from fracl1.solvers.fields import Decay, Field
from fracl1.solvers.newton import Nonlinear
from fracl1.solvers.system import System


@dataclass(frozen=True)
class ScalarEvolution(Evolution):
    formula_keys: ClassVar = {"source": ("t",), "initial": (), "exact": ("t",)}

    @abstractmethod
    def _stepper(self, times: Array, arithmetic: Arithmetic) -> Field: ...

    def integrate(self, method: Method, grid: Grid, arithmetic: Arithmetic) -> Array:
        exact = self.exact
        system = System(
            self.alpha,
            arithmetic,
            initial=self.data["initial"].sample(arithmetic).item(),
            field=lambda times: self._stepper(times, arithmetic),
            source=lambda times: self.data["source"].sample(arithmetic, t=times),
            slope=lambda: self.slope("source").sample(arithmetic).item(),
            exact=(lambda times: exact.sample(arithmetic, t=times)) if exact else None,
        )
        return evolve(system, method, grid.time)


class Relaxation(ScalarEvolution, LinearEvolution):
    kind = "relaxation"
    statement = ("D^alpha y + lambda*y = F", r"D^\alpha y + \lambda y = F")
    number_keys: ClassVar = {"lambda": 1, "t_end": 1}

    def field(self, y: Expr) -> Expr:
        return -self.numbers["lambda"] * y

    def _stepper(self, times: Array, arithmetic: Arithmetic) -> Field:
        return Decay(arithmetic.number(self.numbers["lambda"]))

    def sensitivity(self, grid: Grid, probes: Array, values: Array) -> Sensitivity:
        rate, size = float(self.numbers["lambda"]), magnitudes(values)
        return Sensitivity(size, np.full(len(probes), -rate), abs(rate) * size)


class Ode(ScalarEvolution):
    kind = "ode"
    statement = ("D^alpha y = f(t, y) + F", r"D^\alpha y = f(t, y) + F")
    formula_keys: ClassVar = {"rhs": ("t", "y"), **ScalarEvolution.formula_keys}
    required = ("rhs",)

    def field(self, y: Expr) -> Expr:
        return substitute(self.data["rhs"].expr, {"y": y})

    def _stepper(self, times: Array, arithmetic: Arithmetic) -> Field:
        rhs = self.data["rhs"]
        with rhs.blamed():
            exprs = (rhs.expr, differentiate(rhs.expr, "y"))
            function, slope = (step_function(expr, times, arithmetic) for expr in exprs)
        return Nonlinear(function, slope, arithmetic, rhs.quoted)

    def sensitivity(self, grid: Grid, probes: Array, values: Array) -> Sensitivity:
        rhs = self.data["rhs"].expr
        points = {**grid.points(DOUBLE, probes), "y": DOUBLE.array(values)}
        growth = evaluate(differentiate(rhs, "y"), DOUBLE, points) + np.zeros(len(probes))
        growth = np.where(np.isfinite(growth), growth, 0)
        return Sensitivity(magnitudes(values), growth, rounding_level(rhs, points))
