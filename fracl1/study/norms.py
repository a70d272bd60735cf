"""The size of an error, and how far rounding may have moved it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from fracl1.config.model import ErrorMeasure
from fracl1.errors import ComputationError, InputError
from fracl1.formula.named import Formula
from fracl1.formula.rounding import rounding_level
from fracl1.numerics.arithmetic import DOUBLE, Array, Real, Scalar, magnitudes
from fracl1.spaces.space import Space

_VALUES_AT_ONCE = 2**18
_PROFILE_POINTS = 300
# A small reference must be this many times its own rounding error to be divided by.
_CLEAR = 1000

# Some of the times, and the size of the error at each.
Profile = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True)
class ErrorNorm:
    """`of_reference` is the reference's share of the `noise`."""

    error: Real
    noise: Decimal
    profile: Profile = ((), ())
    of_reference: Decimal = Decimal(0)


def error_norm(
    kind: str,
    measure: ErrorMeasure,
    space: Space,
    times: Array,
    values: Array,
    reference: Array | Sequence[Formula],
    noise: Array,
    reference_error: Array | None = None,
    distance: Callable[[Array, Array], Array] | None = None,
) -> ErrorNorm:
    """With space, this is the largest over t of the norm over space; without, the norm over t.

    `noise` is the rounding error for each time and unknown, and `reference_error` the reference's
    own. A `distance` replaces the space's norm, for a reference on another grid.
    """
    arithmetic = space.arithmetic
    chosen = slice(None) if measure.unknown is None else slice(measure.unknown, measure.unknown + 1)
    formulas = () if isinstance(reference, np.ndarray) else reference[chosen]
    norm, factor = space.norm(kind, formulas), _noise_factor(kind, space)
    rows = max(1, _VALUES_AT_ONCE // values[0].size)

    def over_space(share: int) -> Array:
        """Of share·values - reference."""
        blocks = []
        for low in range(0, len(times), rows):
            block = values[low : low + rows, chosen]
            block = block if share else block * 0
            if isinstance(reference, np.ndarray):
                if distance:
                    blocks.append(distance(block, reference[low : low + rows, chosen]))
                    continue
                block = block - reference[low : low + rows, chosen]
            blocks.append(norm(times[low : low + rows], block))
        return np.concatenate(blocks)

    def over_time(sizes: Array) -> Scalar:
        if measure.at == "final":
            return sizes[-1].max()
        if kind == "l2" and not space.box:
            return max(_l2(one[1:], np.diff(times)) for one in sizes.T)
        return sizes.max()

    def moved_by(noise: Array) -> Scalar:
        noise = noise[:, chosen] * factor
        if (kind == "l2" and not space.box) and measure.at != "final":
            return over_time(noise)
        judged = slice(-1 if measure.at == "final" else 0, None)
        # Any time at which the error is within its noise of the largest could be the largest.
        return (sizes[judged] - error + noise[judged]).max()

    with np.errstate(all="ignore"):
        sizes = over_space(1)
        error = over_time(sizes)
        moved, share = moved_by(noise), 0.0
        if reference_error is not None:
            rounding, moved = moved, moved_by(noise + reference_error)
            share = float(1 - rounding / moved) if moved else 0.0
        if not arithmetic.finite(error):
            raise ComputationError("the error overflows; rescale the problem")
        if measure.relative:
            scale, unsure = arithmetic.number(measure.relative), 0
            if measure.relative is True:
                scale = over_time(over_space(0))
                unsure = _final_noise(formulas, space, times) * factor if formulas else moved
            if scale <= min(_CLEAR * unsure, 1 / _CLEAR):
                raise InputError(
                    "error.relative: the reference is about 0; give a number to divide by"
                )
            error, sizes = error / scale, sizes / scale
            moved = (moved + unsure * error) / scale
    noise_bound = Decimal(arithmetic.export(arithmetic.number(moved)))
    return ErrorNorm(
        arithmetic.export(error), noise_bound, _profile(times, sizes), noise_bound * Decimal(share)
    )


def _final_noise(formulas: Sequence[Formula], space: Space, times: Array) -> Scalar:
    points = {name: DOUBLE.array(one) for name, one in {**space.nodes, "t": times[-1:]}.items()}
    level = max(rounding_level(one.expr, points).max() for one in formulas)
    return space.arithmetic.number(level) * space.arithmetic.unit


def _profile(times: Array, sizes: Array) -> Profile:
    spaced = [one(1, len(times), _PROFILE_POINTS // 2) for one in (np.geomspace, np.linspace)]
    shown = np.unique(np.round(spaced).astype(int)) - 1
    largest = magnitudes(sizes[shown]).max(axis=1)
    return tuple(DOUBLE.array(times[shown]).tolist()), tuple(largest.tolist())


def _noise_factor(kind: str, space: Space) -> float:
    if kind == "max" or not space.box:
        return 1.0
    volume = float(np.prod([float(axis.length) for axis in space.box]))
    # Rounding errors are mostly smooth, but each value's own last rounding is not.
    slope = (4 + space.steps / 4) / float(min(axis.length for axis in space.box))
    return volume**0.5 * (1 + slope * (kind == "h1"))


def _l2(values: Array, steps: Array) -> Scalar:
    # Scaled, since squares leave the range of doubles early.
    largest = abs(values).max()
    return largest * ((values / largest) ** 2 * steps).sum() ** 0.5 if largest else largest
