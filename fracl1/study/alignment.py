"""Grids in space that have nodes on the steps and kinks of a problem's data.

Halved grids all see a step that lies close to a node as if it lay on it, so they converge
regularly, for a while, to the solution of another problem.
"""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from fracl1.equations.problem import Problem
from fracl1.errors import Fracl1Error
from fracl1.formula.evaluate import breakpoints
from fracl1.formula.functions import steps_in
from fracl1.formula.jets import jets_in
from fracl1.numerics.arithmetic import DOUBLE, Array
from fracl1.numerics.lagrange import interpolated

_MOST_STEPS = 1000
_DEGREE = 7
_WHOLE = Fraction(0), Fraction(1)

# For each direction, the shares of its length at which the data breaks, with 0 and 1.
Breaks = tuple[tuple[Fraction, ...], ...]


def breaks_of(problem: Problem) -> Breaks | None:
    """None where they may move, curve, lie at no simple share, or hide in a Python function."""
    exprs, found = [formula.expr for formula in problem.formulas], []
    nodes = [node for expr in exprs for node in expr.nodes()]
    if any(
        (node.op == "python" and node.symbols - {"t"})
        or (node.calls("heaviside", "sign") and jets_in(node))
        for node in nodes
    ):
        return None
    for axis in problem.model.box:
        shares = set(_WHOLE)
        for step in {step for expr in exprs for step in steps_in(expr, axis.name)}:
            if step.symbols != {axis.name}:
                return None
            try:
                places = breakpoints(step, axis.name, float(axis.end), DOUBLE, float(axis.start))
            except Fracl1Error:
                return None
            for place in places:
                share = (Fraction(float(place)) - axis.start) / axis.length
                if abs((simple := share.limit_denominator(_MOST_STEPS)) - share) > 1e-13:
                    return None
                shares.add(simple)
        found.append(tuple(sorted(shares)))
    return tuple(found)


def fewest_steps(breaks: Breaks | None) -> int:
    """Of a grid with a node on each break."""
    return math.lcm(*(share.denominator for shares in breaks or () for share in shares))


def regridded(values: Array, steps: int, breaks: Breaks | None) -> Array:
    """On another grid in space. No interpolant crosses one of the `breaks`, which are nodes."""
    for axis in range(2, values.ndim):
        own, pieces = values.shape[axis] - 1, []
        if own % steps == 0:
            values = values.take(np.arange(0, own + 1, own // steps), axis)
            continue
        for low, high in pairwise(breaks[axis - 2] if breaks else _WHOLE):
            nodes = np.arange(int(low * own), int(high * own) + 1)
            points = np.arange(math.ceil(low * steps), math.ceil(high * steps) + (high == 1))
            piece = values.take(nodes, axis)
            pieces.append(interpolated(piece, axis, nodes * 1.0, points * own / steps, _DEGREE))
        values = np.concatenate(pieces, axis)
    return values
