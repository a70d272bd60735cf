"""L1 with memory terms, by direct sums: each operator on the broken line through its operand.

A problem is its residual, a function of a `Past`. With space it has central differences on [0, 1].
"""

import math

import numpy as np
from scipy.optimize import root


class Past:
    """The nodes and the states up to the step being solved. Operands take arrays of both."""

    def __init__(self, times, states):
        self.times, self.states, self.t, self.u = times, states, times[-1], states[-1]

    def _values(self, operand):
        return operand(self.times[:, None], self.states)

    def against(self, primitive, operand, clock=lambda t: t):
        """The integral of k(t - s) e'(s), where `primitive` is that of k from 0."""
        times = clock(self.times)
        weights = -np.diff(np.append(primitive(times[-1] - times[:-1]), 0)) / np.diff(times)
        return weights @ np.diff(self._values(operand), axis=0)

    def caputo(self, operand, a, clock=lambda t: t):
        return self.against(lambda r: r ** (1 - a) / math.gamma(2 - a), operand, clock)

    def riemann(self, operand, a):
        """A negative order gives the integral."""
        return self.caputo(operand, a) + self._values(operand)[0] * self.t**-a / math.gamma(1 - a)

    def old(self, operand, steps=1):
        return self._values(operand)[max(len(self.times) - 1 - steps, 0)]

    def delayed(self, delay, history):
        if self.t <= delay:
            return history(self.t - delay)
        return np.array([np.interp(self.t - delay, self.times, one) for one in self.states.T])


def second_difference(u):
    """Along the last axis, with zero ends."""
    padded = np.pad(u, [(0, 0)] * (u.ndim - 1) + [(1, 1)])
    return np.diff(padded, 2) * (u.shape[-1] + 1) ** 2


def solve(residual, initial, times):
    states = np.array([np.ravel(initial)], float)
    for m in range(2, len(times) + 1):

        def defect(u, m=m, known=states):
            return residual(Past(times[:m], np.vstack([known, u])))

        states = np.vstack([states, root(defect, states[-1], tol=1e-14).x])
    return states
