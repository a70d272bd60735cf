"""The operators in time that a form may hold, as data.

In a formula, an operator and its operand make a node with the op "memory". Time runs from 0, since
a config's t_start is shifted away when it is read. Formulas here are in t alone, unless stated.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from fracl1.formula.expr import ONE, TIME, ZERO, Expr, substitute


@dataclass(frozen=True)
class TimeOperator:
    """A linear operator on the past of its operand e, the same at every place."""

    @property
    def initial_values(self) -> int:
        """How many of e(0), e'(0), ... it subtracts. An integral or a delay subtracts none."""
        return 1

    @property
    def vanishes_at_start(self) -> bool:
        """Whether it is 0 at t = 0 on an operand with a finite slope."""
        return True


@dataclass(frozen=True)
class Caputo(TimeOperator):
    """D^a e = I^(m - a) e^(m), with m = ⌈a⌉ (Caputo, 1967)."""

    order: Fraction

    @property
    def initial_values(self) -> int:
        return math.ceil(self.order)


@dataclass(frozen=True)
class RiemannLiouville(TimeOperator):
    """Caputo's derivative plus Σ e^(k)(0) t^(k - a)/Γ(k + 1 - a), for k < a."""

    order: Fraction

    @property
    def initial_values(self) -> int:
        return math.ceil(self.order)


@dataclass(frozen=True)
class Integral(TimeOperator):
    """I^a e = ∫ (t - s)^(a - 1) e(s) ds / Γ(a)."""

    order: Fraction

    @property
    def initial_values(self) -> int:
        return 0


@dataclass(frozen=True)
class Convolution(TimeOperator):
    """∫ k(t - s) e(s) ds, for a kernel that may be weakly singular at 0."""

    kernel: Expr

    @property
    def initial_values(self) -> int:
        return 0


@dataclass(frozen=True)
class KernelDerivative(TimeOperator):
    """∫ k(t - s) e'(s) ds. Caputo-Fabrizio's and Atangana-Baleanu's are of this kind."""

    kernel: Expr


@dataclass(frozen=True)
class VariableOrder(TimeOperator):
    """∫ (t - s)^-a(t) e'(s) ds / Γ(1 - a(t)), with a(t) in [0, 1] (Coimbra, 2003)."""

    order: Expr

    @property
    def vanishes_at_start(self) -> bool:
        return substitute(self.order, {"t": ZERO}) != ONE


@dataclass(frozen=True)
class DistributedOrder(TimeOperator):
    """∫ w(a) D^a e da from `low` to `high`. The weight is a formula in the symbol ORDER."""

    weight: Expr
    low: Fraction
    high: Fraction

    @property
    def initial_values(self) -> int:
        return math.ceil(self.high)


@dataclass(frozen=True)
class Tempered(TimeOperator):
    """e^(-λt) D^a (e^(λt) e), with λ = `rate` and a ≤ 1."""

    order: Fraction
    rate: Fraction


@dataclass(frozen=True)
class PsiCaputo(TimeOperator):
    """∫ (ψ(t) - ψ(s))^-a e'(s) ds / Γ(1 - a), with ψ(0) = 0 and a ≤ 1 (Almeida, 2017)."""

    order: Fraction
    psi: Expr


@dataclass(frozen=True)
class Delay(TimeOperator):
    """e(t - delay), for an unknown e. Up to t = 0 that is `history`, a formula in t, x and y."""

    delay: Fraction
    history: Expr

    @property
    def initial_values(self) -> int:
        return 0


@dataclass(frozen=True)
class Old(TimeOperator):
    """e so many steps back, and at the start before that. In the limit it is e itself."""

    steps: int

    @property
    def initial_values(self) -> int:
        return 0


ORDER = "_order"


def memory_node(operator: TimeOperator, operand: Expr) -> Expr:
    """Its second argument is the time at which it is taken, so it never passes for a constant."""
    return Expr("memory", operator, (operand, TIME)) if operand != ZERO else ZERO


def memories_in(expr: Expr) -> list[Expr]:
    return list(dict.fromkeys(node for node in expr.nodes() if node.op == "memory"))
