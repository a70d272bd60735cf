"""The right side without space: a number for one unknown, and a short array for several."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracl1.formula.compiled import StepFunction, step_function
from fracl1.formula.derivative import differentiate
from fracl1.formula.evaluate import constant_value
from fracl1.formula.expr import Expr, add, substitute, symbol
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import Array
from fracl1.solvers.jacobians import dense_inverse
from fracl1.solvers.newton import OUTSIDE_DOMAIN
from fracl1.solvers.system import Field, Inverse
from fracl1.spaces.graph import Combination, Values
from fracl1.spaces.space import Space
from fracl1.spaces.tables import by_step, summed


def _name(values: Values) -> str:
    return f"_{'known' if values.frozen else 'new'}{values.unknown}"


def _as_formula(combination: Combination) -> Expr:
    """Without space there is no matrix, so a graph is one formula."""
    return add(
        *(
            symbol(_name(node))
            if isinstance(node, Values)
            else substitute(
                node.formula.expr, {name: _as_formula(one) for name, one in node.inputs.items()}
            )
            for _, node in combination
        )
    )


def _slope(function: StepFunction, n: int, y: Any) -> Any:
    """An infinite slope, as of sqrt(y) at 0, would freeze Newton's iteration, so it counts as 0."""
    try:
        slope = function(n, y)
    except OUTSIDE_DOMAIN:
        return 0
    return slope if abs(slope) < np.inf else 0


class OdeField(Field):
    def __init__(self, space: Space, rights: Sequence[Combination], times: Array) -> None:
        self._arithmetic, unknowns = space.arithmetic, space.model.unknowns
        self._times, self._count = times, len(unknowns)
        self._sources = [summed(unknown.sources, {}, space.arithmetic) for unknown in unknowns]
        self._formulas = [
            unknown.nonlinear.with_expr(_as_formula(right))
            for unknown, right in zip(unknowns, rights, strict=True)
        ]
        names = [_name(Values(k, frozen)) for frozen in (False, True) for k in range(self._count)]
        self._reads_frozen = any(
            not formula.expr.symbols.isdisjoint(names[self._count :]) for formula in self._formulas
        )
        self._is_bare = self._count == 1 and not self._reads_frozen
        self._slots = {name: None if self._is_bare else i for i, name in enumerate(names)}
        self._functions = [self._compiled(formula) for formula in self._formulas]
        self._slopes = []
        for k, formula in enumerate(self._formulas):
            with formula.blamed():
                self._slopes += [
                    (k, j, self._compiled(formula.with_expr(differentiate(formula.expr, name))))
                    for j, name in enumerate(names[: self._count])
                    if name in formula.expr.symbols
                ]
        self.patience = 0.0 if self._count == 1 else 1e-3
        if self._is_bare:
            [function] = self._functions
            self.scalar = function, self._slopes[0][2] if self._slopes else None
        elif not self._reads_frozen:
            self.components = self._functions

    def _compiled(self, formula: Formula) -> StepFunction:
        def data(expr: Expr) -> Any:
            return by_step(formula.with_expr(expr), {}, self._times, self._arithmetic)

        return step_function(formula.expr, self._slots, data, self._arithmetic)

    def _arguments(self, u: Any, frozen: Any) -> Any:
        if self._count == 1:
            return u if self._is_bare else (u, frozen)
        return u.tolist() + frozen.tolist() if self._reads_frozen else u.tolist()

    def source(self, steps: slice) -> Array:
        columns = [source(self._times[steps]) for source in self._sources]
        return columns[0] if self._count == 1 else np.stack(columns, axis=1)

    def value(self, n: int, u: Any, frozen: Any) -> Any:
        if self._is_bare:
            return self._functions[0](n, u)
        y = self._arguments(u, frozen)
        values = [function(n, y) for function in self._functions]
        return values[0] if self._count == 1 else np.array(values)

    def _rows(self, first: int, states: Array) -> list[tuple[int, Any]]:
        return list(enumerate((states[:, 0] if self._is_bare else states).tolist(), first))

    def values(self, first: int, states: Array) -> Array:
        rows = self._rows(first, states)
        return np.array([[function(n, y) for n, y in rows] for function in self._functions]).T

    def jacobians(self, first: int, states: Array) -> Array:
        rows, matrices = self._rows(first, states), np.zeros((*states.shape, self._count))
        for k, j, function in self._slopes:
            matrices[:, k, j] = [_slope(function, n, y) for n, y in rows]
        return matrices

    def jacobian(self, n: int, u: Any, frozen: Any) -> Any:
        y, count = self._arguments(u, frozen), self._count
        if count == 1:
            return _slope(self._slopes[0][2], n, y) if self._slopes else 0
        matrix = self._arithmetic.zeros((count, count))
        for k, j, function in self._slopes:
            if slope := _slope(function, n, y):
                matrix[k, j] = slope
        return matrix

    def factorise(self, jacobian: Any, lead: Any, weight: Any) -> Inverse:
        if self._count == 1:
            slope = lead - weight * jacobian
            return Inverse(slope.__rtruediv__, slope * lead)
        matrix = jacobian * -np.reshape(weight, (-1, 1))
        matrix.flat[:: self._count + 1] += lead
        return dense_inverse(matrix)


class DecayField(Field):
    """f = -rates·u, with a constant for one unknown without space."""

    def __init__(self, space: Space, times: Array) -> None:
        assert space.model.constant_coefficients is not None
        self.rates = constant_value(-space.model.constant_coefficients[""], space.arithmetic)
        self._times = times
        self._source = summed(space.model.unknowns[0].sources, {}, space.arithmetic)

    def source(self, steps: slice) -> Array:
        return self._source(self._times[steps])

    def value(self, n: int, u: Any, frozen: Any) -> Any:
        return u * -self.rates

    def jacobian(self, n: int, u: Any, frozen: Any) -> Any:
        return -self.rates

    def values(self, first: int, states: Array) -> Array:
        return states * -self.rates

    def jacobians(self, first: int, states: Array) -> Any:
        if np.ndim(self.rates):
            return super().jacobians(first, states)
        return np.full((len(states), 1, 1), -self.rates)

    def factorise(self, jacobian: Any, lead: Any, weight: Any) -> Inverse:
        return Inverse((lead + weight * self.rates).__rtruediv__, 1)
