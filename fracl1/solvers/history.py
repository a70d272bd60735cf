"""The memory term of a scheme on a uniform mesh, one step at a time."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array, Multi, Scalar
from fracl1.numerics.convolution import Carry, FixedPoint
from fracl1.schemes.scheme import Scheme, Stencil
from fracl1.solvers.mesh import Mesh

_BLOCK = 128


class History(Protocol):
    def advance(self, value: Any) -> tuple[Scalar, Any]:
        """Take y[n-1]; give (lead, past) such that the scheme's sum at n is lead·y[n] + past."""


def scaled_stencil(scheme: Scheme, alpha: Fraction, mesh: Mesh, arithmetic: Arithmetic) -> Stencil:
    """The stencil for this mesh, with the power of h inside its scale."""
    stencil = scheme.stencil(alpha, mesh.last, arithmetic)
    exponent = -alpha if scheme.operator == "derivative" else 1 + alpha
    return replace(stencil, scale=stencil.scale * arithmetic.power(mesh.step, exponent))


class UniformHistory:
    def __init__(self, stencil: Stencil, shape: tuple[int, ...], arithmetic: Arithmetic) -> None:
        self._lead = arithmetic.number(stencil.weights[0] * stencil.scale)
        self._sums = (stencil.sums * stencil.scale).tolist()
        self._edge = None if stencil.edge is None else (stencil.edge * stencil.scale).tolist()
        self._step = 0
        weights = stencil.weights * stencil.scale
        self._convolution = (
            _ExactSum(weights, shape, arithmetic)
            if isinstance(arithmetic, Multi)
            else _BlockedSum(weights, shape)
        )

    def advance(self, value: Any) -> tuple[Scalar, Any]:
        step = self._step
        self._step += 1
        if step == 0:
            self._initial, self._starts_at_zero = value, not np.any(value != 0)
            lead = self._lead + (self._edge[0] if self._edge else 0)
            return lead, value * -lead
        if step == 1:
            self._first_increment = value - self._initial
        past = self._convolution.after(value)
        if not self._starts_at_zero:
            past = past - self._initial * self._sums[step]
        if self._edge:
            past = past + self._first_increment * self._edge[step]
        return self._lead, past


class _BlockedSum:
    """Recent values are summed directly; older ones arrive by FFT, in blocks that double."""

    def __init__(self, weights: Array, shape: tuple[int, ...]) -> None:
        self._carry = Carry(weights)
        self._recent = [weights[count:0:-1].copy() for count in range(min(_BLOCK, len(weights)))]
        self._values = np.empty((len(weights), *shape))
        self._older = np.zeros_like(self._values)
        self._count = 0

    def after(self, value: Any) -> Any:
        """Add a value, and give the sum over all values so far at the next step."""
        values, count = self._values, self._count + 1
        values[count - 1] = value
        self._count = count
        recent = count % _BLOCK
        if recent == 0:
            size = count & -count
            following = self._older[count : count + size]
            following += self._carry(values[count - size : count].T, len(following)).T
        total = self._older[count] + self._recent[recent].dot(values[count - recent : count])
        return total if total.ndim else float(total)


class _ExactSum:
    def __init__(self, weights: Array, shape: tuple[int, ...], arithmetic: Multi) -> None:
        self._arithmetic = arithmetic
        self._weight_scale = FixedPoint(weights, arithmetic)
        self._weights = self._weight_scale.encode(weights)
        self._value_scale: FixedPoint | None = None
        self._values = np.zeros((len(weights), *shape), dtype=object)
        self._count = 0

    def after(self, value: Any) -> Any:
        self._count += 1
        if self._value_scale is None:
            if not np.any(value != 0):
                return value
            self._value_scale = FixedPoint(value, self._arithmetic)
        self._values[self._count - 1] = self._value_scale.encode(value)
        total = self._weights[self._count : 0 : -1].dot(self._values[: self._count])
        return self._weight_scale.decode_product(total, self._value_scale)
