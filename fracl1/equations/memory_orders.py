"""The order of a scheme of the derivative on an operator in time, where theory gives one."""

from contextlib import suppress
from fractions import Fraction

from fracl1.errors import Fracl1Error
from fracl1.formula import time_operators
from fracl1.formula.expr import Expr
from fracl1.formula.series import expand
from fracl1.formula.time_operators import TimeOperator
from fracl1.schemes.scheme import Scheme
from fracl1.spaces.model import Model


def caputo_like(operator: TimeOperator) -> Fraction | None:
    """The order of the Caputo derivative whose kernel is as singular. Integrals count as 0."""
    match operator:
        case (
            time_operators.Caputo(order)
            | time_operators.RiemannLiouville(order)
            | time_operators.Tempered(order)
            | time_operators.PsiCaputo(order)
        ):
            return order
        case time_operators.KernelDerivative(kernel):
            return singularity(kernel)
        case time_operators.Integral() | time_operators.Convolution():
            return Fraction(0)
    return None


def orders_of_derivatives(model: Model) -> set[Fraction]:
    """Of the Caputo terms, and of the memory terms that have one; of a spread, the highest."""
    found = set(model.orders)
    for operator in model.operators:
        if isinstance(operator, time_operators.DistributedOrder):
            found.add(operator.high)
        elif order := caputo_like(operator):
            found.add(order)
    return found


def singularity(kernel: Expr) -> Fraction | None:
    """b, where the kernel starts like t^-b; 0 if it is bounded, and None with a logarithm."""
    with suppress(Fracl1Error):
        series = expand(kernel, "t", Fraction(1, 1000), 1)
        if series.terms and min(series.terms) <= series.order:
            return max(-min(series.terms), Fraction(0))
        if series.order > 0:
            return Fraction(0)
    return None


def order_on(scheme: Scheme, operator: TimeOperator, highest: Fraction) -> Fraction | None:
    """None for old(...), which depends on its use, and for an order that varies or is spread."""
    if (order := caputo_like(operator)) is None:
        return None
    if order or scheme.interpolant:
        return scheme.variant(order, highest).theoretical_order(order, in_solver=True)
    # A generating function's order carries over to a kernel only if it is the same for all powers.
    orders = {scheme.theoretical_order(Fraction(k, 3), in_solver=True) for k in (1, 2)}
    return orders.pop() if len(orders) == 1 else None
