"""The schemes as their sources write them: slow, in mpmath, and sharing no code with fracl1."""

from functools import cache

import mpmath

mp = mpmath.MPContext()
mp.dps = 40

UNIFORM = ["L1", "ML1", "CML1", "GL", "GL-shifted", "CGL2", "CGL3", "L1-2", "L2-1sigma", "BDF2"]
CORRECTED = ["L1", "ML1", "CML1", "BDF2"]


def offset(scheme, alpha):
    return alpha / 2 if scheme in ("GL-shifted", "L2-1sigma") else 0


def average(scheme, alpha):
    return {
        "CML1": [mp.mpf(13) / 12, mp.mpf(-1) / 6, mp.mpf(1) / 12],
        "CGL2": [1 - alpha / 2, alpha / 2],
        "CGL3": [
            1 - 17 * alpha / 24 + alpha**2 / 8,
            11 * alpha / 12 - alpha**2 / 4,
            -5 * alpha / 24 + alpha**2 / 8,
        ],
    }.get(scheme, [1])


@cache
def weight(scheme, alpha, k):
    """Of (y[m-k] - y[0])/h^alpha."""
    if scheme == "BDF2":
        terms = (weight("GL", alpha, j) * weight("GL", alpha, k - j) / 3**j for j in range(k + 1))
        return mp.mpf(1.5) ** alpha * mp.fsum(terms)
    if "GL" in scheme:
        return (-1) ** k * mp.binomial(alpha, k)
    sigma = (k + 1) ** (1 - alpha) - 2 * k ** (1 - alpha) + (k - 1) ** (1 - alpha) if k else 1
    if scheme != "L1" and k < 3:
        sigma -= (1, -2, 1)[k] * mp.zeta(alpha - 1)
    return sigma / mp.gamma(2 - alpha)


def interpolated(scheme, alpha, t, y):
    """The Caputo derivative of the piecewise polynomial through y."""
    m = len(y) - 1
    point = t[m] - offset(scheme, alpha) * (t[m] - t[m - 1])
    total = 0
    for j in range(m):
        slope, bend = (y[j + 1] - y[j]) / (t[j + 1] - t[j]), 0
        third = {"L1": -1, "L1-2": j - 1, "L2-1sigma": j + 2}[scheme]
        if 0 <= third <= m:
            bend = ((y[third] - y[j]) / (t[third] - t[j]) - slope) / (t[third] - t[j + 1])
        far, near = point - t[j], max(point - t[j + 1], 0)
        slope += bend * (2 * point - t[j] - t[j + 1])
        total += slope * (far ** (1 - alpha) - near ** (1 - alpha)) / (1 - alpha)
        total -= 2 * bend * (far ** (2 - alpha) - near ** (2 - alpha)) / (2 - alpha)
    return total / mp.gamma(1 - alpha)


def derivative(scheme, alpha, t, y):
    """The scheme's sum at the last of the values y."""
    if scheme in ("L1-2", "L2-1sigma") or abs(t[-1] - (len(t) - 1) * t[1]) > 1e-30:
        return interpolated(scheme, alpha, t, y)
    weights = (weight(scheme, alpha, k) for k in range(len(y)))
    return mp.fdot(weights, (value - y[0] for value in reversed(y))) / t[1] ** alpha


def mesh(n, end=1, grading=1):
    return [end * (mp.mpf(k) / n) ** grading for k in range(n + 1)]


def march(scheme, alpha, t, initial, side, start=None, start_steps=1, exact=None, root=None):
    """Solve D y = side(t, y), where y is a list. `side` is linear unless `root` is given."""
    start = start or ("l1" if "L1" in scheme and scheme != "L1-2" else None)
    rows = [list(initial)]
    for m in range(1, len(t)):
        starting = m <= start_steps
        if starting and start in ("hold", "exact"):
            rows.append(list(initial) if start == "hold" else exact(t[m]))
            continue
        name = "L1" if starting and start == "l1" else scheme
        columns = [[*column, 0] for column in zip(*rows, strict=True)]
        past = mp.matrix([derivative(name, alpha, t, column) for column in columns])
        lead = derivative(name, alpha, t, [0] * m + [1])

        def residual(new, m=m, name=name, past=past, lead=lead):
            values = [*rows, list(new)]
            terms = (
                _right_side(name, alpha, t, values, side, m - lag, start == "corrected") * share
                for lag, share in enumerate(average(name, alpha)[: m + 1])
            )
            return past + lead * mp.matrix(new) - sum(terms)

        rows.append(root(residual, rows[-1]) if root else _linear_root(residual, len(initial)))
    return rows


def _right_side(scheme, alpha, t, rows, side, m, corrected):
    theta = offset(scheme, alpha)
    value = mp.matrix(side(t[m], rows[m]) if not theta else _between(t, rows, side, m, theta))
    if not corrected or m > 2:
        return value
    at_zero = mp.matrix(side(t[0], rows[0]))
    if m == 0:
        return 0 * value
    if scheme != "CML1":
        return value + at_zero / 2 if m == 1 else value
    tiny = mp.mpf(10) ** -20
    slope = (mp.matrix(side(tiny, rows[0])) - at_zero) / tiny
    return value + (11 * at_zero + t[1] * slope if m == 1 else -5 * at_zero) / 12


def _between(t, rows, side, m, theta):
    y = [(1 - theta) * new + theta * old for new, old in zip(rows[m], rows[m - 1], strict=True)]
    return side(t[m] - theta * (t[m] - t[m - 1]), y)


def _linear_root(residual, size):
    base = residual([0] * size)
    units = [residual([int(i == j) for i in range(size)]) - base for j in range(size)]
    return list(mp.lu_solve(mp.matrix([list(unit) for unit in units]).T, -base))
