"""Double and arbitrary precision behind one interface.

Values are numpy arrays throughout: of floats, or of mpmath numbers.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Scalar = Any
Real = float | Decimal

GUARD_DIGITS = 25


class Arithmetic(ABC):
    """`unit` is the largest relative error of one rounding."""

    digits: int
    unit: Scalar
    dtype: type
    is_double: bool

    @abstractmethod
    def number(self, value: Any) -> Scalar:
        """Round an exact or more precise number to this precision."""

    @abstractmethod
    def call(self, name: str, *arguments: Any) -> Any:
        """Apply mpmath's function `name` elementwise; NaN where it has no real value."""

    @abstractmethod
    def finite(self, values: Any) -> Array: ...

    @abstractmethod
    def export(self, values: Any) -> Any:
        """Convert to floats or Decimals, which can cross to another process."""

    def array(self, values: Any) -> Array:
        exact = np.asarray(values, dtype=object)
        return np.array([self.number(v) for v in exact.flat], self.dtype).reshape(exact.shape)

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        if self.is_double:
            return np.zeros(shape)
        return np.full(shape, self.number(0), dtype=object)

    def integers(self, start: int, stop: int) -> Array:
        if self.is_double:
            return np.arange(start, stop, dtype=float)
        return self.array(range(start, stop))

    def guarded(self, extra: int = 0) -> "Multi":
        """An arithmetic with digits to spare for cancellation."""
        return multi(self.digits + GUARD_DIGITS + extra)

    def power(self, base: Fraction, exponent: Fraction) -> Scalar:
        """base^exponent, rounded once."""
        fine = self.guarded()
        return self.number(fine.number(base) ** fine.number(exponent))


class Double(Arithmetic):
    digits = 16
    unit = 2.0**-53
    dtype = float
    is_double = True

    def number(self, value: Any) -> float:
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf

    def array(self, values: Any) -> Array:
        if isinstance(values, np.ndarray) and values.dtype == float:
            return values
        return super().array(values)

    def call(self, name: str, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            if hasattr(np, name):
                return getattr(np, name)(*arguments)
            import scipy.special

            aliases = {"binomial": "binom", "psi": "polygamma"}
            return getattr(scipy.special, aliases.get(name, name))(*arguments)

    def finite(self, values: Any) -> Array:
        return np.isfinite(values)

    def export(self, values: Any) -> Any:
        return values if np.ndim(values) else float(values)


class _Context(mpmath.MPContext):  # type: ignore[misc]
    def convert(self, x: Any, strings: bool = True) -> Any:
        # mpmath formats a whole array into an error message before leaving `number * array` to
        # numpy, which costs more than the product.
        if isinstance(x, np.ndarray):
            raise TypeError("an array is not a number")
        return super().convert(x, strings)


class Multi(Arithmetic):
    dtype = object
    is_double = False
    # mpmath's time for range reduction grows with the argument, without bound.
    _LARGEST_ARGUMENT_BITS = 1100
    _LARGEST_GAMMA_ARGUMENT_BITS = 64

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.context = _Context()
        self.context.dps = digits
        self.unit = self.context.ldexp(1, -self.context.prec)

    def number(self, value: Any) -> Scalar:
        if isinstance(value, Fraction):
            return self.context.fdiv(value.numerator, value.denominator)
        if isinstance(value, Decimal):
            return self.context.mpf(str(value))
        return self.context.mpf(value)

    def call(self, name: str, *arguments: Any) -> Any:
        context = self.context
        function = getattr(context, name)
        tame = name in ("log", "fabs", "sign")
        bits = self._LARGEST_GAMMA_ARGUMENT_BITS if name == "gamma" else self._LARGEST_ARGUMENT_BITS

        def real_value(*values: Scalar) -> Scalar:
            if not all(context.isfinite(value) for value in values):
                return context.nan
            if not tame and context.mag(values[-1]) > bits:
                return context.nan
            try:
                result = function(*values)
            except (ArithmeticError, ValueError):
                return context.nan
            return result if isinstance(result, context.mpf) else context.nan

        return elementwise(real_value, *arguments)

    def finite(self, values: Any) -> Array:
        return np.asarray(elementwise(self.context.isfinite, values), dtype=bool)

    def export(self, values: Any) -> Any:
        return elementwise(lambda value: Decimal(self.context.nstr(value, self.digits + 3)), values)


def elementwise(function: Callable[..., Any], *arguments: Any) -> Any:
    if not any(isinstance(argument, np.ndarray) for argument in arguments):
        return function(*arguments)
    with np.errstate(all="ignore"):
        return np.frompyfunc(function, len(arguments), 1)(*arguments)


def magnitudes(values: Any) -> Array:
    """Absolute values as floats, whatever the precision."""
    with np.errstate(over="ignore"):
        return np.abs(np.asarray(values, dtype=float))


DOUBLE = Double()
_per_thread = threading.local()


def multi(digits: int) -> Multi:
    # mpmath changes a context's precision while it works, so threads cannot share one.
    known: dict[int, Multi] = vars(_per_thread).setdefault("known", {})
    if digits not in known:
        known[digits] = Multi(digits)
    return known[digits]


def arithmetic_for(digits: int | None) -> Arithmetic:
    """None stands for double precision."""
    return DOUBLE if digits is None else multi(digits)
