"""Which way information crosses each side, and so which sides take a boundary condition."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracl1.formula.derivative import differentiate
from fracl1.formula.evaluate import evaluate
from fracl1.formula.expr import Expr, substitute
from fracl1.formula.jets import Jet, axes_in, expanded, jets_in, principal, rewritten
from fracl1.numerics.arithmetic import DOUBLE, Array
from fracl1.spaces.box import Side
from fracl1.spaces.graph import Points
from fracl1.spaces.leading import leading_coefficient
from fracl1.spaces.model import Model

# A speed below this share of the largest counts as none.
STILL = 1e-9
_FLAT = ("sign", "heaviside")


class Role(NamedTuple):
    """What an unknown is along one axis: of `order` 0 to 4.

    For the order 1, `group` has the unknowns whose first derivatives drive one another.
    """

    order: int
    group: tuple[int, ...] = ()


def role_of(model: Model, k: int, axis: str) -> Role:
    return _roles(tuple(unknown.f for unknown in model.unknowns), axis)[k]


@lru_cache(maxsize=64)
def _roles(rights: tuple[Expr, ...], axis: str) -> list[Role]:
    count = len(rights)
    # The highest derivative along the axis that each equation has of each unknown; -1 for none.
    orders = np.full((count, count), -1)
    for i, right in enumerate(rights):
        for jet in _jets_reached(right):
            order = max(jet.axes.count(axis), min(len(jet.axes), 2)) if axis in jet.axes else 0
            orders[i, jet.unknown] = max(orders[i, jet.unknown], order)
    feeds, is_local = _closure(orders >= 0), orders.max(axis=1) <= 0

    def is_second(k: int) -> bool:
        """As u is in D(u) = v, D(v) = u_xx, where the two equations make one for u."""
        partners = (orders[:, k] >= 2 - is_local[k]) & (orders.diagonal() < orders[:, k]) & feeds[k]
        return bool(orders[k, k] >= 2 or partners.any())

    second = np.array([is_second(k) for k in range(count)])
    carried = (orders == 1) & ~second & ~second[:, None]
    linked = _closure(carried)
    groups = [tuple(map(int, np.flatnonzero(row))) for row in linked & linked.T]
    return [
        Role(int(orders[feeds[k], k].max(initial=2))) if second[k] else Role(int(bool(one)), one)
        for k, one in enumerate(groups)
    ]


def _jets_reached(right: Expr) -> list[Jet]:
    """Also those that the chain rule loses, as it does u_x in dx(heaviside(u))."""

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        return Expr("call", "exp", (recurse(node.args[0]),)) if node.calls(*_FLAT) else None

    return jets_in(expanded(rewritten(right, rule) if axes_in(right) else right))


def _closure(edges: Array) -> Array:
    """Whether a path of one edge or more leads from each row to each column."""
    reached = edges.copy()
    for k in range(len(edges)):
        reached |= reached[:, [k]] & reached[[k]]
    return reached


def right_of(model: Model, k: int) -> Expr:
    """In jets, with each memory as its operand, which is faint if it lies in the past."""
    return expanded(principal(model.unknowns[k].f))


def speed(model: Model, k: int, j: int, axis: str) -> Expr:
    """In jets: a, where equation k reads D u + a·∂u_j/∂axis = ..."""
    slope = differentiate(right_of(model, k), Jet(j, axis).name)
    return -slope / leading_coefficient(model, k)


def diffusivity(model: Model, k: int, axis: str) -> Expr:
    return differentiate(right_of(model, k), Jet(k, 2 * axis).name) / leading_coefficient(model, k)


def dispersive_counts(model: Model, k: int, axis: str) -> tuple[int, int] | None:
    """The conditions that a third derivative takes at the low and the high end, if its sign tells.

    In D u + u_xxx = 0 short waves run to the left, so the right end takes two.
    """
    slope = differentiate(right_of(model, k), Jet(k, 3 * axis).name)
    slope /= leading_coefficient(model, k)
    if jets_in(slope):
        return None
    values = values_of(slope, points_on(model, None, [1e-3]))
    return (1, 2) if (values < 0).all() else (2, 1) if (values > 0).all() else None


def fichera_speed(model: Model, k: int, axis: str) -> Expr:
    """The speed that decides at a side where the diffusivity vanishes."""
    return speed(model, k, k, axis) + differentiate(diffusivity(model, k, axis), axis)


def with_solutions(expr: Expr, solutions: Sequence[Expr]) -> Expr:
    values = {}
    for jet in jets_in(expr):
        values[jet.name] = solutions[jet.unknown]
        for axis in jet.axes:
            values[jet.name] = differentiate(values[jet.name], axis)
    return substitute(expr, values)


def values_of(expr: Expr, points: Points) -> Array:
    """In the points' shape, with NaN where there is no finite value."""
    shape = np.broadcast_shapes(*map(np.shape, points.values()))
    values = np.broadcast_to(evaluate(expr, DOUBLE, points), shape)
    return np.where(np.isfinite(values), values, np.nan)


def points_on(model: Model, side: Side | None, times: Sequence[float] | Array) -> Points:
    """Times down the first axis, and places on a side, or inside, along the second."""
    points = {"t": np.array(times, float)[:, None]}
    for axis, stride in zip(model.box, (1, 37), strict=False):
        shares = (np.arange(101) * stride % 101 + 0.43) / 101
        points[axis.name] = float(axis.start) + shares * float(axis.length)
    if side:
        points[side.axis.name] = np.full(101, float(side.place))
    return points


def entering(
    model: Model,
    group: Sequence[int],
    side: Side,
    sample: Callable[[Expr], Array],
    still: float | Array,
) -> Array:
    """At each sample, the number of the group's characteristics that enter faster than `still`."""
    name = side.axis.name
    entries = [[sample(speed(model, k, j, name)) for j in group] for k in group]
    matrices: Array = np.nan_to_num(np.moveaxis(np.array(entries), (0, 1), (-2, -1)))
    speeds = np.linalg.eigvals(matrices) * -side.outward
    return (speeds.real > still).sum(axis=-1)


def is_degenerate(model: Model, k: int, side: Side, times: Sequence[float] | Array) -> bool:
    """Whether a known diffusivity vanishes on the side, so fast that nothing enters there."""
    name = side.axis.name
    spread, drift = diffusivity(model, k, name), fichera_speed(model, k, name)
    crossed = any(jet.unknown != k and len(jet.axes) == 2 for jet in jets_in(right_of(model, k)))
    if name not in spread.symbols or jets_in(spread) or jets_in(drift) or crossed:
        return False
    on_side, inside = (points_on(model, one, times) for one in (side, None))
    scale = STILL * np.nan_to_num(abs(values_of(spread, inside))).max(axis=1, keepdims=True)
    slope = values_of(differentiate(spread, name), on_side)
    return bool(
        (abs(values_of(spread, on_side)) <= scale / 1000).all()
        and np.isfinite(slope).all()
        and (values_of(drift, on_side) * -side.outward <= scale / float(side.axis.length)).all()
    )
