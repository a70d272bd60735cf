"""Newton's method for an implicit step, at any precision and for any kind of Jacobian.

A factorisation is kept, from step to step too, while the iteration contracts well. Progress is
judged by the size of the corrections, which no scaling of the equations can distort (Deuflhard).
"""

from collections.abc import Callable
from math import inf, nan
from typing import Any

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Scalar
from fracl1.solvers.backends import Backend, backend_like
from fracl1.solvers.system import Inverse, StepFailed

Residual = Callable[[Any], Any]
# Factorises the Jacobian at a point, with the leading term raised by a share of itself.
Factorise = Callable[[Any, Scalar], Inverse]

OUTSIDE_DOMAIN = (ArithmeticError, ValueError)
_ITERATIONS = range(200)
_MOST_HALVINGS = 60
_MOST_CONTINUATION_STEPS = 150
# Past this, a full step may have left the branch on which it started.
_SAFE_CONTRACTION = 0.35
_ASSUMED_CONTRACTION = 0.05


class Newton:
    """For states like `sample`. `patience` is the slowest contraction that keeps an inverse."""

    def __init__(
        self,
        arithmetic: Arithmetic,
        sample: Any,
        patience: float,
        name: str,
        backend: Backend | None = None,
    ) -> None:
        backend = backend or backend_like(sample)
        self._norm, self._relative_norm = backend.norm, backend.relative_norm
        self._minus, self._each = backend.minus, backend.each
        self._is_number = not np.ndim(sample)
        self._is_small = self._is_number or self._relative_norm is not None
        self._unit, self._name = arithmetic.unit, name
        self._patience = patience ** (arithmetic.digits / 16)
        self._kept: Inverse | None = None
        # Whether the last solve made the kept inverse, or saw it contract.
        self._was_confirmed = False
        # Whether the last root is further than rounding from where the residual was last taken.
        self.last_move_counts = True

    def linear(self, residual: Residual, factorise: Factorise, guess: Any) -> Any:
        """A linear step has one root, whatever its orientation."""
        root = self._iterate(residual, factorise, guess, 0, 1.0, oriented=False)
        if root is None:
            raise StepFailed("the implicit step is singular, or overflows; change the step size")
        return root

    def near(self, residual: Residual, factorise: Factorise, guess: Any, floor: Scalar) -> Any:
        """The root that `guess` is close to, or None. Rounding may blur it by the share `floor`."""
        return self._iterate(
            residual, factorise, guess, 0, _SAFE_CONTRACTION, oriented=False, floor=floor
        )

    def root(
        self, residual: Residual, factorise: Factorise, guess: Any, previous: Any, lead: Residual
    ) -> Any:
        """The root that continues `previous`. `lead` is the residual's leading, linear part."""
        # Each unknown converges to its own rounding, however small it is: at once from a close
        # guess, and otherwise once the root is found in the plain norm.
        relative = self._relative_norm
        shares = None if guess is previous else relative
        root = self._iterate(residual, factorise, guess, 0, _SAFE_CONTRACTION, shares)
        if root is not None and shares is relative:
            return root
        if shares:
            root = self._iterate(residual, factorise, guess, 0, _SAFE_CONTRACTION)
        if root is None:
            root = self._continued(residual, factorise, previous, lead)
        if root is None:
            root = self._iterate(residual, factorise, previous, 0, 1.0)
        if root is None:
            raise StepFailed(
                "Newton's method finds no solution that continues the last one: the solution "
                f"blows up, leaves the domain of {self._name}, or needs smaller steps"
            )
        if relative:
            refined = self._iterate(residual, factorise, root, 0, _SAFE_CONTRACTION, relative)
            return root if refined is None else refined
        return root

    def _continued(self, residual: Residual, factorise: Factorise, x: Any, lead: Residual) -> Any:
        """Pseudo-transient continuation: follow dx/ds = -residual, as the equation itself would."""
        inertia = 1.0
        for _ in range(_MOST_CONTINUATION_STEPS):
            self._kept, anchor = None, lead(x)

            def held_back(z: Any, inertia: float = inertia, anchor: Any = anchor) -> Any:
                held = self._each(lambda defect, now, then: defect + (now - then) * inertia)
                return held(residual(z), lead(z), anchor)

            moved = self._iterate(held_back, factorise, x, inertia, _SAFE_CONTRACTION)
            self._kept = None
            if moved is None:
                inertia *= 6
                continue
            root = self._iterate(residual, factorise, moved, 0, _SAFE_CONTRACTION / 2)
            if root is not None:
                return root
            x, inertia = moved, inertia / 2
        return None

    def _iterate(
        self,
        residual: Residual,
        factorise: Factorise,
        x: Any,
        inertia: Scalar,
        contraction: float,
        shares: Callable[[Any, Any], Scalar] | None = None,
        oriented: bool = True,
        floor: float = 0.0,
    ) -> Any:
        """None where it fails. A step that does not contract is damped if `contraction` is 1.

        `shares` measures a move relative to each entry of the state, in place of the norm.
        """
        norm, minus, unit = self._norm, self._minus, self._unit
        inverse, self._kept = self._kept, None
        guess, fresh, rounding = x, False, 0.0
        self.last_move_counts, contracted = True, False
        try:
            value = latest = residual(x)
            if inverse is not None:
                solve = inverse.solve
                move = solve(value)
                size = shares(move, x) if shares else norm(move)
            for _ in _ITERATIONS:
                if inverse is None:
                    inverse, fresh = factorise(x, inertia), True
                    if oriented and inverse.orientation < 0:
                        # An equilibrium stays one, however unstable.
                        return x if not norm(value) else None
                    solve = inverse.solve
                    move = solve(value)
                    size = shares(move, x) if shares else norm(move)
                trial = minus(x, move)
                # Once the moves are small, the size of the root is known.
                if not size < rounding / unit / 8.0:
                    rounding = unit if shares else unit * norm(trial)
                if size <= 4.0 * rounding < inf:
                    if self._is_number and not (fresh or contracted or self._was_confirmed):
                        # An old slope may be far too steep, and a new one costs little.
                        inverse = None
                        continue
                    self.last_move_counts = value is not latest
                    break
                if shares and size > 1.0:
                    # An entry near 0 would hide what the others do.
                    return None
                try:
                    lowered = latest = residual(trial)
                    following = solve(lowered)
                    rest = shares(following, trial) if shares else norm(following)
                except OUTSIDE_DOMAIN:
                    rest = nan
                if rest < contraction * size:
                    x, value, move = trial, lowered, following
                    ratio, size = rest / size, rest
                    fresh, contracted = False, True
                    # The ratio of one entry says little about the others.
                    if 2.0 * rest * (_ASSUMED_CONTRACTION if shares else ratio) <= rounding:
                        trial, self.last_move_counts = minus(x, move), rest > 4.0 * rounding
                        break
                    if ratio > self._patience and rest > 1000 * rounding:
                        inverse = None
                elif (
                    rest == rest
                    and size <= (max(unit**0.5 / 100, floor) / unit if fresh else 1000) * rounding
                    and (fresh or contracted or not self._is_small)
                ):
                    # Rounding in the residual ends the descent.
                    break
                elif not fresh:
                    inverse = None
                elif contraction < 1 and rest == rest:
                    return None
                else:
                    (x, value), inverse = self._damped(residual, inverse, x, move, size), None
            else:
                # A root of exactly 0 is never reached to a rounding of itself.
                return trial if not shares and size <= unit * unit * norm(guess) else None
        except OUTSIDE_DOMAIN:
            return None
        if self._patience:
            self._kept, self._was_confirmed = inverse, fresh or contracted
        return trial

    def _damped(
        self, residual: Residual, inverse: Inverse, x: Any, move: Any, size: Scalar
    ) -> tuple[Any, Any]:
        """The longest part of the move that stays in the domain and comes nearer to a root."""
        for _ in range(_MOST_HALVINGS if size < inf else 0):
            move = self._each(lambda entry: entry / 2)(move)
            try:
                lowered = residual(shorter := self._minus(x, move))
                if self._norm(inverse.solve(lowered)) < size:
                    return shorter, lowered
            except OUTSIDE_DOMAIN:
                pass
        raise StepFailed
