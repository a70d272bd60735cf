"""A solution that is a polynomial on each step, with values at any time."""

from dataclasses import dataclass, field

import numpy as np

from fracl1.numerics.arithmetic import Array
from fracl1.numerics.legendre import basis, radau_points


@dataclass
class Trajectory:
    """`states` has each step's values at its Radau points."""

    initial: Array
    nodes: list[float] = field(default_factory=lambda: [0.0])
    states: list[Array] = field(default_factory=list)

    def append(self, end: float, states: Array) -> None:
        self.nodes.append(end)
        self.states.append(states)

    def steps_of(self, times: Array) -> Array:
        """The step in which each time lies. A node belongs to the step that ends there."""
        return np.clip(np.searchsorted(self.nodes, times) - 1, 0, len(self.states) - 1)

    def at(self, times: Array) -> Array:
        """The states, a row for each time."""
        values = np.empty((len(times), len(self.initial)))
        if self.states:
            nodes, steps = np.array(self.nodes), self.steps_of(times)
            shares = (times - nodes[steps]) / np.diff(nodes)[steps]
            order = np.argsort(steps, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(steps[order])) + 1):
                if len(rows):
                    values[rows] = interpolated(self.states[steps[rows[0]]], shares[rows])
        values[times <= 0] = self.initial
        return values


def interpolated(states: Array, shares: Array) -> Array:
    """From a step's Radau points to other shares of it."""
    weights = basis(shares, len(states) - 1) @ radau_points(len(states)).to_legendre
    return states[-1] + weights @ (states - states[-1])
