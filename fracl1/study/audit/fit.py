"""Whether a reading gives the printed figures, and whether that could be chance."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fracl1.config.model import Figure
from fracl1.study.audit.bench import Bench, BeyondBudgetError, Funds, Value
from fracl1.study.audit.conventions import Reading
from fracl1.study.orders import last_unit

# Up to one in so many of a column's figures may be misprints.
_MISPRINT_RATE = 3
# A wrong reading is taken to be off by any factor up to this, and its orders by up to this much.
_FACTOR_SPREAD, _ORDER_SPREAD = 3.0, 0.1
# A figure that rounding could move by more units of its last digit is no evidence either way.
_MOST_NOISE = 3


class Comparison(NamedTuple):
    bench: Bench
    figure: Figure
    value: Value | None

    @property
    def printed(self) -> float:
        return float(
            self.figure.printed if self.figure.corrected is None else self.figure.corrected
        )

    @property
    def unit(self) -> float:
        figure = self.figure
        return float(last_unit(figure.printed if figure.corrected is None else figure.corrected))

    @property
    def gap(self) -> float:
        """In units of the last digit, less what rounding may account for."""
        if self.value is None:
            return math.inf
        return (abs(self.value.size - self.printed) - self.value.noise) / self.unit

    @property
    def agrees(self) -> bool:
        return self.gap <= 1

    @property
    def is_telling(self) -> bool:
        return self.value is None or self.value.noise <= _MOST_NOISE * self.unit


@dataclass(frozen=True)
class Fit:
    """A reading under which the figures of some columns agree, but for a few `misses`."""

    reading: Reading
    benches: tuple[Bench, ...]
    hits: tuple[Comparison, ...]
    misses: tuple[Comparison, ...]


def compared(reading: Reading, bench: Bench) -> Iterator[Comparison]:
    return (Comparison(bench, one, bench.value(reading, one)) for one in bench.figures)


def fit_of(reading: Reading, benches: Sequence[Bench], funds: Funds) -> Fit | None:
    """Most readings are dismissed by the first two figures, before any fine grid is solved."""
    hits: list[Comparison] = []
    misses: list[Comparison] = []
    funds.is_promising = False
    for bench in benches:
        right, wrong = 0, 0
        for one in compared(reading, bench):
            if one.agrees:
                hits += [one] * one.is_telling
                right += one.is_telling
                funds.is_promising = True
                continue
            misses.append(one)
            wrong += 1
            # A value that is missing is not a misprint.
            is_hopeless = one.value is None or (wrong > 1 and not right)
            if is_hopeless or wrong > len(bench.figures) // _MISPRINT_RATE:
                return None
    return Fit(reading, tuple(benches), tuple(hits), tuple(misses))


def chance_of(fit: Fit, tried: Sequence[Reading]) -> float:
    """About how often figures that belong to no reading would fit one of those `tried` as well.

    The errors of a column fall in step, so together they confirm one constant and no more. Its
    rivals are the readings that would fit too, had all errors been printed with another factor.
    """
    choices = math.comb(len(fit.hits) + len(fit.misses), len(fit.misses))
    # An order is news only if the config as written does not give it.
    news = [
        one
        for one in fit.hits
        if one.figure.quantity == "order"
        and not one._replace(value=one.bench.value((), one.figure)).agrees
    ]
    of_orders = len(tried) * math.prod(min(1, one.unit / _ORDER_SPREAD) for one in news)
    errors = [one for one in fit.hits if one.figure.quantity == "error" and one.printed]
    if len(errors) < 2:
        width = min((one.unit / one.printed for one in errors), default=1)
        return choices * min(of_orders, len(tried) * width)
    # Figures that are correctly rounded pin the factor more tightly than those a unit off.
    slack = max(0.5, *(one.gap for one in errors))
    low, high = _factors(errors, 0.5 if slack == 0.5 else 1) or (1, math.e)
    rivals: set[object] = set()
    for reading in tried:
        others = (one._replace(value=one.bench.value(reading, one.figure)) for one in errors[:4])
        try:
            span = _factors(others, 1)
        except BeyondBudgetError:
            # What cannot be ruled out counts as a rival.
            rivals.add(reading)
            continue
        if span and 1 / _FACTOR_SPREAD < span[0] < _FACTOR_SPREAD:
            rivals.add(round(math.log(span[0]) / max(math.log(high / low), 1e-12)))
    of_errors = max(len(rivals), 1) * math.log(high / low) / (2 * math.log(_FACTOR_SPREAD))
    return choices * min(of_orders, of_errors)


def _factors(errors: Iterable[Comparison], units: float) -> tuple[float, float] | None:
    """The range of the factors that bring every value within so many units of its figure."""
    low, high = 1 / _FACTOR_SPREAD**2, _FACTOR_SPREAD**2
    for one in errors:
        if one.value is None or not one.value.size:
            return None
        margin = units * one.unit + one.value.noise
        low = max(low, (one.printed - margin) / one.value.size)
        high = min(high, (one.printed + margin) / one.value.size)
        if low > high:
            return None
    return low, high
