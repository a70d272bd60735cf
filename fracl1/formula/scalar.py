"""A formula in t and y as a quick function of one step and one value, for Newton's method."""

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from fracl1.formula.evaluate import apply, evaluate
from fracl1.formula.expr import Expr, fold
from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar

StepFunction = Callable[[int, Scalar], Scalar]


def step_function(expr: Expr, times: Array, arithmetic: Arithmetic) -> StepFunction:
    """f(n, y) is `expr` at times[n]. Outside the domain it raises or is not finite."""

    def rule(node: Expr, recurse: Callable[[Expr], StepFunction]) -> StepFunction:
        if "y" not in node.symbols:
            values = evaluate(node, arithmetic, {"t": times})
            if not node.symbols:
                return lambda n, y: values
            table = np.broadcast_to(values, times.shape).tolist()
            return lambda n, y: table[n]
        if node.op == "symbol":
            return lambda n, y: y
        parts = [recurse(arg) for arg in node.args]
        masked = any(arg.calls("heaviside") for arg in node.args)
        if node.op == "add":
            return reduce(lambda f, g: lambda n, y: f(n, y) + g(n, y), parts)
        if node.op == "mul" and not masked:
            return reduce(lambda f, g: lambda n, y: f(n, y) * g(n, y), parts)
        quick = _quick(node) if arithmetic.is_double else None
        if quick is None or masked:
            return lambda n, y: arithmetic.number(
                apply(node, [_or_nan(part, n, y) for part in parts], arithmetic)
            )
        first, last = parts[0], parts[-1]
        if len(parts) == 1:
            return lambda n, y: quick(first(n, y))
        return lambda n, y: quick(first(n, y), last(n, y))

    return fold(expr, rule)


def _quick(node: Expr) -> Callable[..., float] | None:
    if node.op == "python":
        return partial(_real_result, node.value)
    return math.pow if node.op == "pow" else getattr(math, str(node.value), None)


def _real_result(function: Callable[..., Scalar], *arguments: float) -> float:
    result = function(*arguments)
    return math.nan if isinstance(result, complex) else float(result)


def _or_nan(function: StepFunction, n: int, y: Scalar) -> Scalar:
    try:
        return function(n, y)
    except (ArithmeticError, ValueError):
        return math.nan
