"""A config solved step by step: for each unknown, sum(a[j]*M*u[j]) - sum(b[j]*g[j]) = M*known."""

import math
from fractions import Fraction
from functools import cache, reduce

import numpy as np

from literal import forms, rules
from literal.numbers import gap, inverse, lagrange, precise, precisely, rough, slope
from literal.spaces import SPACES, datum


@precisely
def solve(config, *, many_digits=False):
    """The values that fracl1.solve(config) should give. All data must be written out."""
    solver = _Solver(config, precise if many_digits else rough)
    solver.march()
    values = np.moveaxis(solver.space.closed(solver.u), 1, -1)
    return values.squeeze()


def gap_of(solution, config):
    """Between a solution of fracl1 and the literal one, at the same kind of precision."""
    return gap(solution.y, solve(config, many_digits=solution.y.dtype == object))


def _summed(weights, values):
    return (values.T @ weights).T


@cache
def _averages(scheme, terms, real):
    """Each term takes the other terms' averages, and g takes them all."""
    own = {order: rules.average(scheme, order) for order, _ in terms}
    if scheme == "L1" and max(own) > 1 and 1 in own:
        own[1] = own[max(own)]
    every = set(own.values())

    def product(factors, first):
        return [real(one) for one in reduce(np.convolve, factors, [Fraction(first)])]

    return [(order, product(every - {own[order]}, c)) for order, c in terms], product(every, 1)


class _Solver:
    def __init__(self, config, real):
        self.config, self.real, equation = config, real, config["equation"]
        self.scheme, self.n = config["scheme"], config["n"]
        self.kind = object if real is precise else float
        read = forms.read(equation["form"], config.get("alpha"))
        self.names, self.orders, sides = zip(*read, strict=True)
        self.space = SPACES[config.get("space", "central")](
            equation, self.names, config.get("fixed"), real
        )
        self.sides = [
            [*side, (1, forms.parse(datum(equation, "source", name)))]
            for name, side in zip(self.names, sides, strict=True)
        ]
        self.is_linear = forms.is_linear(read)
        self.mesh = self.n, equation.get("t_end", 1), config.get("grading", 1)
        self.t = rules.mesh(*self.mesh).astype(self.kind)
        self.initial = [
            [self.space.at_nodes(one, self.t[0]) for one in np.ravel(datum(equation, "initial", u))]
            for u in self.names
        ]
        integrals = {max(one) - low for one in self.orders for low in (0, *one)} - {0}
        self.exponents = rules.starting_exponents(integrals) if self.scheme in rules.FLMM else ()
        self.start = config.get("start", "l1" if self.scheme in ("ML1", "CML1") else None)
        self.theta = real(rules.offset(self.scheme, max(self.orders[0])))
        self.has_average = any(len(rules.average(self.scheme, max(one))) > 1 for one in self.orders)
        self.u = np.zeros((self.n + 1, len(self.names), *self.space.shape), self.kind)
        self.g = self.u.copy()
        self.rules, self.inverse = {}, None

    def rule(self, scheme, order):
        if (scheme, order) not in self.rules:
            self.rules[scheme, order] = rules.Rule(scheme, order, *self.mesh, self.exponents)
        return self.rules[scheme, order]

    def bounded(self, t, u):
        each = enumerate(self.names)
        return np.stack(
            [self.space.with_dirichlet(name, t, u[..., k, :, :]) for k, name in each], -3
        )

    def side(self, t, u, wanted=lambda term: True):
        fields = {name: u[..., k, :, :] for k, name in enumerate(self.names)}
        chosen = ([one for one in side if wanted(one[1])] for side in self.sides)
        return np.stack([self.space.side(terms, t, fields) for terms in chosen], -3)

    def side_of_step(self, m, new, theta):
        t, old = self.t[m] - theta * (self.t[m] - self.t[m - 1]), self.u[m - 1]
        treatment = self.config.get("nonlinear", "newton")

        def mean(u):
            return (1 - theta) * u + theta * old if theta else u

        def is_nonlinear(term):
            return forms.degree(term, self.names) > 1

        if treatment == "newton":
            return self.side(t, mean(new))
        linear = self.side(t, mean(new), lambda term: not is_nonlinear(term))
        if treatment == "linearized":
            change = slope(lambda s: self.side(t, old + s * (mean(new) - old), is_nonlinear))
            return linear + self.side(t, old, is_nonlinear) + change
        guess = 2 * old - self.u[m - 2] if treatment == "extrapolated" and m > 1 else old
        return linear + self.side(t, mean(guess), is_nonlinear)

    def taylor(self, k, order, weigh):
        """The terms below the order, each power t^i replaced by weigh(i)."""
        data = enumerate(self.initial[k][: math.ceil(order)])
        return sum(one * weigh(i) / math.factorial(i) for i, one in data)

    def derivative_equation(self, scheme, k, m):
        of_terms, of_g = _averages(scheme, tuple(self.orders[k].items()), self.real)
        rows, known = [], 0
        for order, shares in of_terms:
            rule = self.rule(scheme, order)
            row = shares[0] * rule.row(m).astype(self.kind)
            for lag, share in enumerate(shares[1:m], 1):
                row[:-lag] += share * rule.row(m - lag).astype(self.kind)
            rows.append(row)
            known = known + self.taylor(
                k, order, lambda i, row=row: row @ self.t[: m + 1] if i else row.sum()
            )
        b = np.zeros(m + 1, self.kind)
        b[: -len(of_g) - 1 : -1] = of_g[: m + 1]
        return reduce(np.add, rows), b, known

    def integral_equation(self, scheme, k, m):
        top, t = max(self.orders[k]), self.t[m]
        b = self.rule(scheme, top).row(m).astype(self.kind)
        a, known = 0 * b, 0
        for order, c in self.orders[k].items():
            row = np.arange(len(b)) == m if order == top else self.rule(scheme, top - order).row(m)
            a = a + self.real(c) * row.astype(self.kind)

            def integral(i, by=top - order):
                return np.array(rules.integral_of_power(i, by, t)).astype(self.kind)

            known = known + self.real(c) * self.taylor(k, order, integral)
        return a, b, known

    def with_mass_of(self, t, u):
        """The state that has the Dirichlet values at t, and M*u at the other nodes."""
        state, count = self.bounded(t, u), self.free.sum()
        units = np.zeros((count, *u.shape), self.kind)
        units[:, self.free] = np.eye(count, dtype=int) * self.real(1)
        if type(self.space) is not SPACES["central"]:
            matrix = self.space.mass(units)[:, self.free].T
            state[self.free] += inverse(matrix) @ self.space.mass(u - state)[self.free]
        return state

    def corrections(self):
        """What the corrected start adds to each g."""
        tiny = precise("1e-14")
        times = [j * tiny for j in range(6)]

        def along_taylor(t):
            each = enumerate(self.orders)
            u = np.array([self.taylor(k, max(one), lambda i: t**i) for k, one in each])
            return self.side(t, self.with_mass_of(t, u))

        samples = np.array([along_taylor(t) for t in times])
        series = np.tensordot(np.array(lagrange(times)).T, samples, 1).astype(self.kind)
        added = np.zeros_like(self.u)
        for power, row in enumerate(rules.CORRECTIONS[self.scheme]):
            for m, share in enumerate(row.split()[: self.n], 1):
                derivative = series[power] * math.factorial(power)
                added[m] += self.real(share) * self.t[1] ** power * derivative
        return added

    def splitting(self, k, m, new, lead, share):
        """The term that makes lead - share*(both diffusions) a product of two factors."""
        found = [forms.diffusion(term) for _, term in self.sides[k]]
        own = [one for one in found if one and one[3] == self.names[k]]
        both = math.prod(forms.value(one[0], {"real": self.real}) for one in own)
        now = self.space.mixed(self.names[k], self.t[m], new)
        before = self.space.mixed(self.names[k], self.t[m - 1], self.u[m - 1, k])
        return share**2 / lead * both * (now - before)

    def advance(self, scheme, steps, frozen=None):
        """Solve these steps together. A corrector has its new g and lower terms at `frozen`."""
        first, mass = steps[0], self.space.mass
        build = self.derivative_equation if scheme in rules.DERIVATIVE else self.integral_equation
        theta = self.theta if scheme in rules.SHIFTED else 0
        equations = {}
        for m in steps:
            for k, orders in enumerate(self.orders):
                a, b, known = build(scheme, k, m)
                known = known - _summed(a[:first], self.u[:first, k])
                if frozen is not None:
                    top = self.real(orders[max(orders)])
                    known, a[m] = known - (a[m] - top) * frozen[k], top
                read = np.flatnonzero(b[:first])
                known = mass(known) + _summed(b[read], self.g[read, k])
                equations[m, k] = a, b, known

        def sides(u):
            if frozen is not None:
                return {first: self.side(self.t[first], frozen)}
            return {m: self.side_of_step(m, u[m], theta) + self.added[m] for m in steps}

        def unpacked(vector):
            u = np.zeros((*vector.shape[:-1], len(steps), *self.free.shape), self.kind)
            u[..., self.free] = vector.reshape(*vector.shape[:-1], len(steps), -1)
            return {m: self.bounded(self.t[m], u[..., m - first, :, :, :]) for m in steps}

        def residual(vector):
            u, parts = unpacked(vector), []
            g = sides(u)
            for (m, k), (a, b, known) in equations.items():
                new = {j: u[j][..., k, :, :] for j in steps}
                part = sum(a[j] * mass(new[j]) - b[j] * g[j][..., k, :, :] for j in steps) - known
                if self.config.get("split") == "adi":
                    part = part + self.splitting(k, m, new[m], a[m], b[m] * (1 - theta))
                parts.append(part[..., self.free[k]])
            return np.concatenate(parts, -1)

        u = unpacked(self.root(residual, np.tile(self.u[first - 1][self.free], len(steps))))
        for m in steps:
            self.u[m] = u[m]
        if scheme not in rules.DERIVATIVE or self.has_average:
            self.g[steps] = list(sides(u).values())

    def root(self, residual, guess):
        """Newton's method, with a Jacobian from differences that is kept while it serves."""
        step, tolerance = (1e-18, 1e-30) if self.kind is object else (1e-6, 1e-13)
        sizes = [np.inf]
        for _ in range(50):
            defect = residual(guess)
            is_slow = len(sizes) > 2 and sizes[-1] > 1e-3 * sizes[-2]
            if is_slow or self.inverse is None or len(self.inverse) != len(guess):
                shift = step * (1 + float(max(abs(guess))))
                columns = residual(guess + shift * np.eye(len(guess))) - defect
                self.inverse = np.linalg.inv(columns.astype(float).T / shift)
            change = self.inverse @ defect.astype(float)
            guess = guess - change
            sizes.append(max(abs(change)))
            left = sizes[-1] * (sizes[-1] / sizes[-2] if len(sizes) == 3 and self.is_linear else 1)
            if left <= tolerance * max(abs(guess)):
                return guess
        raise ArithmeticError("Newton's method does not converge")

    def march(self):
        self.u[0] = [data[0] for data in self.initial]
        self.free = self.bounded(self.t[0], self.u[0] + 1) != self.bounded(self.t[0], self.u[0])
        is_corrected = self.start == "corrected"
        self.added = self.corrections() if is_corrected else np.zeros_like(self.u)
        if not is_corrected:
            self.g[0] = self.side(self.t[0], self.u[0])
        together = max(len(self.exponents) - 1, 2 * (self.scheme == "PI-quadratic"))
        if together:
            self.advance(self.scheme, range(1, together + 1))
        for m in range(together + 1, self.n + 1):
            start = self.start if m <= self.config.get("start_steps", 1) else None
            if start in ("hold", "exact"):
                exact = [datum(self.config["equation"], "exact", name) for name in self.names]
                given = np.array([self.space.at_nodes(one, self.t[m]) for one in exact])
                self.u[m] = self.bounded(self.t[m], self.u[0] if start == "hold" else given)
            elif start == "l1":
                self.advance("L1", [m])
            elif self.scheme == "PECE":
                self.advance("PI-explicit", [m])
                for _ in range(self.config.get("corrections", 1)):
                    self.advance("PI-trapezoid", [m], frozen=self.u[m].copy())
            else:
                self.advance(self.scheme, [m])
            if start in ("hold", "exact", "l1") or self.scheme == "PECE":
                self.g[m] = self.side(self.t[m], self.u[m])
