"""A formula that knows where it came from, so that its failures can say so."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracl1.errors import InputError, located, quoted
from fracl1.formula.evaluate import Points, evaluate
from fracl1.formula.expr import Expr
from fracl1.formula.printer import to_text
from fracl1.formula.series import NoExpansion, value_at_zero
from fracl1.numerics.arithmetic import Arithmetic, Array

_VALUES_AT_ONCE = 2**17


@dataclass(frozen=True)
class Formula:
    """`place` is the config key. Unless it was derived, `text` is what the user wrote, and
    `written` is that with its names still in it.
    """

    expr: Expr
    place: str
    text: str = ""
    written: Expr | None = None

    def with_expr(self, expr: Expr) -> "Formula":
        return replace(self, expr=expr)

    @property
    def quoted(self) -> str:
        return f"{self.place} = {quoted(self.text or to_text(self.expr))}"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this formula in any failure raised inside."""
        try:
            yield
        except Exception:
            with located(self.quoted):
                raise

    def sample(self, arithmetic: Arithmetic, **points: Any) -> Array:
        """Finite values at `points`, taking limits at 0. With both, t runs down and x across."""
        shape = np.broadcast_shapes(*map(np.shape, points.values()))
        values: Array = np.empty(shape, arithmetic.dtype)
        with self.blamed():
            if len(shape) < 2:
                values[...] = _sampled(self.expr, arithmetic, points, shape)
                return values
            rows = max(1, _VALUES_AT_ONCE // shape[1])
            for first in range(0, shape[0], rows):
                block = values[first : first + rows]
                part = {**points, "t": points["t"][first : first + rows]}
                block[:] = _sampled(self.expr, arithmetic, part, block.shape)
        return values


def _sampled(expr: Expr, arithmetic: Arithmetic, points: Points, shape: tuple[int, ...]) -> Array:
    raw = evaluate(expr, arithmetic, points)
    values = np.broadcast_to(raw, shape)
    finite = arithmetic.finite(raw)
    if finite.all():
        return values
    bad = np.broadcast_to(~finite, shape)
    for variable in sorted(expr.symbols & {"t", "x"}):
        at_zero = bad & (np.asarray(points[variable]) == 0)
        if at_zero.any():
            try:
                limit = evaluate(value_at_zero(expr, variable), arithmetic, points)
            except NoExpansion:
                continue
            values = np.where(at_zero, limit, values)
            bad = ~arithmetic.finite(values)
    if not bad.any():
        return values
    index = tuple(np.argwhere(bad)[0]) if shape else ()
    where = ", ".join(
        f"{name} = {float(np.broadcast_to(place, shape)[index]):.6g}"
        for name, place in points.items()
    )
    raise InputError(
        f"it is not a finite real number{' at ' * bool(where)}{where}; "
        "look for a pole, an overflow, or a root or logarithm of a negative number"
    )
