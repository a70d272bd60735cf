"""The error that the fixed direction of a grid adds to every row."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from fracl1.config.model import Case
from fracl1.equations.problem import Measured
from fracl1.schemes.scheme import Method
from fracl1.study.result import Row
from fracl1.study.solves import Solve, difference
from fracl1.study.workers import Workers

# A floor of this share of the error moves the order by about 0.1.
_SHARE = Decimal("0.1")
_ORDER_SLACK = 0.05


def stalled_from(case: Case, method: Method, rows: Sequence[Row], workers: Workers) -> int:
    """The index of the first row that the fixed direction spoils, or len(rows)."""
    fixed, theory, last = case.refinement.fixed, case.theoretical_order(method), rows[-1].order
    as_promised = (
        theory is not None and last is not None and abs(float(last) - theory) < _ORDER_SLACK
    )
    # In successive differences the floor cancels.
    if fixed is None or case.measure.reference != "exact" or as_promised or len(rows) < 2:
        return len(rows)
    floor = _floor(case, method, rows[0], workers)
    for i, row in enumerate(rows):
        most = _SHARE * Decimal(row.error or 0)
        if i and floor > most:
            # On a coarser grid, the floor also holds a share of that grid's own error.
            floor = _floor(case, method, row, workers)
        if floor > most:
            return i
    return len(rows)


def _floor(case: Case, method: Method, row: Row, workers: Workers) -> Decimal:
    """What doubling the fixed steps changes on this row's grid, beyond rounding."""
    n, fixed = row.n or 0, case.refinement.fixed or 0
    doubled = replace(case, refinement=replace(case.refinement, fixed=2 * fixed))
    grid, place = case.grid(n), f"{row.scheme}, error of the fixed direction"
    outcomes = workers.run(
        [Solve(case, method, one.grid(n), grid, place) for one in (case, doubled)]
    )
    coarse, fine = (outcome for outcome in outcomes if isinstance(outcome, Measured))
    gap = difference(case, coarse, fine, grid)
    return Decimal(gap.error) - 4 * gap.noise
