"""Fractional derivatives in space as dense matrices, entry by entry from their definitions."""

import ast
import math
from fractions import Fraction

import numpy as np

from literal.forms import factored, value
from literal.spaces import AXIS, Central


def matrix(name, formula, b, cells):
    """For h = 1."""

    def w(k):
        return math.prod((j - b) / (j + 1) for j in range(k)) if k >= 0 else 0

    def entry(lag):
        if formula == "centred":
            gammas = math.gamma(b / 2 - lag + 1) * math.gamma(b / 2 + lag + 1)
            return -((-1) ** lag) * math.gamma(b + 1) / gammas
        return w(lag + 1) if formula == "grunwald" else b / 2 * w(lag + 1) + (1 - b / 2) * w(lag)

    entries = {lag: entry(lag) for lag in range(-cells, cells + 1)}
    left = np.array([[entries[i - j] for j in range(cells + 1)] for i in range(cells + 1)])
    if name == "riesz" and formula != "centred":
        return -(left + left.T) / (2 * math.cos(b * math.pi / 2))
    return left.T if name == "rl_right" else left


def differences(formula):
    """Central differences, with these terms as the last factors of theirs."""

    class Fractional(Central):
        def side(self, terms, t, fields):
            total = 0 * next(iter(fields.values()))
            for sign, term in terms:
                c, last = factored(term)
                if not ast.unparse(last).startswith(("rl_", "riesz")):
                    total = total + super().side([(sign, term)], t, fields)
                    continue
                names, name = self._names(t, fields), last.func.id
                b, axis = [*map(ast.unparse, last.args[1:]), "x"][:2]
                own = formula or ("centred" if name == "riesz" else "wsgd")
                b = self.real(Fraction(b))
                dense = matrix(name, own, b, self.cells) / self.h[axis] ** b
                operand = value(last.args[0], names)
                image = operand @ dense.T if AXIS[axis] == -1 else dense @ operand
                total = total + sign * value(c, names) * image
            return total

    return Fractional
