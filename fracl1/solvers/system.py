"""What the time stepper needs to know of an equation."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fracl1.numerics.arithmetic import Arithmetic, Array
from fracl1.solvers.fields import Field

# Values at given times, a row for each time.
Sampler = Callable[[Array], Array]


@dataclass(frozen=True)
class System:
    """D^α y = f(t, y) + source(t) + boundary(t), for one unknown or a vector of them.

    `boundary` stands for neighbours of the unknowns, so a scheme averages it as it does them.
    `field` builds f for given times; `slope` gives the derivative of source + boundary at 0.
    """

    alpha: Fraction
    arithmetic: Arithmetic
    initial: Any
    field: Callable[[Array], Field]
    source: Sampler
    slope: Callable[[], Any]
    exact: Sampler | None = None
    boundary: Sampler | None = None
