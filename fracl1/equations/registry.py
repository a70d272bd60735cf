"""The kinds of problem, by the names that configs use."""

from fracl1.equations.operators import Derivative, Integral
from fracl1.equations.problem import Problem
from fracl1.equations.scalar import Ode, Relaxation
from fracl1.equations.subdiffusion import Subdiffusion

KINDS: dict[str, type[Problem]] = {
    problem.kind: problem for problem in (Derivative, Integral, Relaxation, Subdiffusion, Ode)
}
