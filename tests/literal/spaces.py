"""Differences with ghost nodes, and linear elements. Values have x and y as their last axes."""

import ast
import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np

from literal.forms import diffusion, factored, parse, value
from literal.numbers import inverse, slope

SIDES = {"x": ("left", "right"), "y": ("bottom", "top")}
AXIS = {"x": -2, "y": -1}


def datum(equation, key, unknown, default=0):
    given = equation.get(key, default)
    return given.get(unknown, default) if isinstance(equation["form"], list) and given else given


class Grid:
    def __init__(self, equation, unknowns, cells, real):
        self.real, self.cells = real, cells
        self.axes = [name for name in "xy" if f"d{name}" in str(equation["form"])]
        periodic = equation.get("periodic", "")
        self.periodic = self.axes if periodic is True else list(periodic)
        self.h, self.points, self.shape, self.ends = {}, {}, [1, 1], {}
        for name in self.axes:
            start, end = (
                real(equation.get(f"{name}_start", 0)),
                real(equation.get(f"{name}_end", 1)),
            )
            self.h[name] = (end - start) / cells
            count = self.shape[AXIS[name]] = cells + (name not in self.periodic)
            line = np.array([start + i * self.h[name] for i in range(count)])
            self.points[name] = line[:, None] if name == "x" else line[None]
            for unknown, end in itertools.product(unknowns, (0, -1) * (name not in self.periodic)):
                self.ends[unknown, name, end] = datum(equation, SIDES[name][end], unknown)

    def at_nodes(self, formula, t):
        names = {**self.points, "t": t, "real": self.real}
        return value(parse(formula), names) + np.full(self.shape, self.real(0))

    def with_dirichlet(self, unknown, t, values):
        values = values + 0 * t
        for (owner, name, end), given in self.ends.items():
            if owner == unknown and not isinstance(given, dict):
                side = (..., end, slice(None)) if name == "x" else (..., end)
                values[side] = self.at_nodes(given, t)[side]
        return values

    def outward(self, unknown, name, end, names):
        """The normal derivative that the condition gives; a Dirichlet node has no equation."""
        given = self.ends[unknown, name, end]
        if not isinstance(given, dict):
            return 0 * names[unknown]
        g = value(parse(given.get("neumann", given.get("value"))), names)
        return g - value(parse(given.get("robin", 0)), names) * names[unknown]

    def closed(self, values):
        """With the last node of each periodic direction."""
        for name in self.periodic:
            values = np.concatenate([values, values.take([0], AXIS[name])], AXIS[name])
        return values


class Central(Grid):
    def mass(self, values, but=None):
        return values

    def _names(self, t, fields):
        names = {**self.points, **fields, "t": t, "real": self.real}
        for name in self.axes:
            names[f"d{name}"] = lambda tree, name=name: self._first(tree, name, names, fields)
        return names

    def _neighbours(self, name, names, fields, direction):
        """Every variable one node further on, which at an end is a ghost node."""
        h, axis = self.h[name], AXIS[name]
        moved = names | {name: names[name] + direction * h}
        for unknown, u in fields.items():
            moved[unknown] = np.roll(u, -direction, axis)
            if name not in self.periodic:
                end = -1 if direction > 0 else 0
                ghost = np.roll(u, direction, axis) + 2 * h * self.outward(
                    unknown, name, end, names
                )
                moved[unknown] = np.where(self._is_end(name, end), ghost, moved[unknown])
        return moved

    def _is_end(self, name, end):
        return (self.points[name] == self.points[name].flat[end]) & (name not in self.periodic)

    def _first(self, tree, name, names, fields):
        """Of a function of the unknowns it is one-sided at the ends, having no ghost node."""
        if isinstance(tree, ast.Name):
            after, before = (self._neighbours(name, names, fields, d)[tree.id] for d in (1, -1))
            return (after - before) / (2 * self.h[name])
        f = {d: np.roll(value(tree, names), -d, AXIS[name]) for d in range(-2, 3)}
        difference = f[1] - f[-1]
        for d, end in ((1, 0), (-1, -1)):
            one_sided = d * (4 * f[d] - 3 * f[0] - f[2 * d])
            difference = np.where(self._is_end(name, end), one_sided, difference)
        return difference / (2 * self.h[name])

    def _second(self, name, k, unknown, names, fields):
        """The balance of fluxes over a cell, or over half a cell at an end."""
        h, total, k = self.h[name], 0, k or parse(1)
        for direction, end in ((1, -1), (-1, 0)):
            moved = self._neighbours(name, names, fields, direction)
            half = names | {key: (names[key] + moved[key]) / 2 for key in (name, *fields)}
            if name in self.periodic and direction < 0:
                half[name] = np.roll(names[name], 1, AXIS[name]) + h / 2
            flux = value(k, half) * (moved[unknown] - names[unknown]) / h
            if name not in self.periodic:
                through_end = value(k, names) * self.outward(unknown, name, end, names)
                flux = np.where(self._is_end(name, end), through_end, flux)
            total = total + flux
        return total / h * np.where(self._is_end(name, 0) | self._is_end(name, -1), 2, 1)

    def side(self, terms, t, fields):
        names = self._names(t, fields)
        total = zero = 0 * next(iter(fields.values()))
        for sign, term in terms:
            if found := diffusion(term):
                c, name, k, unknown = found
                second = value(c, names) * self._second(name, k, unknown, names, fields)
                total = total + sign * self.mass(second, but=name)
            else:
                total = total + sign * self.mass(value(term, names) + zero)
        return total

    def mixed(self, unknown, t, values):
        """The second difference in x of that in y, whose data at x's ends is differenced in y."""

        def second(name, u):
            return self._second(name, None, unknown, self._names(t, {unknown: u}), {unknown: u})

        data = second("x", 0 * values)
        curved = (np.roll(data, 1, -1) - 2 * data + np.roll(data, -1, -1)) / self.h["y"] ** 2
        if "y" not in self.periodic:
            curved[..., [0, -1]] = curved[..., [1, -2]]
        return second("x", second("y", values)) - data + curved


class Upwind(Central):
    """A term c*dx(F) is taken against the flow, whose speed is -c times the slope of F."""

    def side(self, terms, t, fields):
        names, total = self._names(t, fields), 0 * fields["u"]
        for sign, term in terms:
            calls = [one for one in ast.walk(term) if isinstance(one, ast.Call)]
            if diffusion(term) or not calls or calls[0].func.id not in ("dx", "dy"):
                total = total + super().side([(sign, term)], t, fields)
                continue
            name, operand = calls[0].func.id[1], calls[0].args[0]
            c = sign * value(term, names | {f"d{name}": lambda tree: 1}) + 0 * fields["u"]
            behind, ahead = (self._against(operand, name, names, fields, d) for d in (1, -1))
            total = total + c * np.where(c < 0, behind, ahead)
        return total

    def _against(self, tree, name, names, fields, way):
        """For D(u) + way*dx(tree) = 0."""
        u, h, axis = fields["u"], self.h[name], AXIS[name]
        if isinstance(tree, ast.Name):
            end = 0 if way > 0 else -1
            difference = way * (u - np.roll(u, way, axis)) / h
            if name in self.periodic:
                return difference
            given = -way * self.outward("u", name, end, names)
            return np.where(self._is_end(name, end), given, difference)

        def flux(v):
            return way * value(tree, names | {"u": v})

        after = np.roll(u, -1, axis)
        speeds = [slope(lambda s, v=v: flux(v + s)) for v in (u, after, (u + after) / 2)]
        high, low = (sum(part(one, 0) for one in speeds) for part in (np.maximum, np.minimum))
        out = (high * flux(u) - low * flux(after) + high * low * (after - u)) / (high - low)
        first, last = self._is_end(name, 0), self._is_end(name, -1)
        balance = np.where(last, flux(u), out) - np.where(first, flux(u), np.roll(out, 1, axis))
        return way * balance / h * np.where(first | last, 2, 1)


@cache
def weights_of(offsets, order):
    """Of the derivative at 0 of the polynomial through these whole offsets."""
    powers = np.array([[Fraction(one) ** p for p in range(len(offsets))] for one in offsets])
    return inverse(powers)[order] * math.factorial(order)


class Compact(Central):
    def _wide(self, order, name, unknown, names):
        """Five-point differences, with a ghost node where the slope is given, or else one-sided."""
        u = dict(enumerate(np.moveaxis(names[unknown], AXIS[name], 0)))
        size, h = len(u), self.h[name]

        def weights(i, window, order):
            own = weights_of(tuple(j - i for j in window), order)
            return [self.real(one) for one in own]

        for end, ghost, way in ((0, -1, 1), (-1, size, -1)) * (name not in self.periodic):
            if isinstance(self.ends[unknown, name, end], dict):
                outward = self.outward(unknown, name, end, names) + 0 * names[unknown]
                window = range(ghost, ghost + way * min(5, size + 1), way)
                pivot, *others = weights(ghost + way, window, 1)
                known = sum(w * u[j] for w, j in zip(others, window[1:], strict=True))
                u[ghost] = (-way * h * outward.take(end, AXIS[name]) - known) / pivot
        rows, nodes = [], sorted(u)
        for i in range(size):
            window = range(i - 2, i + 3)
            if name not in self.periodic and not set(window) <= set(nodes):
                window = nodes[: order + 4] if i - 2 < nodes[0] else nodes[-order - 4 :]
            values = [u[j % size if name in self.periodic else j] for j in window]
            rows.append(sum(w * v for w, v in zip(weights(i, window, order), values, strict=True)))
        return np.moveaxis(np.array(rows), 0, AXIS[name]) / h**order

    def _first(self, tree, name, names, fields):
        """By the chain rule."""
        rates = {key: self._wide(1, name, key, names) for key in fields} | {name: 1}
        return slope(
            lambda s: value(tree, names | {key: names[key] + s * rates[key] for key in rates})
        )

    def side(self, terms, t, fields):
        names, total = self._names(t, fields), 0 * fields["u"]
        for sign, term in terms:
            found = diffusion(term)
            if not found or not (found[2] or {"x", "y"} & set(ast.unparse(factored(term)[0]))):
                total = total + super().side([(sign, term)], t, fields)
                continue
            c, name, k, unknown = found
            c, k = sign * value(c, names), k or parse(1)
            first, wide = (self._wide(order, name, unknown, names) for order in (1, 2))
            narrow = self.mass(self._second(name, None, unknown, names, fields), but=name)
            whole = c * (value(k, names) * wide + self._first(k, name, names, fields) * first)
            total = total + self.mass(whole) + c * value(k, names) * (narrow - self.mass(wide))
        return total

    def mass(self, values, but=None):
        for name in self.axes:
            if name != but:
                eye = np.eye(self.shape[AXIS[name]], dtype=int)
                average = np.roll(eye, 1, 0) + 10 * eye + np.roll(eye, -1, 0)
                if name not in self.periodic:
                    average[0] = 7 * eye[0] + 6 * eye[1] - eye[2]
                    average[-1] = average[0, ::-1]
                values = (average @ values if name == "x" else values @ average.T) / 12
        return values


def gauss(count):
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


class Elements(Grid):
    """Each integral is a sum over quadrature points, at which the hat functions are tabulated."""

    def __init__(self, *arguments, count=4):
        super().__init__(*arguments)
        s, w = gauss(count)
        cells = np.arange(self.cells)
        line, weights = np.add.outer(cells, s).ravel(), np.tile(w, self.cells)
        if self.axes == ["x"]:
            self.inside = self._table(line, 0 * line, weights * self.h["x"])
            self.edges = {("x", end): self._table([-end * self.cells], [0], 1) for end in (0, -1)}
            return
        # Duffy's map of the square onto the triangle below the diagonal, and its mirror image.
        a, b = np.repeat(s, count), np.outer(s, s).ravel()
        i, j = np.repeat(cells, self.cells), np.tile(cells, self.cells)
        x, y = np.add.outer(i, [a, b]).ravel(), np.add.outer(j, [b, a]).ravel()
        area = np.tile(np.outer(w * s, w).ravel(), 2 * self.cells**2) * self.h["x"] * self.h["y"]
        self.inside, self.edges = self._table(x, y, area), {}
        for end in (0, -1):
            there = 0 * line - end * self.cells
            self.edges["x", end] = self._table(there, line, weights * self.h["y"])
            self.edges["y", end] = self._table(line, there, weights * self.h["x"])

    def _table(self, x, y, weights):
        """Positions are counted in cells. A hat is 1 - max(|a|, |b|, |a - b|) where positive."""
        i, j = np.indices(self.shape).reshape(2, -1)
        a, b = np.subtract.outer(x, i), np.subtract.outer(y, j)
        a, b = (
            (one + self.cells / 2) % self.cells - self.cells / 2 if name in self.periodic else one
            for name, one in (("x", a), ("y", b))
        )
        distances = np.array([a, b, a - b])
        face, hats = abs(distances).argmax(0), np.maximum(1 - abs(distances).max(0), 0)
        falls = -np.sign(distances) * (hats > 0)
        slopes = {
            "x": np.choose(face, [falls[0], 0, falls[2]]),
            "y": np.choose(face, [0, falls[1], -falls[2]]),
        }
        table = {"hats": hats, "weights": weights}
        for name, position in zip(self.axes, (x, y), strict=False):
            table[name] = self.points[name].flat[0] + self.h[name] * np.array(position)
            table[f"d{name}"] = slopes[name] / self.h[name]
        return table

    def _tested(self, values, table, against="hats"):
        loads = (values * table["weights"]) @ table[against]
        return loads.reshape(*loads.shape[:-1], *self.shape)

    def sampled(self, values, table, key="hats"):
        return values.reshape(*values.shape[:-2], -1) @ table[key].T

    def mass(self, values):
        return self._tested(self.sampled(values, self.inside), self.inside)

    def _names(self, table, t, fields):
        names = {name: table[name] for name in self.axes}
        names |= {unknown: self.sampled(u, table) for unknown, u in fields.items()}

        def derivative(tree, name):
            rates = {key: self.sampled(u, table, f"d{name}") for key, u in fields.items()}
            rates = {key: rate * self.h[name] for key, rate in (rates | {name: 1}).items()}
            along = slope(
                lambda s: value(tree, names | {key: names[key] + s * rates[key] for key in rates})
            )
            return along / self.h[name]

        names |= {f"d{name}": lambda tree, name=name: derivative(tree, name) for name in self.axes}
        names |= {"t": t, "real": self.real}
        return names

    def side(self, terms, t, fields):
        names = self._names(self.inside, t, fields)
        total, zero = 0 * next(iter(fields.values())), 0 * names["x"]
        for sign, term in terms:
            if not (found := diffusion(term)):
                total = total + sign * self._tested(value(term, names) + zero, self.inside)
                continue
            c, name, k, unknown = found
            k, derivative = k or parse(1), names[f"d{name}"]
            flux = sign * value(k, names) * derivative(parse(unknown))
            total = total - self._tested(value(c, names) * flux, self.inside, f"d{name}")
            total = total - self._tested(derivative(c) * flux, self.inside)
            for end in (0, -1) * (name not in self.periodic):
                there = self._names(self.edges[name, end], t, fields)
                flux = value(c, there) * value(k, there) * self.outward(unknown, name, end, there)
                total = total + sign * self._tested(flux, self.edges[name, end])
        return total


SPACES = {"central": Central, "upwind": Upwind, "compact": Compact, "fem": Elements}
