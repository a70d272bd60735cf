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

# Terms coefficient(t)·h^power of the error, for a function of t and a value of α.
Expansion = Callable[[Expr, Fraction], list[tuple[Expr, Fraction]]]
# On each step: the value at its start or its end, a line, or a parabola through the next node.
Interpolant = Literal["left", "right", "linear", "quadratic"]


@dataclass(frozen=True)
class Stencil:
    """A scheme on n uniform steps, at step m = 1 ... n.

    A derivative acts on v = y - T, where T is the Taylor polynomial of the initial data:

        scale · h^-α · (Σ weights[m-j] v[j] + Σ starting[j-1][m-1] v[j])
            ≈ Σ average[k] D^α y(t[m-k] - θh)

    with sums over j ≥ 1 and the scheme's offset θ. `sums` holds the partial sums of `weights`, free
    of cancellation. An integral acts on y itself, has h^α, and adds initial[m-1]·y[0]; without
    `initial` or starting weights, y[0] has no weight. Every array has n entries.
    """

    weights: Array
    sums: Array | None = None
    scale: Scalar = 1
    average: tuple[Scalar, ...] = (1,)
    starting: tuple[Array, ...] = ()
    initial: Array | None = None


@dataclass(frozen=True)
class Scheme:
    """A discretisation of a fractional derivative or integral. `define_scheme` makes new ones.

    Orders of convergence are formulas in alpha; `solver_order` is given where it differs.
    """

    name: str
    stencil: Callable[[Fraction, int, Arithmetic], Stencil]
    order: str | Formula | None = None
    solver_order: str | None = None
    summary: str = ""
    conditions: str = ""
    source: str = ""
    # The Caputo derivative, the Riemann-Liouville integral, or J^α y = ∫ (t - s)^α y(s) ds.
    operator: Literal["derivative", "integral", "J"] = "derivative"
    # The range of α is (0, max_alpha].
    max_alpha: int = 1
    # The formula for α ≥ 1, in an equation that has an order above 1.
    above_one: "Scheme | None" = None
    # The derivative is taken at t - θh, with θ = offset·α.
    offset: Fraction = Fraction(0)
    # On a graded mesh this interpolant replaces `stencil`, so the two must be the same scheme.
    interpolant: Interpolant | None = None
    # With an explicit predictor, the scheme corrects instead of solving.
    predictor: "Scheme | None" = None
    # Whether Lubich's starting weights make an integral exact for the powers of t up to the first.
    has_starting_weights: bool = False
    default_start: Literal["l1"] | None = None
    # The corrected start is that of the backward difference of this order; 0 is none.
    start_correction_order: int = 0
    expansion: Expansion | None = None
    # Whether `fracl1 weights` lists for y[0] the weight that makes the list sum to zero.
    lists_zero_sum: bool = False
    # The fewest steps on which the weights are defined.
    fewest_steps: int = 1
    # The [define] table, for a scheme that was made from one.
    definition: tuple[tuple[str, object], ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if self.has_starting_weights and self.operator != "integral":
            raise ValueError(f"{self.name}: starting weights are for schemes of the integral")

    @property
    def is_explicit(self) -> bool:
        return self.predictor is not None or self.interpolant == "left"

    @property
    def has_stages(self) -> bool:
        return False

    def variant(self, alpha: Fraction, highest: Fraction = Fraction(0)) -> "Scheme":
        """The formula for the order α, in an equation whose highest order is given."""
        return self.above_one if self.above_one and alpha >= 1 < max(alpha, highest) else self

    def is_compact(self, alpha: Fraction) -> bool:
        """Whether the sum stands for an average of the derivative at several nodes."""
        return len(self.variant(alpha).stencil(alpha, 2, DOUBLE).average) > 1

    def theoretical_order(self, alpha: Fraction, *, in_solver: bool) -> Fraction | None:
        order = self.solver_order if in_solver and self.solver_order else self.order
        return None if order is None else _order_at(order, alpha)


@lru_cache(maxsize=256)
def _order_at(order: str | Formula, alpha: Fraction) -> Fraction:
    formula = Formula(parse(order, ["alpha"]), "order") if isinstance(order, str) else order
    with formula.blamed():
        return rational_value(substitute(formula.expr, {"alpha": alpha}), 20)
