"""Radau collocation of any form, with every weight from powers of t at 77 digits."""

import math
from functools import cache

import gmpy2
import numpy as np

from literal import rules
from literal.numbers import lagrange, precise, precisely, rough
from literal.solver import _Solver


@cache
@precisely
def radau_points(stages):
    """The roots of the derivative of order s - 1 of x^(s-1)·(x - 1)^s."""
    coefficients = [
        (-1) ** k * math.comb(stages, k) * math.perm(2 * stages - 1 - k, stages - 1)
        for k in range(stages + 1)
    ]
    roots = np.array([precise(one) for one in np.sort(np.roots(coefficients).real)])
    for _ in range(5):
        roots -= np.polyval(coefficients, roots) / np.polyval(np.polyder(coefficients), roots)
    return [*roots[:-1], 1]


def _row(order, point, nodes, times):
    """The weights in I^order at `point` of the values at `times`, a list for each step."""

    def moment(distance, k):
        return distance ** (order + k) / (order + k) / gmpy2.gamma(order) if distance > 0 else 0

    row = []
    for start, end, own in zip(nodes, nodes[1:], times, strict=False):
        moments = [moment(point - start, k) - moment(point - end, k) for k in range(len(own))]
        row += [sum(map(gmpy2.mul, one, moments)) for one in lagrange([point - t for t in own])]
    return np.array(row, float)


@precisely
def solve(config):
    """The values that fracl1.solve(config) should give."""
    base = _Solver(config, rough)
    nodes, shares = rules.mesh(*base.mesh), radau_points(config.get("stages", 3))
    base.u[0] = [data[0] for data in base.initial]
    free = base.bounded(base.t[0], base.u[0] + 1) != base.bounded(base.t[0], base.u[0])
    times, past_u, past_g, mass = [], [], [], base.space.mass
    for m in range(1, base.n + 1):
        times.append([nodes[m - 1] * (1 - share) + share * nodes[m] for share in shares])
        equations = [
            (k, *_equation(base, k, i - len(shares), point, nodes, times))
            for i, point in enumerate(times[-1])
            for k in range(len(base.names))
        ]

        def stage_values(vector):
            u = np.zeros((*vector.shape[:-1], len(shares), *free.shape))
            u[..., free] = vector.reshape(*vector.shape[:-1], len(shares), -1)
            states = [base.bounded(float(t), u[..., i, :, :, :]) for i, t in enumerate(times[-1])]
            return states, [
                base.side(float(t), one) for t, one in zip(times[-1], states, strict=True)
            ]

        def residual(vector, equations=equations):
            new_u, new_g = stage_values(vector)
            parts = []
            for k, a, b, known in equations:
                w = sum(c * one[..., k, :, :] for c, one in zip(a, past_u + new_u, strict=True))
                g = sum(c * one[..., k, :, :] for c, one in zip(b, past_g + new_g, strict=True))
                parts.append((mass(w - known) - g)[..., free[k]])
            return np.concatenate(parts, -1)

        new_u, new_g = stage_values(base.root(residual, np.tile(base.u[m - 1][free], len(shares))))
        past_u.extend(new_u)
        past_g.extend(new_g)
        base.u[m] = new_u[-1]
    return np.moveaxis(base.space.closed(base.u), 1, -1).squeeze()


def _equation(base, k, place, point, nodes, times):
    """sum(a*M*u) - sum(b*g) = M*known for unknown k, at the stage that is `place` from the end."""
    top = max(base.orders[k])
    b = _row(precise(top), point, nodes, times)
    a, known = 0 * b, 0
    for order, c in base.orders[k].items():
        if order == top:
            a[place] += rough(c)
        else:
            a += rough(c) * _row(precise(top - order), point, nodes, times)

        def integral(i, by=top - order):
            return float(rules.integral_of_power(i, by, point))

        known = known + rough(c) * base.taylor(k, order, integral)
    return a, b, known
