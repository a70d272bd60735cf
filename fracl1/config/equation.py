"""The [equation] table."""

from fractions import Fraction

from fracl1.config.section import Section
from fracl1.equations.problem import Problem
from fracl1.equations.registry import KINDS

_EXAMPLES = {"function": '"t^3"', "rhs": '"-y^3"'}
_SIGNED = ("lambda",)
_RANGE = 10**100


def read_kind(equation: Section) -> type[Problem]:
    """The kind of problem. Its numbers become names that formulas may use."""
    equation.require("kind", f'"relaxation" under [equation] (one of {", ".join(KINDS)})')
    kind = KINDS[equation.choice("kind", list(KINDS))]
    for key, default in kind.number_keys.items():
        if key not in equation.scope:
            equation.scope.define(key, equation.get(key, default), equation.place(key))
        elif str(equation.get(key)).strip() != key:
            raise equation.refuse(
                key, f'[constants] has this name too; rename it, or write {key} = "{key}" here'
            )
    return kind


def read_problem(equation: Section, kind: type[Problem], alpha: Fraction) -> Problem:
    numbers = {}
    for key in kind.number_keys:
        signed = key in _SIGNED
        numbers[key] = equation.number(key) if signed else equation.positive(key, equation.get(key))
        if abs(numbers[key]) > _RANGE or (not signed and numbers[key] * _RANGE < 1):
            raise equation.refuse(key, "past the limit of 1e-100 to 1e100; rescale the problem")
    for key in kind.required:
        equation.require(key, _EXAMPLES[key])
    data = {
        key: equation.scope.formula(
            equation.get(key), equation.place(key), variables, x_is_time=not kind.has_space
        )
        for key, variables in kind.formula_keys.items()
        if key in equation
    }
    return kind(alpha, numbers, data).completed()
