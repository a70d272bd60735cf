"""The ends on which a config says nothing: Dirichlet, unless the equation takes no condition.

The flow at the start decides. Whether it keeps its direction shows only in the solution, so
`study.space_warnings` looks there.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fracl1.equations import flow
from fracl1.equations.manufactured import Datum
from fracl1.errors import InputError
from fracl1.formula.expr import ZERO, Expr, add, substitute
from fracl1.formula.jets import expanded, jets_in
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import Array
from fracl1.spaces.box import Side, sides_of
from fracl1.spaces.ends import NONE, End
from fracl1.spaces.model import Model

_START = Fraction(1, 10**6)
# Data from an exact solution is never wrong, so it is dropped only where it is never needed.
_ALL_TIMES = np.geomspace(1e-3, 100, 41)


def with_default_ends(
    model: Model, given: Mapping[Datum, Formula], signs: tuple[int, ...]
) -> Model:
    def is_default(k: int, side: Side) -> bool:
        return not model.unknowns[k].ends[side.name].named and Datum(side.name, k) not in given

    def end(k: int, side: Side) -> End:
        written = model.unknowns[k].ends[side.name]
        if not written.has_condition and (datum := given.get(Datum(side.name, k))):
            raise InputError(f'{datum.place}: it takes no value; write {side.name} = "none"')
        if not is_default(k, side):
            return written
        role = flow.role_of(model, k, side.axis.name)
        if role.order == 1:
            stated = [j for j in role.group if not is_default(j, side)]
            count = sum(model.unknowns[j].ends[side.name].has_condition for j in stated)
            found = _of_first_order(
                model, role.group, side, _early(model, given, signs, side), count
            )
        elif role.order == 2:
            is_free = not model.exact and flow.is_degenerate(model, k, side, _ALL_TIMES)
            found = End(NONE.name * is_free)
        else:
            # In D(v) = u_xx, the values of v are better taken from exact than from one side.
            jets = jets_in(expanded(model.unknowns[k].f))
            is_derived = bool(model.exact) and any(side.axis.name in jet.axes for jet in jets)
            found = End(NONE.name * (not is_derived))
        return replace(found, is_default=True)

    unknowns = tuple(
        replace(unknown, ends={side.name: end(k, side) for side in sides_of(model.box)})
        for k, unknown in enumerate(model.unknowns)
    )
    return replace(model, unknowns=unknowns)


def _early(
    model: Model, given: Mapping[Datum, Formula], signs: tuple[int, ...], side: Side
) -> list[Expr]:
    """The solution near a side at the start, with a nudge from the source where it is at rest."""
    if model.exact:
        return [one.expr for one in model.exact]

    def datum(key: str, k: int) -> Expr:
        return given[Datum(key, k)].expr if Datum(key, k) in given else ZERO

    return [
        datum(side.name, k)
        if one.ends[side.name].is_essential and Datum(side.name, k) in given
        else datum("initial", k)
        + add(signs[k] * datum("source", k), *(part.expr for part in one.sources[1:])) * _START
        for k, one in enumerate(model.unknowns)
    ]


def _of_first_order(
    model: Model, group: tuple[int, ...], side: Side, solutions: list[Expr], stated: int
) -> End:
    """`stated` counts the conditions that others of the group have on this side."""
    name = side.axis.name
    inward = -side.outward * flow.speed(model, group[0], group[0], name)
    times = _ALL_TIMES if model.exact else [float(_START)]

    def sampler(where: Side | None) -> Callable[[Expr], Array]:
        points = flow.points_on(model, where, times)
        return lambda expr: flow.values_of(flow.with_solutions(expr, solutions), points)

    # Each time has its own scale, since an exact solution may grow by many decades.
    sizes = [abs(sampler(None)(flow.speed(model, k, j, name))) for k in group for j in group]
    still = flow.STILL * np.nan_to_num(sizes).max(axis=(0, 2))[:, None, None]
    counts = flow.entering(model, group, side, sampler(side), still)
    if counts.max() <= stated:
        return End(NONE.name)
    if len(group) > 1 or counts.min() or (counts != counts[0]).any():
        return End()
    inflow = substitute(flow.with_solutions(inward, solutions), {name: side.place, "t": _START})
    return End(inflow=Formula(inflow, f"the flow at the {side.name}"))
