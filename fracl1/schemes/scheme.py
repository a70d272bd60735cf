"""What a scheme is. Solvers read these fields and never a scheme's name."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from fracl1.formula.evaluate import rational_value
from fracl1.formula.expr import Expr, substitute
from fracl1.formula.named import Formula
from fracl1.formula.parser import parse
from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Array, Scalar

Start = Literal["l1", "hold", "exact", "corrected"]
STARTS: tuple[Start, ...] = ("l1", "hold", "exact", "corrected")

# Terms coefficient(t)·h^power of the error, for a function of t and a value of α.
Expansion = Callable[[Expr, Fraction], list[tuple[Expr, Fraction]]]


@dataclass(frozen=True)
class Stencil:
    """A scheme on n uniform steps. With v = y - y[0], at step m = 1 ... n:

        scale · h^-α · (Σ weights[k] v[m-k] + edge[m-1] v[1]) ≈ Σ average[j] D^α y(t[m-j] - θh)

    θ is the scheme's offset. `sums` holds the partial sums of `weights`, free of cancellation.
    An integral has h^(1+α) instead, and adds constant[m-1]·y[0] inside the bracket.
    """

    weights: Array
    sums: Array
    scale: Scalar = 1
    average: tuple[Scalar, ...] = (1,)
    edge: Array | None = None
    constant: Array | None = None


@dataclass(frozen=True)
class Scheme:
    """A discretisation of the Caputo derivative, or of J^α. `define_scheme` makes new ones.

    Orders are formulas in alpha; `solver_order` is given where it differs from `order`.
    """

    name: str
    stencil: Callable[[Fraction, int, Arithmetic], Stencil]
    order: str | Formula | None = None
    solver_order: str | None = None
    summary: str = ""
    conditions: str = ""
    source: str = ""
    operator: Literal["derivative", "integral"] = "derivative"
    # The derivative is taken at t - θh, with θ = offset·α.
    offset: Fraction = Fraction(0)
    default_start: Start | None = None
    # What the corrected start adds to g[1], g[2], ..., as multiples of g(0) and of h·g'(0).
    correction: tuple[tuple[Fraction, Fraction], ...] = ()
    # The degree of the interpolant that carries the scheme over to a graded mesh.
    graded_degree: Literal[1, 2] | None = None
    expansion: Expansion | None = None
    # Whether the weight of y[0] is by convention the one that makes the weights sum to zero.
    closed: bool = False
    # The fewest steps on which the weights are defined.
    fewest_steps: int = 1
    # The [define] table, for a scheme that was made from one.
    definition: tuple[tuple[str, object], ...] = field(default=(), compare=False)

    def is_compact(self, alpha: Fraction) -> bool:
        """Whether the sum stands for an average of the derivative at several nodes."""
        return len(self.stencil(alpha, 2, DOUBLE).average) > 1

    def theoretical_order(self, alpha: Fraction, *, in_solver: bool) -> Fraction | None:
        order = self.solver_order if in_solver and self.solver_order else self.order
        return None if order is None else _order_at(order, alpha)


@lru_cache(maxsize=256)
def _order_at(order: str | Formula, alpha: Fraction) -> Fraction:
    formula = Formula(parse(order, ["alpha"]), "order") if isinstance(order, str) else order
    with formula.blamed():
        return rational_value(substitute(formula.expr, {"alpha": alpha}), 20)


@dataclass(frozen=True)
class Method:
    """A scheme with the choices that go with it. `start` None is the scheme's own first step."""

    scheme: Scheme
    start: Start | None = None
    start_steps: int = 1
    taylor: int | None = None
    expansion: int | None = None

    @property
    def given_steps(self) -> int:
        """How many first values come from the start and not from the scheme."""
        return 0 if self.start in (None, "corrected") else self.start_steps
