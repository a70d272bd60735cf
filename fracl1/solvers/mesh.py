"""Meshes, and the limits on their size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from fracl1 import limits
from fracl1.errors import InputError
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Array


@dataclass(frozen=True)
class Mesh:
    """Increasing nodes from 0 to `end`. With `used`, only those up to k = used.

    They are end·(k/steps)^grading, or else `end` times the `shares`. Other numbers of steps divide
    the same curve, so that a mesh of shares can be refined and thinned like any other. Or they are
    the `curve`, a formula in k and n; where that is no function of k/n, n is always `curve_steps`.
    """

    end: Fraction
    steps: int
    grading: Fraction = Fraction(1)
    used: int | None = None
    shares: tuple[Fraction, ...] = field(default=(), repr=False)
    curve: Formula | None = None
    curve_steps: int = 0

    @classmethod
    def of_nodes(cls, nodes: Iterable[Fraction | float]) -> "Mesh":
        given = list(nodes)
        if len(given) < 2 or given[0] != 0:
            raise InputError("a mesh starts at 0 and has at least one step; correct its nodes")
        for k, (before, node) in enumerate(pairwise(given), 1):
            if not float(before) < float(node) < math.inf:
                raise InputError(f"node {k} of the mesh is not finite and beyond the one before")
        end, steps = Fraction(given[-1]), len(given) - 1
        shares = tuple(Fraction(node) / end for node in given)
        is_uniform = all(share * steps == k for k, share in enumerate(shares))
        return cls(end, steps, shares=() if is_uniform else shares)

    @property
    def is_uniform(self) -> bool:
        """Whether the history is a convolution, which the FFT can sum."""
        return self.grading == 1 and not self.shares and not self.curve

    @property
    def step(self) -> Fraction:
        """The mean length of a step."""
        return self.end / self.steps

    @property
    def last(self) -> int:
        return self.steps if self.used is None else self.used

    def first(self, steps: int) -> "Mesh":
        return replace(self, used=steps)

    def at(self, k: Array) -> Array:
        """Some of the nodes, roughly."""
        if self.curve:
            return np.interp(k, np.arange(self.steps + 1), self._on_curve(DOUBLE))
        if self.shares:
            places = np.linspace(0, self.steps, len(self.shares))
            return np.interp(k, places, np.array(self.shares, float)) * float(self.end)
        return (k / self.steps) ** float(self.grading) * float(self.end)

    def nodes(self, arithmetic: Arithmetic) -> Array:
        if self.curve:
            return self._on_curve(arithmetic)[: self.last + 1]
        if self.shares:
            return arithmetic.array([self._share(k) * self.end for k in range(self.last + 1)])
        k, number = arithmetic.integers(0, self.last + 1), arithmetic.number
        if not self.is_uniform:
            return (k / self.steps) ** number(self.grading) * number(self.end)
        # Whole numbers and one division give each node correctly rounded: 3/10 is 0.3.
        whole = max(self.end.numerator, self.end.denominator) < 2**26
        k *= self.end.numerator if whole else number(self.end)
        k /= self.steps * (self.end.denominator if whole else 1)
        return k

    def _on_curve(self, arithmetic: Arithmetic) -> Array:
        assert self.curve is not None
        n = self.curve_steps or self.steps
        nodes = self.curve.sample(
            arithmetic, k=arithmetic.integers(0, n + 1), n=arithmetic.number(n)
        )
        nodes[0], nodes[-1] = arithmetic.number(0), arithmetic.number(self.end)
        if n == self.steps:
            return nodes
        whole, rest = np.divmod(np.arange(self.steps + 1) * n, self.steps)
        lengths = np.append(np.diff(nodes), arithmetic.zeros(1))
        return nodes[whole] + lengths[whole] * arithmetic.array(rest.tolist()) / self.steps

    def _share(self, k: int) -> Fraction:
        whole, rest = divmod(k * (len(self.shares) - 1), self.steps)
        share = self.shares[whole]
        return share + (self.shares[whole + 1] - share) * rest / self.steps if rest else share


def offset_points(nodes: Array, offset: Fraction, arithmetic: Arithmetic) -> Array:
    """Each node but the first, moved back by `offset` of the step before it."""
    if not offset:
        return nodes
    return np.append(nodes[:1], nodes[1:] - np.diff(nodes) * arithmetic.number(offset))


def check_size(time: Mesh, nodes: int, digits: int | None) -> None:
    """Refuse a grid before anything is allocated for it. `nodes` counts the values at one time."""
    limits.STEPS.check(time.steps)
    cells = time.steps * nodes
    if cells > limits.CELLS.most:
        size = f"{time.steps:,} steps of {nodes:,} values, {8 * cells / 1e9:,.1f} GB"
        raise InputError(f"the solution has {size}, {limits.CELLS.exceeded()}")
    if time.shares:
        limits.GRADED_DECADES.check(
            math.log10(time.shares[1].denominator) - math.log10(time.shares[1].numerator)
        )
    elif time.curve:
        limits.GRADED_DECADES.check(math.log10(time.end) - math.log10(time.at(np.ones(1))[0]))
    elif not time.is_uniform:
        limits.GRADED_DECADES.check(float(time.grading) * math.log10(time.steps))
    if digits is not None:
        limits.MULTI_STEPS.check(time.steps)
        limits.MULTI_CELLS.check(cells)
        if not time.is_uniform:
            limits.MULTI_GRADED_STEPS.check(time.steps)
