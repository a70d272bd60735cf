"""A formula as a quick function of the step and of the values that change from call to call."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

from fracl1.formula.edges import NEAR_EDGE
from fracl1.formula.evaluate import apply, constant_value
from fracl1.formula.expr import Expr, add, fold, mul, split_power
from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Scalar

# f(n, y). Outside its domain it raises or is not finite.
StepFunction = Callable[[int, Any], Any]


def step_function(
    expr: Expr,
    slots: Mapping[str, int | None],
    data: Callable[[Expr], Callable[[int], Any]],
    arithmetic: Arithmetic,
    *,
    of_arrays: bool = False,
    inner: Mapping[str, StepFunction] | None = None,
) -> StepFunction:
    """A symbol in `slots` is that entry of y, or for None all of it. One in `inner` is a
    function of n and y itself.

    `data` gives the values at each step of the parts that have other symbols only.
    """

    changing = {*slots, *(inner or ())}

    def is_known(node: Expr) -> bool:
        return node.symbols.isdisjoint(changing)

    def rule(node: Expr, recurse: Callable[[Expr], StepFunction]) -> StepFunction:
        if not node.symbols:
            constant = constant_value(node, arithmetic)
            return lambda n, y: constant
        if is_known(node):
            table = data(node)
            return lambda n, y: table(n)
        if node.op == "symbol" and inner and node.value in inner:
            return inner[node.value]
        if node.op == "symbol":
            slot = slots[node.value]
            return (lambda n, y: y) if slot is None else (lambda n, y: y[slot])
        masked = any(arg.calls("heaviside") for arg in node.args)
        if node.op == "add" or (node.op == "mul" and not masked):
            known = (add if node.op == "add" else mul)(*filter(is_known, node.args))
            varying = [arg for arg in node.args if not is_known(arg)]
            if known.symbols or not any(map(is_known, node.args)):
                parts = list(map(recurse, varying + [known] * bool(known.symbols)))
                return _sum(parts) if node.op == "add" else reduce(_product, parts)
            constant = constant_value(known, arithmetic)
            if node.op == "add":
                return _sum(list(map(recurse, varying)), constant)
            return _scaled(constant, list(map(recurse, varying)), slots.get(varying[0].value))
        if node.op == "mul":
            # A step may hide a factor that has no value, so the known ones stay together.
            known = mul(*filter(is_known, node.args))
            node = Expr("mul", None, (known, *(arg for arg in node.args if not is_known(arg))))
        parts = [recurse(arg) for arg in node.args]
        first, last = parts[0], parts[-1]
        if node.op == "pow" and node.args[1].value == 2:
            if (slot := slots.get(node.args[0].value)) is not None:
                return lambda n, y: y[slot] * y[slot]
            return lambda n, y: (base := first(n, y)) * base
        if node.op == "pow" and node.args[1].value == 3:
            return lambda n, y: (base := first(n, y)) * base * base
        if of_arrays:
            return lambda n, y: apply(node, [part(n, y) for part in parts], arithmetic)
        if arithmetic.is_double and node.op == "mul":
            masks = [recurse(arg) for arg in node.args if split_power(arg)[0].calls("heaviside")]
            product = reduce(_product, parts)
            return lambda n, y: 0.0 if _any_zero(masks, n, y) else product(n, y)
        quick = _quick(node) if arithmetic.is_double else None
        if quick is None or masked:
            return lambda n, y: arithmetic.number(
                apply(node, [_or_nan(part, n, y) for part in parts], arithmetic)
            )
        if node.op == "pow" and not node.args[1].symbols:
            exponent = last(0, None)
            return lambda n, y: quick(first(n, y), exponent)
        if len(parts) == 1:
            return lambda n, y: quick(first(n, y))
        if len(parts) == 2:
            return lambda n, y: quick(first(n, y), last(n, y))
        return lambda n, y: quick(*[part(n, y) for part in parts])

    return fold(expr, rule)


# Each call costs more than its arithmetic, so the common shapes have a function of their own.
def _sum(parts: list[StepFunction], constant: Scalar = None) -> StepFunction:
    half = len(parts) // 2
    f, g = (_sum(parts[:half]), _sum(parts[half:])) if half else (parts[0], parts[0])
    if len(parts) == 1:
        return f if constant is None else lambda n, y: f(n, y) + constant
    if constant is None:
        return lambda n, y: f(n, y) + g(n, y)
    return lambda n, y: f(n, y) + g(n, y) + constant


def _scaled(constant: Scalar, parts: list[StepFunction], slot: int | None) -> StepFunction:
    """`slot` is where the first part stands in y, if it is a plain entry."""
    f, g = parts[0], reduce(_product, parts[1:] or parts)
    if len(parts) > 1:
        return lambda n, y: f(n, y) * g(n, y) * constant
    return (lambda n, y: f(n, y) * constant) if slot is None else lambda n, y: y[slot] * constant


def _product(f: StepFunction, g: StepFunction) -> StepFunction:
    return lambda n, y: f(n, y) * g(n, y)


def _quick(node: Expr) -> Callable[..., float] | None:
    if node.op == "python":
        return partial(_real_result, node.value)
    if node.calls("sign", "heaviside"):
        return partial(_step, node, -1.0 if node.value == "sign" else 0.0)
    return math.pow if node.op == "pow" else getattr(math, str(node.value), None)


def _step(node: Expr, below: float, argument: float) -> float:
    """Only next to the jump does it take the slow way, which allows for rounding."""
    if abs(argument) > NEAR_EDGE:
        return 1.0 if argument > 0 else below
    return float(apply(node, [argument], DOUBLE))


def _any_zero(masks: list[StepFunction], n: int, y: Any) -> bool:
    return any(_or_nan(mask, n, y) == 0 for mask in masks)


def _real_result(function: Callable[..., Scalar], *arguments: float) -> float:
    result = function(*arguments)
    return math.nan if isinstance(result, complex) else float(result)


def _or_nan(function: StepFunction, n: int, y: Scalar) -> Scalar:
    try:
        return function(n, y)
    except (ArithmeticError, ValueError):
        return math.nan
