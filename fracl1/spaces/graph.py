"""Discrete right sides, as pointwise formulas joined by matrices.

Every space method describes itself so. Values, Jacobians and the treatments of nonlinear terms then
follow in one way.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fracl1.formula.derivative import differentiate
from fracl1.formula.expr import add, substitute, symbol
from fracl1.formula.named import Formula
from fracl1.formula.time_operators import TimeOperator
from fracl1.numerics.arithmetic import Array

if TYPE_CHECKING:
    from fracl1.spaces.matrices import Matrix

Points = Mapping[str, Array]


@dataclass(frozen=True)
class Values:
    """An unknown at all nodes: in the state being solved for, or in the `frozen`, known one."""

    unknown: int
    frozen: bool = False


@dataclass(frozen=True, eq=False)
class Pointwise:
    """A formula at `points`, whose other symbols are `inputs`."""

    formula: Formula
    points: Points
    inputs: Mapping[str, "Combination"]


@dataclass(frozen=True, eq=False)
class Remembered:
    """An operator in time on the past of `operand`. A delay reads `history` up to t = 0."""

    operator: TimeOperator
    operand: "Combination"
    history: "Combination"


Node = Values | Pointwise | Remembered
# A sum of terms, each a matrix applied to values; None is the identity.
Combination = tuple[tuple["Matrix | None", Node], ...]


def as_combination(node: Node) -> Combination:
    return ((None, node),)


def applied(matrix: "Matrix | None", combination: Combination) -> Combination:
    if matrix is None:
        return combination
    return tuple((matrix if own is None else matrix @ own, node) for own, node in combination)


def remembered_in(combinations: Iterable[Combination]) -> list[Remembered]:
    found: list[Remembered] = []
    for _, node in (term for combination in combinations for term in combination):
        if isinstance(node, Pointwise):
            found += remembered_in(node.inputs.values())
        elif isinstance(node, Remembered):
            found.append(node)
    return list(dict.fromkeys(found))


def rate_of(combination: Combination) -> Combination:
    """The derivative in time of an operand, where the frozen state stands for that of the state."""
    return tuple((matrix, _rate_of(node)) for matrix, node in combination)


def _rate_of(node: Node) -> Node:
    if not isinstance(node, Pointwise):
        return _frozen(node)
    expr = node.formula.expr
    slopes = (differentiate(expr, name) * symbol(f"{name}'") for name in node.inputs)
    inputs = {**node.inputs, **{f"{name}'": rate_of(one) for name, one in node.inputs.items()}}
    rate = node.formula.with_expr(add(differentiate(expr, "t"), *slopes))
    return Pointwise(rate, node.points, inputs)


def frozen(combination: Combination) -> Combination:
    """Taken at the known state."""
    return tuple((matrix, _frozen(node)) for matrix, node in combination)


def _frozen(node: Node) -> Node:
    if isinstance(node, Remembered):
        return node
    if isinstance(node, Values):
        return Values(node.unknown, frozen=True)
    inputs = {name: frozen(one) for name, one in node.inputs.items()}
    return Pointwise(node.formula, node.points, inputs)


def linearized(combination: Combination) -> Combination:
    """The tangent at the known state."""
    return tuple((matrix, _linearized(node)) for matrix, node in combination)


def _linearized(node: Node) -> Node:
    if not isinstance(node, Pointwise):
        return node
    expr = node.formula.expr
    known: dict[str, Any] = {name: symbol(f"{name}'") for name in node.inputs}
    slopes = (
        substitute(differentiate(expr, name), known) * (symbol(name) - known[name])
        for name in node.inputs
    )
    inputs = {name: linearized(one) for name, one in node.inputs.items()}
    inputs |= {f"{name}'": frozen(one) for name, one in node.inputs.items()}
    tangent = node.formula.with_expr(add(substitute(expr, known), *slopes))
    return Pointwise(tangent, node.points, inputs)
