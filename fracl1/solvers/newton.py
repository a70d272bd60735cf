"""Implicit steps of a scalar nonlinear equation, by a damped Newton's method."""

import math

from fracl1.formula.scalar import StepFunction
from fracl1.numerics.arithmetic import Arithmetic, Scalar
from fracl1.solvers.fields import StepFailed

_MOST_ITERATIONS = 200
_MOST_HALVINGS = 60
_OUTSIDE_DOMAIN = (ArithmeticError, ValueError)


class Nonlinear:
    def __init__(
        self, function: StepFunction, slope: StepFunction, arithmetic: Arithmetic, name: str
    ) -> None:
        self._name = name
        self._function, self._slope = function, slope
        self._unit = arithmetic.unit
        self._root_unit = arithmetic.unit**0.5
        self._trend: Scalar = 0

    def value(self, step: int, y: Scalar) -> Scalar:
        try:
            value = self._function(step, y)
        except _OUTSIDE_DOMAIN:
            value = math.nan
        if not abs(value) < math.inf:
            raise StepFailed(f"{self._name} is not a finite real number at y = {float(y):.6g}")
        return value

    def solve(self, step: int, lead: Scalar, weight: Scalar, side: Scalar, guess: Scalar) -> Scalar:
        # Extrapolating saves an iteration, but only a small move is sure to stay on the branch.
        trend = self._trend if 100 * abs(self._trend) < abs(guess) else 0
        try:
            y = self._newton(step, lead, weight, side, guess + trend)
        except StepFailed:
            if not trend:
                raise
            y = self._newton(step, lead, weight, side, guess)
        self._trend = y - guess
        return y

    def _newton(self, step: int, lead: Scalar, weight: Scalar, side: Scalar, y: Scalar) -> Scalar:
        residual = lead * y - weight * self.value(step, y) - side
        previous = 0
        for _ in range(_MOST_ITERATIONS):
            if not residual:
                return y
            try:
                slope = lead - weight * self._slope(step, y)
            except _OUTSIDE_DOMAIN:
                slope = lead
            # An infinite slope, as of sqrt(y) at 0, would freeze the iteration.
            regular = 0 < abs(slope) < math.inf
            move = residual / (slope if regular else lead)
            size, scale = abs(move), abs(y)
            if size <= 4 * self._unit * scale or (
                size * size <= self._unit * scale * previous and size <= self._root_unit * scale
            ):
                return self._accepted(y - move, slope * lead)
            stepped = self._damped(step, lead, weight, side, y, move, residual)
            if stepped is None:
                # Rounding in the residual can end the descent just short of the test above.
                if size * abs(lead) <= self._root_unit * (scale * abs(lead) + abs(side)) / 1000:
                    return self._accepted(y, slope * lead)
                break
            (y, residual), previous = stepped, size
        raise StepFailed(
            f"Newton's method finds no solution near y = {float(y):.6g}: the solution blows up, "
            f"leaves the domain of {self._name}, or needs smaller steps"
        )

    def _damped(
        self,
        step: int,
        lead: Scalar,
        weight: Scalar,
        side: Scalar,
        y: Scalar,
        move: Scalar,
        residual: Scalar,
    ) -> tuple[Scalar, Scalar] | None:
        """The longest part of the move that stays in the domain and lowers the residual."""
        for _ in range(_MOST_HALVINGS):
            trial = y - move
            try:
                lowered = lead * trial - weight * self._function(step, trial) - side
                if abs(lowered) < abs(residual):
                    return trial, lowered
            except _OUTSIDE_DOMAIN:
                pass
            move /= 2
        return None

    @staticmethod
    def _accepted(y: Scalar, orientation: Scalar) -> Scalar:
        # Past a blow-up there may still be a root, on a branch that no small step reaches.
        if orientation < 0:
            raise StepFailed(
                f"the only solution found, y = {float(y):.6g}, is on a spurious branch: "
                "the solution blows up, or needs smaller steps"
            )
        return y
