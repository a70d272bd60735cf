"""The part f(t, y) of the right side that depends on the unknown, and implicit steps with it."""

from typing import Any, Protocol

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar


class StepFailed(ArithmeticError):
    """An implicit step has no solution that continues the ones before."""


class Field(Protocol):
    def value(self, step: int, y: Any) -> Any: ...

    def solve(self, step: int, lead: Scalar, weight: Scalar, side: Any, guess: Any) -> Any:
        """The y with lead·y - weight·f(y) = side."""


class Decay:
    """f = -rate·y, with one rate or one for each component."""

    def __init__(self, rate: Any) -> None:
        self.rate = rate

    def value(self, step: int, y: Any) -> Any:
        return y * -self.rate

    def solve(self, step: int, lead: Scalar, weight: Scalar, side: Any, guess: Any) -> Any:
        return side / (self.rate * weight + lead)


class SecondDifference:
    """f = coupling·(y[i-1] - 2y[i] + y[i+1]) with zero ends, solved by Thomas's algorithm."""

    def __init__(self, coupling: Scalar, arithmetic: Arithmetic) -> None:
        self._coupling = coupling
        self._zero = arithmetic.zeros(1)
        self._factored: tuple[Scalar, Scalar] | None = None
        self._pivots: list[Scalar] = []

    def value(self, step: int, y: Array) -> Array:
        return np.diff(y, 2, prepend=self._zero, append=self._zero) * self._coupling

    def solve(self, step: int, lead: Scalar, weight: Scalar, side: Array, guess: Array) -> Array:
        if weight == 0:
            return side / lead
        off_diagonal = self._coupling * weight
        if self._factored != (lead, weight):
            diagonal, pivot = 2 + lead / off_diagonal, 0
            self._pivots = [pivot := 1 / (diagonal - pivot) for _ in side]
            self._factored = (lead, weight)
        carried = 0
        pairs = zip(side / off_diagonal, self._pivots, strict=True)
        solution = [carried := (entry + carried) * pivot for entry, pivot in pairs]
        for i in range(len(solution) - 2, -1, -1):
            solution[i] += self._pivots[i] * solution[i + 1]
        return np.array(solution)
