"""The search for the simplest reading under which a study's figures agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fracl1.config.overrides import as_list
from fracl1.study.audit.bench import Bench, BeyondBudgetError, Funds
from fracl1.study.audit.conventions import (
    Convention,
    Reading,
    conventions_for,
    readings,
    settings_of,
)
from fracl1.study.audit.fit import Fit, chance_of, compared, fit_of

MOST_AT_ONCE = 3
# A fit that chance would give more often than this explains nothing.
_MOST_CHANCE = 0.003
_MOST_SWAPPED = 8
# With less work left, only measures are tried.
_EXHAUSTED = 0.05
# The largest solve for a reading that no figure supports yet, in each pass over the readings.
_STAKES = (0.02, 0.2, 2.0)


@dataclass
class Search:
    """`benches` are the study's columns that have figures, and `failing` those in which some fail.

    `fits` holds the best so far for the whole table, and for each failing column on its own.
    """

    benches: Sequence[Bench]
    failing: Sequence[Bench]
    funds: Funds
    tried: list[Reading] = field(default_factory=list)
    fits: dict[tuple[Bench, ...], Fit] = field(default_factory=dict)
    # Whether a reading was passed over since chance could have given its fit.
    has_weak_fit: bool = False

    @property
    def whole(self) -> tuple[Bench, ...]:
        return (*self.failing, *(one for one in self.benches if one not in self.failing))

    def run(self, *, may_try: bool) -> None:
        self._consider(())
        first = self.failing[0]
        has_errors = any(one.quantity == "error" for b in self.failing for one in b.figures)
        conventions = [*conventions_for(first.case, has_errors), *_swaps(first.table)]
        # To mend one figure with two settings would prove nothing.
        failures = sum(not one.agrees for b in self.failing for one in compared((), b))
        waiting = readings(conventions, min(MOST_AT_ONCE, max(failures, 1)) * may_try)
        for stake in _STAKES:
            self.funds.stake = stake
            waiting = [reading for reading in waiting if self._is_put_off(reading)]
        self.funds.is_cut_short = bool(waiting)

    def _is_put_off(self, reading: Reading) -> bool:
        """Try the reading, if it could still improve on what was found and can be paid for."""
        if len(reading) > self._largest_of_use():
            return False
        if self.funds.allowance.left < _EXHAUSTED and not all(one.measure for one in reading):
            return True
        try:
            self._consider(reading)
        except BeyondBudgetError:
            return True
        return False

    def _largest_of_use(self) -> int:
        """Misprints are accepted unless one more setting removes them."""
        if self._is_exact(self.whole):
            return 0
        found = self.findings()
        if set(self.failing) - {bench for fit in found for bench in fit.benches}:
            return MOST_AT_ONCE
        return max((len(fit.reading) + 1 if fit.misses else 1 for fit in found), default=1)

    def findings(self) -> list[Fit]:
        """One reading for the whole table is better than one for each column, unless it misses."""
        own = [self.fits[(one,)] for one in self.failing if (one,) in self.fits]
        whole = self.fits.get(self.whole)
        is_worse = whole and len(whole.misses) > sum(len(one.misses) for one in own)
        return [whole] if whole and not (is_worse and len(own) == len(self.failing)) else own

    def _consider(self, reading: Reading) -> None:
        unexplained = [one for one in self.failing if not self._is_exact((one,))]
        # The many combinations are tried on one column, and on the rest only if that one fits.
        if len(reading) < 2 or not unexplained or fit_of(reading, unexplained[:1], self.funds):
            is_swap = any(one.column is not None for one in reading)
            groups = [*((one,) for one in unexplained), *[self.whole] * (not is_swap)]
            for group in dict.fromkeys(groups):
                self._try(reading, group)
        self.tried.append(reading)

    def _try(self, reading: Reading, group: tuple[Bench, ...]) -> None:
        fit, best = fit_of(reading, group, self.funds), self.fits.get(group)
        if fit is None or (best and len(best.misses) <= len(fit.misses)):
            return
        if not reading:
            self.fits |= {group: fit} if fit.misses else {}
        elif chance_of(fit, [*self.tried, reading]) > _MOST_CHANCE:
            self.has_weak_fit = True
        elif group[0].accepts(group[0].own_settings(settings_of(reading)), "run"):
            self.fits[group] = fit

    def _is_exact(self, group: tuple[Bench, ...]) -> bool:
        return group in self.fits and not self.fits[group].misses


def _swaps(table: Sequence[Bench]) -> Iterator[Convention]:
    for place, other in enumerate(table[:_MOST_SWAPPED] if len(table) > 1 else ()):
        words = f"the figures are those of the column {other.name}"
        yield Convention("columns swapped", words, {}, 6, column=place)


def relabelled(bench: Bench, other: Bench) -> dict[str, object] | None:
    """The setting that puts the other column under this one's label, if there is one."""
    if other.case is not bench.case or other.entry.norm != bench.entry.norm:
        return None
    scheme = as_list(other.study.table["scheme"])[other.entry.place]
    own = scheme if isinstance(scheme, dict) else {"name": scheme}
    return {"scheme": own | {"label": bench.entry.label}}
