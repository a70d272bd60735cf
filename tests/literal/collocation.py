"""Collocation as textbooks state it: a basis, its dense matrices, and L1 with Newton's method.

The unknowns are the coefficients in the basis, and each boundary condition is one more equation.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.interpolate import BSpline


def chebyshev(steps, extra):
    """The nodes on [0, 1], and the derivatives there of polynomials of `extra` more degrees."""
    x = (1 - np.cos(np.pi * np.arange(steps + 1) / steps)) / 2
    basis = [Chebyshev.basis(j, [0, 1]) for j in range(steps + 1 + extra)]
    return x, [np.array([one.deriv(order)(x) for one in basis]).T for order in range(5)]


def spline(x):
    knots = np.concatenate([[x[0]] * 3, x, [x[-1]] * 3])
    basis = BSpline(knots, np.eye(len(x) + 2), 3)
    return x, [basis(x, order) for order in range(3)]


def fourier(steps):
    x, waves = np.arange(steps) / steps, range(-((steps - 1) // 2), steps // 2 + 1)

    def wave(k, order):
        rate = 2 * np.pi * abs(k)
        return rate**order * np.cos(rate * x + (order - (k < 0)) * np.pi / 2)

    return x, [np.array([wave(k, order) for k in waves]).T for order in range(5)]


def plane(matrices):
    """The derivatives of a tensor basis, by their orders in x and in y."""
    return {(i, j): np.kron(matrices[i], matrices[j]) for i in range(3) for j in range(3)}


def solved(matrices, rows, right, conditions, initial, alpha, steps):
    """The nodal values at t = 1 of D^alpha u = right(t, u), which holds at the nodes `rows`.

    u has the derivatives at the nodes, under the keys of `matrices`. `conditions`(t, u) are 0.
    """
    matrices = matrices if isinstance(matrices, dict) else dict(enumerate(matrices))
    values = next(iter(matrices.values()))
    weights = np.diff(np.arange(steps + 1) ** (1 - alpha)) * steps**alpha / math.gamma(2 - alpha)
    past, c = [initial], np.linalg.lstsq(values, initial, rcond=None)[0]
    for n in range(1, steps + 1):

        def residual(c, n=n):
            u = {key: matrix @ c for key, matrix in matrices.items()}
            derivative = weights[:n][::-1] @ np.diff([*past, values @ c], axis=0)
            return np.hstack([(derivative - right(n / steps, u))[rows], *conditions(n / steps, u)])

        for _ in range(7):
            jacobian = np.array([residual(c + 1e-30j * one).imag / 1e-30 for one in np.eye(len(c))])
            c = c - np.linalg.solve(jacobian.T, residual(c))
        past.append(values @ c)
    return past[-1]
