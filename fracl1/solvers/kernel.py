"""Kernels of memory terms, and their moments against polynomials on a step.

With P_j the Legendre polynomials on a step of length h, moment j is the mean over the step of the
kernel times P_j. A density Σ c_j P_j therefore adds h·Σ c_j·moment_j to the memory term.
"""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar, magnitudes
from fracl1.numerics.legendre import PANEL_RATIO, panel_rule
from fracl1.numerics.polynomials import terms_needed

_HIGHEST_BY_SERIES = 2
# Arguments of like size are summed together. In double precision each pass costs more than a term.
_BANDS, _BANDS_IN_DOUBLE = (1e-8, 1e-4, 1e-2, 1 / 4), (2e-3, 1 / 4)


class Kernel(ABC):
    """A function of the distance back in time, which is smooth except at the distance 0.

    Moments run along a new last axis, from the degree 0 up to `degree`.
    """

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic

    @abstractmethod
    def values(self, distance: Array) -> Array: ...

    @abstractmethod
    def own_moments(self, share: Array | Scalar, length: Array | Scalar, degree: int) -> Array:
        """For the step in which the point lies, at `share` of its length. The rest counts as 0."""

    def legendre_moments(self, gap: Array, length: Array | Scalar, degree: int) -> Array:
        """For steps that end `gap` > 0 before the point, however small that is beside them."""
        nearest = float((gap / length).min(initial=1))
        panels = max(1, math.ceil(-math.log(3 * nearest, PANEL_RATIO)) + 1)
        back, weights = panel_rule(panels, degree, self._arithmetic)
        return self.values(gap[..., None] + np.multiply.outer(length, back)) @ weights


class PowerKernel(Kernel):
    """u^-α/Γ(1 - α): of the Caputo derivative of order α, and of the integral of order 1 - α."""

    def __init__(self, alpha: Fraction, arithmetic: Arithmetic) -> None:
        super().__init__(arithmetic)
        self._alpha, self._exponent = alpha, arithmetic.number(-alpha)
        self._rise = arithmetic.number(1 - alpha)
        fine = arithmetic.guarded()
        self._factor, self._integral_factor = (
            arithmetic.number(fine.context.rgamma(fine.number(k - alpha))) for k in (1, 2)
        )

    def values(self, distance: Array) -> Array:
        return distance**self._exponent * self._factor

    def own_moments(self, share: Array | Scalar, length: Array | Scalar, degree: int) -> Array:
        """The integrals of Legendre polynomials are Jacobi polynomials, with this recurrence."""
        rise, x = self._rise, share * 2 - 1
        first = (length * share) ** self._exponent * share * self._integral_factor
        moments = [first, first * (x - rise) / (1 + rise)] if degree else [first]
        for j in range(1, degree):
            moments.append(
                (moments[j] * x * (2 * j + 1) - moments[j - 1] * (j - rise)) / (j + 1 + rise)
            )
        return np.stack(moments, axis=-1)

    def legendre_moments(self, gap: Array, length: Array | Scalar, degree: int) -> Array:
        """For low degrees there are quicker formulas than quadrature, which do not cancel."""
        if degree > _HIGHEST_BY_SERIES:
            return super().legendre_moments(gap, length, degree)
        if self._arithmetic.is_double and not degree and self._rise:
            share, far = -np.expm1(np.log1p(length / gap) * -self._rise), gap + length
            return (far**self._exponent * share * (far / length) * self._integral_factor)[..., None]
        distance = gap + length / 2
        ratio = ((length / 2) / distance).ravel()
        # The series is in the square of this ratio, and too slow for a step that is very near.
        is_near = (magnitudes(ratio) > 1 / 2).reshape(gap.shape)
        sums = self._summed_series(ratio * ratio, degree)
        sums *= distance.ravel() ** self._exponent
        for j in range(degree):
            sums[j + 1 :] *= ratio
        moments = sums.T.reshape(*gap.shape, degree + 1)
        if is_near.any():
            lengths = np.broadcast_to(length, gap.shape)[is_near]
            moments[is_near] = super().legendre_moments(gap[is_near], lengths, degree)
        return moments

    def _summed_series(self, squares: Array, degree: int) -> Array:
        """A row for each degree. Most steps are far, and need only the first few terms."""
        sums, sizes = self._arithmetic.zeros((degree + 1, len(squares))), magnitudes(squares)
        lower = -1.0
        for upper in _BANDS_IN_DOUBLE if self._arithmetic.is_double else _BANDS:
            if len(band := np.flatnonzero((sizes > lower) & (sizes <= upper))):
                count, x = terms_needed(sizes[band].max(), self._arithmetic), squares[band]
                total = self._arithmetic.zeros((degree + 1, len(band)))
                for coefficients in self._series[count - 1 :: -1, : degree + 1, None]:
                    total *= x
                    total += coefficients
                for row, values in zip(sums, total, strict=True):
                    row[band] = values
            lower = upper
        return sums

    @cached_property
    def _series(self) -> Array:
        """[term, degree], from the kernel's Taylor series about the step's midpoint."""
        fine = self._arithmetic.guarded()
        order = fine.number(self._alpha)
        term, taylor = fine.context.rgamma(fine.number(1 - self._alpha)), []
        for j in range(2 * terms_needed(1 / 4, self._arithmetic) + _HIGHEST_BY_SERIES):
            taylor.append(term)
            term *= (order + j) / (j + 1)
        columns = [
            [
                taylor[j] * fine.number(_mean_with_power(degree, j))
                for j in range(degree, degree + len(taylor) - _HIGHEST_BY_SERIES, 2)
            ]
            for degree in range(_HIGHEST_BY_SERIES + 1)
        ]
        return np.array([self._arithmetic.array(one) for one in columns]).T


def _mean_with_power(degree: int, power: int) -> Fraction:
    """The mean over (-1, 1) of x^power times a Legendre polynomial of the same parity."""
    return Fraction(
        math.perm(power, degree), math.prod(range(power - degree + 1, power + degree + 2, 2))
    )
