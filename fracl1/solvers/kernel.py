"""Moments of the Caputo kernel over the steps of a graded mesh, free of cancellation.

Over a step of length τ, `mean` is the kernel's average and `tilt` its first moment about the
midpoint, divided by τ². They multiply the step's increment and its bend.
"""

import math
from fractions import Fraction

import numpy as np

from fracl1.numerics.arithmetic import DOUBLE, Arithmetic, Array
from fracl1.numerics.polynomials import horner, sum_series, terms_needed

# The trapezoidal rule below has the relative error exp(-π²/step).
_LOG_STEP = 0.25
_VANISHED = 40.0
_TILT_SERIES = [(-1) ** (j + 1) * j / (2 * math.factorial(j + 2)) for j in range(16)]


class PowerKernel:
    """u^-α / Γ(1 - α), through its series in τ/(2·distance), which is at most 1/2."""

    def __init__(self, alpha: Fraction, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._exponent = arithmetic.number(-alpha)
        fine = arithmetic.guarded()
        order, term = fine.number(alpha), fine.context.rgamma(fine.number(1 - alpha))
        self._linear = arithmetic.number(term / (1 - order))
        series = []
        for j in range(2 * terms_needed(1 / 4, arithmetic)):
            series.append(arithmetic.number(term / (2 * j + 4 if j % 2 else j + 1)))
            term *= (order + j) / (j + 1)
        self._even, self._odd = series[::2], series[1::2]

    def moments(self, gap: Array, length: Array, tilted: bool) -> tuple[Array, Array | None]:
        """For steps that end `gap` before the point where the derivative is taken."""
        distance = gap + length / 2
        ratio = (length / 2) / distance
        square, size = ratio * ratio, distance**self._exponent
        mean = size * sum_series(self._even, square, self._arithmetic)
        if not tilted:
            return mean, None
        return mean, size * ratio * sum_series(self._odd, square, self._arithmetic)

    def last_mean(self, covered: Array, length: Array) -> Array:
        """For the step in which the point lies, `covered` after its start."""
        return covered**self._exponent * (covered / length) * self._linear


class ExponentialKernel:
    """The kernel as Σ weights·exp(-rates·u) for u from `shortest` to `longest`, in double.

    This is the trapezoidal rule in log s for u^-α Γ(α) = ∫ s^(α-1) exp(-su) ds.
    """

    def __init__(self, alpha: Fraction, shortest: float, longest: float) -> None:
        order = float(alpha)
        lowest = math.log(DOUBLE.unit) / (1 + order) - math.log(longest)
        highest = math.log(_VANISHED / shortest)
        logs = _LOG_STEP * np.arange(math.floor(lowest / _LOG_STEP), math.ceil(highest / _LOG_STEP))
        self.rates = np.exp(logs)
        scale = _LOG_STEP * math.sin(math.pi * float(min(alpha, 1 - alpha))) / math.pi
        self.weights = scale * self.rates**order
        # All slower exponentials are constant to rounding, and sum to a geometric series.
        self.weights[0] /= -math.expm1(-order * _LOG_STEP)

    def count_alive(self, gap: float) -> int:
        return int(np.searchsorted(self.rates, _VANISHED / gap)) + 1

    @staticmethod
    def moments(decay: Array, tilted: bool) -> tuple[Array, Array | None]:
        """Those of exp(-s·(end - u)), where decay = sτ."""
        mean = -np.expm1(-decay) / decay
        if not tilted:
            return mean, None
        direct = mean / 2 - (mean - np.exp(-decay)) / decay
        return mean, np.where(decay < 0.5, horner(_TILT_SERIES, np.minimum(decay, 0.5)), direct)
