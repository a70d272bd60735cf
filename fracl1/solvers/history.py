"""The memories of a whole system, which turn each step into lead·w - weight·g = side."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array
from fracl1.schemes.scheme import Scheme
from fracl1.solvers.graded import graded_memory
from fracl1.solvers.memory import Memory, summed, uniform_memory
from fracl1.solvers.mesh import Mesh
from fracl1.solvers.rule import Terms, Weights, exponents_for, less_initial_data, uniform_rule
from fracl1.solvers.system import System

# Takes w and g at step n - 1, and gives (lead, weight, side) for step n.
History = Callable[[Any, Any], tuple[Any, Any, Any]]


class Rules:
    """One scheme for each of a system's equations, on one mesh."""

    def __init__(self, scheme: Scheme, system: System, mesh: Mesh) -> None:
        self._scheme, self._system, self._mesh = scheme, system, mesh
        self.uniform: dict[Terms, tuple[Weights, Weights]] = {}
        if mesh.is_uniform:
            exponents = exponents_for(scheme, system.equations)
            self.uniform = {
                terms: uniform_rule(scheme, terms, mesh, system.arithmetic, exponents)
                for terms in set(system.equations)
                if terms
            }
        self.reads_past_g = scheme.operator == "integral" or any(
            len(on_g.lags) > 1 for _, on_g in self.uniform.values()
        )
        columns = (len(side.starting) for rule in self.uniform.values() for side in rule)
        self.starting_steps = max(columns, default=0)

    def first_read(self, given: int) -> int:
        """The first step whose g the steps after `given` read."""
        if not any(self._system.equations):
            return given + 1
        if not self.uniform:
            interpolant = self._scheme.interpolant
            assert interpolant is not None
            return interpolant.nodes[0] if self._scheme.operator == "integral" else given + 1
        return min(
            0
            if any(column[given:].any() for column in on_g.initial)
            else max(1, given + 2 - len(on_g.lags))
            for _, on_g in self.uniform.values()
        )

    def history(self, derivatives: Sequence[Any], steps: int) -> History:
        """`derivatives` are w'(0), w''(0), ..."""
        equations = self._system.equations
        if len(set(equations)) == 1:
            return self._of_equation(equations[0], derivatives, steps)
        return _stacked(self.histories(derivatives, steps), self._system)

    def histories(self, derivatives: Sequence[Any], steps: int) -> list[History]:
        """One for each equation."""
        pairs = zip(self._system.equations, self._system.parts, strict=True)
        return [
            self._of_equation(terms, [one[part] for one in derivatives], steps)
            for terms, part in pairs
        ]

    def _of_equation(self, terms: Terms, derivatives: Sequence[Any], steps: int) -> History:
        arithmetic = self._system.arithmetic
        if terms in self.uniform:
            memories = _uniform_rule(self.uniform[terms], steps, derivatives, arithmetic)
            return _joined(self._scheme, terms, *memories, arithmetic)
        return equation_history(self._scheme, terms, self._mesh, arithmetic, derivatives)


def equation_history(
    scheme: Scheme, terms: Terms, mesh: Mesh, arithmetic: Arithmetic, derivatives: Sequence[Any]
) -> History:
    """Of one equation. Without terms it is 0 = g."""
    if not terms:
        zero, one = arithmetic.number(0), arithmetic.number(1)
        return lambda w, g: (zero, one, w * zero)
    if mesh.is_uniform:
        rule = uniform_rule(scheme, terms, mesh, arithmetic, exponents_for(scheme, [terms]))
        memories = _uniform_rule(rule, mesh.last, derivatives, arithmetic)
    else:
        memories = _graded_rule(scheme, terms, mesh.nodes(arithmetic), derivatives, arithmetic)
    return _joined(scheme, terms, *memories, arithmetic)


def _joined(
    scheme: Scheme, terms: Terms, on_w: Memory, on_g: Memory | None, arithmetic: Arithmetic
) -> History:
    one = arithmetic.number(1)

    def of_w(w: Any, g: Any) -> tuple[Any, Any, Any]:
        lead, past = on_w(w)
        return lead, one, -past

    if on_g is None:
        return of_w

    initial: Any = None

    def of_g(w: Any, g: Any) -> tuple[Any, Any, Any]:
        nonlocal initial
        initial = w if initial is None else initial
        weight, side = on_g(g)
        return one, weight, side + initial

    # One integral of an order up to 1 leaves just w - w(0) on the left.
    if scheme.operator == "integral" and len(terms) == 1 and terms[0].order <= 1:
        return of_g

    def of_both(w: Any, g: Any) -> tuple[Any, Any, Any]:
        lead, past = on_w(w)
        weight, side = on_g(g)
        return lead, weight, side - past

    return of_both


def _uniform_rule(
    rule: tuple[Weights, Weights], steps: int, derivatives: Sequence[Any], arithmetic: Arithmetic
) -> tuple[Memory, Memory | None]:
    left, right = rule
    is_pointwise = len(right.lags) == 1 and right.lags[0] == 1 and not right.initial
    on_g = None if is_pointwise else uniform_memory(right, steps, (), arithmetic)
    return uniform_memory(left, steps, derivatives, arithmetic), on_g


def _graded_rule(
    scheme: Scheme, terms: Terms, nodes: Array, derivatives: Sequence[Any], arithmetic: Arithmetic
) -> tuple[Memory, Memory | None]:
    def term(order: Fraction, coefficient: Fraction) -> tuple[Any, Memory]:
        return arithmetic.number(coefficient), graded_memory(scheme, order, nodes, arithmetic)

    if scheme.operator == "derivative":
        return summed([term(*one) for one in terms]), None
    (highest, leading), *lower = terms
    itself = less_initial_data(terms, nodes[1:], arithmetic)
    parts = [(1, uniform_memory(itself, len(nodes) - 1, derivatives, arithmetic))]
    parts += [term(highest - order, coefficient / leading) for order, coefficient in lower]
    return summed(parts), summed([term(highest, 1 / leading)])


def _stacked(histories: list[History], system: System) -> History:
    """Leads and weights become arrays, which stay the same objects while they do not change."""
    parts = system.parts
    of_numbers = not isinstance(parts[0], slice)
    members = list(zip(histories, parts, strict=True))
    last: Any = None
    lead = weight = np.empty(0)

    def advance(w: Any, g: Any) -> tuple[Any, Any, Any]:
        nonlocal last, lead, weight
        if of_numbers:
            w, g = w.tolist(), g.tolist()
        leads, weights, sides = zip(*[one(w[part], g[part]) for one, part in members])  # noqa: B905
        if (leads, weights) != last:
            last = leads, weights
            lead, weight = system.for_each_row(last)
        return lead, weight, np.array(sides) if of_numbers else np.concatenate(sides)

    return advance
