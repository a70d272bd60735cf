"""The weights of each scheme at one order, a row for each step."""

import math
from fractions import Fraction
from functools import cache

import gmpy2
import numpy as np

from literal.numbers import inverse, lagrange, precise, precisely

DIMITROV = ["L1", "ML1", "CML1", "GL", "GL-shifted", "CGL2", "CGL3"]
BDF = [f"BDF{k}" for k in range(2, 7)]
DERIVATIVE = [*DIMITROV, "L1+", "L1-2", "L2-1sigma", "L2", "L1-2-3", *BDF]
PRODUCT = ["PI-explicit", "PI-implicit", "PI-trapezoid", "PECE"]
FLMM = ["FLMM-trapezoid", "FLMM-NG", "FLMM-BDF2"]
SCHEMES = [*DERIVATIVE, *PRODUCT, "PI-quadratic", *FLMM]
SHIFTED = ["GL-shifted", "L2-1sigma"]

# Row l: the multiples of h^l times the l-th derivative of g at 0 that join g(1), g(2), ...
# Those of BDF are Tables 1 and 2 of Jin, Li and Zhou (2017).
CORRECTIONS = {
    **{name: ["1/2"] for name in ("L1", "L1+", "ML1", "CGL2", "BDF2")},
    **{name: ["11/12 -5/12", "1/12"] for name in ("CML1", "CGL3", "BDF3")},
    "BDF4": ["31/24 -7/6 3/8", "1/6 -1/12"],
    "BDF5": [
        "1181/720 -177/80 341/240 -251/720",
        *("59/240 -29/120 19/240", "1/240 -1/240", "-1/720"),
    ],
    "BDF6": [
        "2837/1440 -2543/720 17/5 -1201/720 95/288",
        *("77/240 -7/15 73/240 -3/40", "1/96 -1/60 1/160", "-1/360 1/720"),
    ],
}

# The nodes of the interpolant on the step from j to j + 1, when the last node is m.
NODES = {
    "L1": lambda j, m: (j, j + 1),
    "L1-2": lambda j, m: range(max(j - 1, 0), j + 2),
    "L1-2-3": lambda j, m: range(max(j - 2, 0), j + 2),
    "L2-1sigma": lambda j, m: range(j, min(j + 2, m) + 1),
    "L2": lambda j, m: range(j, j + 3) if j + 1 < m else range(max(j - 1, 0), m + 1),
    "PI-explicit": lambda j, m: (j,),
    "PI-implicit": lambda j, m: (j + 1,),
    "PI-trapezoid": lambda j, m: (j, j + 1),
    "PI-quadratic": lambda j, m: range(max(j - 1, 0), max(j - 1, 0) + 3),
}


def offset(scheme, order):
    return Fraction(order) / 2 if scheme in SHIFTED else 0


def average(scheme, a):
    if scheme == "L1+" or (scheme == "L1" and a > 1):
        return Fraction(1, 2), Fraction(1, 2)
    return {
        "CML1": (Fraction(13, 12), Fraction(-1, 6), Fraction(1, 12)),
        "CGL2": (1 - a / 2, a / 2),
        "CGL3": (1 - 17 * a / 24 + a**2 / 8, 11 * a / 12 - a**2 / 4, -5 * a / 24 + a**2 / 8),
    }.get(scheme, (1,))


@precisely
def l1_weight(scheme, order, k):
    """Of y[m-k] - y[0] in L1, ML1 or CML1, without the scale."""
    a = precise(order)
    powers = [j ** (1 - a) if j > 0 else 0 for j in (k + 1, k, k - 1)]
    sigma = powers[0] - 2 * powers[1] + powers[2]
    return sigma - (1, -2, 1)[k] * gmpy2.zeta(a - 1) if scheme != "L1" and k < 3 else sigma


def _power(polynomial, exponent, count):
    """The series of polynomial(z)^exponent, by Miller's recurrence."""
    p = [precise(one) for one in polynomial]
    series = [p[0] ** exponent]
    for n in range(1, count):
        lags = range(1, min(n, len(p) - 1) + 1)
        total = sum((exponent * k - n + k) * p[k] * series[n - k] for k in lags)
        series.append(total / (n * p[0]))
    return np.array(series)


def _backward_difference(k):
    """The sum of (1 - z)^j/j up to j = k."""
    return [
        sum(Fraction((-1) ** i * math.comb(j, i), j) for j in range(1, k + 1)) for i in range(k + 1)
    ]


@precisely
def convolution(scheme, order, count):
    """The weights by lag, for steps of 1."""
    a = precise(order)
    if scheme in BDF:
        return _power(_backward_difference(int(scheme[-1])), a, count)
    if scheme == "FLMM-BDF2":
        return _power(_backward_difference(2), -a, count)
    if scheme in FLMM:
        factor = [1 - a / 2, a / 2] if scheme == "FLMM-NG" else _power([0.5, 0.5], a, count)
        return np.convolve(_power([1, -1], -a, count), factor)[:count]
    if "GL" in scheme:
        return _power([1, -1], a, count)
    return np.array([l1_weight(scheme, order, k) for k in range(count)]) / gmpy2.gamma(2 - a)


def starting_exponents(orders):
    """0, 1 and every sum of the orders below 1."""
    sums = {Fraction(0)}
    while more := {one + order for one in sums for order in orders if one + order < 1} - sums:
        sums |= more
    return sorted(sums | {1})


class Rule:
    """On the nodes end*(k/n)^grading. Rules of the derivative are for y less its Taylor terms."""

    @precisely
    def __init__(self, scheme, order, n, end=1, grading=1, exponents=()):
        self.scheme, self.order, self.is_uniform = scheme, Fraction(str(order)), grading == 1
        self.exponents, self.is_derivative = exponents, scheme in DERIVATIVE
        a = precise(order)
        self.steps = [precise(k) ** precise(grading) for k in range(n + 1)]
        self.scale = (precise(end) / self.steps[-1]) ** (-a if self.is_derivative else a)
        self.kernel = 1 - a if self.is_derivative else a
        self.row, self._pieces, self._moment = cache(self._row), {}, cache(self._moment_to)
        self.by_lag = None
        self._of_slopes = None
        if scheme == "L1" and self.order > 1 and not self.is_uniform:
            self._of_slopes = Rule("L1", self.order - 1, n, self.steps[-1], grading)
        elif scheme == "L1" and self.order > 1:
            # Sun and Wu: L1 of the order less 1, on the difference quotients.
            self.by_lag = np.diff(convolution("L1", self.order - 1, n + 1), prepend=0)
        elif scheme not in (*NODES, "L1+") or (scheme == "L1" and self.is_uniform):
            self.by_lag = convolution(scheme, order, n + 1)

    @precisely
    def applied(self, samples, m):
        """At step m, to values that start from 0 if it is a derivative."""
        row = self.row(m)
        return row @ samples[: len(row)]

    @precisely
    def _row(self, m):
        if self.scheme == "L1+":
            return self._mean_over_step(m) * self.scale
        if self._of_slopes:
            return self._on_slopes(m) * self.scale
        if self.by_lag is None:
            return self._interpolated(m) * self.scale
        row = self.by_lag[m::-1]
        return (self._with_starting_weights(row, m) if self.exponents else row) * self.scale

    def _mean_over_step(self, m):
        """The derivative of a ramp (t - s)+ is that of its integral of the order 1 - alpha."""
        t, row = self.steps, np.zeros(m + 1, object)
        for j in range(m):
            ramp = [
                integral_of_power(1, 1 - self.order, max(t[k] - t[i], 0 * t[1]))
                for i in (j, j + 1)
                for k in (m, m - 1)
            ]
            weight = (ramp[0] - ramp[1] - ramp[2] + ramp[3]) / (t[j + 1] - t[j]) / (t[m] - t[m - 1])
            row[j : j + 2] += [-weight, weight]
        return row

    def _on_slopes(self, m):
        """The slopes at a step's ends average to its difference quotient, and the first is 0."""
        t, slopes = self.steps, np.zeros((m + 1, m + 1), object)
        for j in range(m):
            slopes[j + 1] = -slopes[j]
            slopes[j + 1, j : j + 2] += np.array([-2, 2]) / (t[j + 1] - t[j])
        return sum(self._of_slopes.row(k) @ slopes[: k + 1] for k in (m - 1, m) if k) / 2

    def _with_starting_weights(self, row, m):
        if not self._pieces:
            powers = np.array([np.array(self.steps) ** precise(nu) for nu in self.exponents])
            self._pieces = powers, inverse(powers[:, : len(powers)])
        powers, solver = self._pieces
        exact = np.array([integral_of_power(nu, self.order, precise(m)) for nu in self.exponents])
        row, missing = (
            np.pad(row, (0, max(0, len(powers) - m - 1))),
            exact - powers[:, : m + 1] @ row,
        )
        row[: len(powers)] += solver @ missing
        return row

    def _interpolated(self, m):
        t, row = self.steps, [0] * (max(m, 2 * (self.scheme == "PI-quadratic")) + 1)
        point = t[m] - precise(offset(self.scheme, self.order)) * (t[m] - t[m - 1])
        for j in range(m):
            nodes = NODES[self.scheme](j, m)
            key = (m - j, nodes[0] - j, len(nodes)) if self.is_uniform else (m, j)
            if key not in self._pieces:
                distances = [point - t[i] for i in nodes]
                self._pieces[key] = self._piece(point - t[j], point - t[j + 1], distances)
            for i, weight in zip(nodes, self._pieces[key], strict=True):
                row[i] += weight
        return np.array(row, object)

    def _piece(self, far, near, distances):
        """The kernel times each Lagrange polynomial, or its derivative, over one step."""
        moments = [self._moment(far, k) - self._moment(near, k) for k in range(len(distances))]
        if self.is_derivative:
            moments = [-k * moments[k - 1] for k in range(len(moments))]
        return [sum(map(gmpy2.mul, basis, moments)) for basis in lagrange(distances)]

    def _moment_to(self, r, k):
        """The integral of s^(k + kernel - 1)/gamma(kernel) from 0 to r, or its limit."""
        b = self.kernel
        if r <= 0:
            return 0
        if k:
            return self._moment(r, k - 1) * r * (b + k - 1) / (b + k)
        return r**b / _gamma(b + 1)


_gamma = cache(gmpy2.gamma)


@precisely
def integral_of_power(power, order, t):
    """A negative order gives the Riemann-Liouville derivative."""
    total = precise(power + order)
    if total < 0 and total.is_integer():
        return 0 * t
    return _gamma(precise(power + 1)) / _gamma(total + 1) * t**total


@precisely
def mesh(n, end=1, grading=1):
    return np.array([precise(end) * (precise(k) / n) ** precise(grading) for k in range(n + 1)])
