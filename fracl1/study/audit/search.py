"""The search for the simplest reading under which a study's figures agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fracl1.config.overrides import as_list
from fracl1.study.audit.bench import Bench, Funds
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
        for size in range(1, 1 + min(MOST_AT_ONCE, max(failures, 1)) * may_try):
            if self._is_settled(size):
                return
            for reading in readings(conventions, size):
                if self.funds.allowance.left < _EXHAUSTED and not all(c.measure for c in reading):
                    self.funds.is_cut_short = True
                    break
                self._consider(reading)
                if (fit := self.fits.get(self.whole)) and not fit.misses:
                    return

    def findings(self) -> list[Fit]:
        """One reading for the whole table is better than one for each column, unless it misses."""
        own = [self.fits[(one,)] for one in self.failing if (one,) in self.fits]
        whole = self.fits.get(self.whole)
        is_worse = whole and len(whole.misses) > sum(len(one.misses) for one in own)
        return [whole] if whole and not (is_worse and len(own) == len(self.failing)) else own

    def _is_settled(self, size: int) -> bool:
        """Misprints are accepted once one more setting has not removed them."""
        found = self.findings()
        explained = {bench for fit in found for bench in fit.benches}
        return explained >= set(self.failing) and all(
            not fit.misses or size > len(fit.reading) + 1 for fit in found
        )

    def _consider(self, reading: Reading) -> None:
        self.tried.append(reading)
        unexplained = [one for one in self.failing if not self._is_exact((one,))]
        # The many readings of the largest size are tried on one column, and then on the rest.
        if len(reading) == MOST_AT_ONCE and unexplained and not fit_of(reading, unexplained[:1]):
            return
        is_swap = any(one.column is not None for one in reading)
        groups = [*[self.whole] * (not is_swap), *((one,) for one in unexplained)]
        for group in dict.fromkeys(groups):
            fit, best = fit_of(reading, group), self.fits.get(group)
            if fit is None or (best and len(best.misses) <= len(fit.misses)):
                continue
            if not reading:
                self.fits |= {group: fit} if fit.misses else {}
            elif chance_of(fit, self.tried) > _MOST_CHANCE:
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
