"""Caputo derivatives and fractional integrals of formulas in t.

Every closed form here is one rule: integrating t^(b-1) E_{a,b}(c t^a) to order ν adds ν to b.
Other terms become operator nodes, which are evaluated by quadrature.
"""

from collections.abc import Callable
from fractions import Fraction

from fracl1.errors import InputError
from fracl1.formula.evaluate import rational_value
from fracl1.formula.expr import (
    ONE,
    TIME,
    ZERO,
    Expr,
    add,
    call,
    fold,
    gamma,
    split_power,
)
from fracl1.formula.series import value_at_zero

# A sum of products, as a map from the factor that depends on t to its coefficient.
Separated = dict[Expr, Expr]
_MOST_TERMS = 64
# Expanding a high power of a sum would cancel away more digits than quadrature loses.
_HIGHEST_EXPANDED_POWER = 6

# f(u + v) = f(u) g(v) + sign · partner(u) h(v), as (partner, g, h, sign).
_ADDITION = {
    "sin": ("cos", "cos", "sin", 1),
    "cos": ("sin", "cos", "sin", -1),
    "sinh": ("cosh", "cosh", "sinh", 1),
    "cosh": ("sinh", "cosh", "sinh", 1),
}
# f(ct) = (ct)^(b-1) E_{a,b}(sign · (ct)^a), as (a, b, sign).
_AS_MITTAG_LEFFLER = {
    "exp": (1, 1, 1),
    "cos": (2, 1, -1),
    "sin": (2, 2, -1),
    "cosh": (2, 1, 1),
    "sinh": (2, 2, 1),
}


def caputo_derivative(expr: Expr, alpha: Fraction) -> Expr:
    return _transform(expr, -alpha)


def fractional_integral(expr: Expr, alpha: Fraction) -> Expr:
    """J^α y, the integral of (t - s)^α y(s) from 0 to t."""
    return gamma(1 + alpha) * _transform(expr, 1 + alpha)


def separate(expr: Expr) -> Separated:
    return fold(expr, _separate)


def _transform(expr: Expr, order: Fraction) -> Expr:
    if expr.is_opaque:
        raise InputError("nothing can be derived from a Python function; give a formula as text")
    closed, rest = [], []
    terms = separate(expr)
    # In (exp(t) - 1)/t the terms are singular and only their sum is not.
    if any(_power_of_t(term) < 0 for term in terms) and len(terms) > 1:
        terms = {expr: ONE}
    for term, coefficient in terms.items():
        image = _closed_form(term, order)
        if image is None:
            rest.append(coefficient * _operator(term, order))
        else:
            closed.append(coefficient * image)
    return add(*closed, *rest)


def _operator(term: Expr, order: Fraction) -> Expr:
    if order < 0:
        # Quadrature takes the value at 0 to be 0: it could not find that of t·log(t).
        term -= value_at_zero(term, "t")
    return Expr("operator", order, (term, TIME))


def _separate(node: Expr, recurse: Callable[[Expr], Separated]) -> Separated:
    if "t" not in node.symbols:
        return {ONE: node}
    factors: list[Separated] = []
    if node.op == "add":
        return _collected([pair for arg in node.args for pair in recurse(arg).items()])
    if node.op == "mul":
        factors = [recurse(arg) for arg in node.args]
    elif node.op == "pow":
        base, exponent = node.args
        if "t" not in base.symbols:
            return recurse(call("exp", exponent * call("log", base)))
        small = exponent.op == "number" and exponent.value in range(_HIGHEST_EXPANDED_POWER + 1)
        if base.op == "add" and small:
            factors = [recurse(base)] * int(exponent.value)
    elif node.calls("exp", *_ADDITION):
        return _without_phase(node, recurse(node.args[0]))
    if not factors:
        return {node: ONE}
    product = {ONE: ONE}
    for factor in factors:
        if len(product) * len(factor) > _MOST_TERMS:
            return {node: ONE}
        product = _collected(
            [(u * v, c * d) for u, c in product.items() for v, d in factor.items()]
        )
    return product


def _collected(pairs: list[tuple[Expr, Expr]]) -> Separated:
    groups: dict[Expr, list[Expr]] = {}
    for term, coefficient in pairs:
        groups.setdefault(term, []).append(coefficient)
    return {term: add(*coefficients) for term, coefficients in groups.items()}


def _without_phase(node: Expr, argument: Separated) -> Separated:
    if ONE not in argument or set(argument) != {ONE, TIME}:
        return {node: ONE}
    moving, phase = argument[TIME] * TIME, argument[ONE]
    if node.value == "exp":
        return {call("exp", moving): call("exp", phase)}
    partner, first, second, sign = _ADDITION[node.value]
    return {
        call(node.value, moving): call(first, phase),
        call(partner, moving): sign * call(second, phase),
    }


def _split_off_power(term: Expr) -> tuple[Expr, Expr]:
    """A term as t^p times the rest, with p constant."""
    for factor in term.parts("mul"):
        base, exponent = split_power(factor)
        if base == TIME and not exponent.symbols:
            return exponent, term / factor
    return ZERO, term


def _power_of_t(term: Expr) -> Fraction:
    return rational_value(_split_off_power(term)[0], 30)


def _closed_form(term: Expr, order: Fraction) -> Expr | None:
    exponent, rest = _split_off_power(term)
    if rest == ONE:
        if _power_of_t(term) < 0 if order < 0 else _power_of_t(term) <= -1:
            raise InputError("it is infinite at t = 0; use a function that is finite there")
        if order < 0 and exponent == ZERO:
            return ZERO
        return gamma(exponent + 1) / gamma(exponent + 1 + order) * TIME ** (exponent + order)

    if rest.calls("ml"):
        a, b, argument = rest.args
        scale, rate = ONE, _rate(argument, TIME**a)
    elif rest.calls(*_AS_MITTAG_LEFFLER) and (speed := _rate(rest.args[0], TIME)) is not None:
        whole_a, whole_b, sign = _AS_MITTAG_LEFFLER[rest.value]
        a, b = ONE * whole_a, ONE * whole_b
        scale, rate = speed ** (b - 1), sign * speed**a
        exponent += b - 1
    else:
        return None
    if rate is None or exponent != b - 1 or _power_of_t(term) < 0:
        return None
    if order < 0 and b == ONE:
        # The Caputo derivative drops the constant term of the series.
        scale, b = scale * rate, a + 1
    return scale * TIME ** (b - 1 + order) * call("ml", a, b + order, rate * TIME**a)


def _rate(argument: Expr, shape: Expr) -> Expr | None:
    """c, if `argument` is c times `shape`."""
    terms = separate(argument)
    return terms[shape] if list(terms) == [shape] else None
