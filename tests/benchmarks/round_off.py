"""Flags, remedies and verdicts on random studies.

python tests/benchmarks/round_off.py [COUNT [FIRST_SEED [memories]]]
"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from calibration import examine
from random_studies import FORMS, WITH_MEMORIES, random_study

# The code was tuned on seeds below this one.
FIRST_SEED = 50_000
BANDS = [(1, float("inf")), (0.1, 1), (0.01, 0.1), (0.001, 0.01), (0, 0.001)]


def examined(seed):
    found = examine(random_study(seed, WITH_MEMORIES if sys.argv[3:] else FORMS))
    for fault in found.faults:
        print(f"seed {seed}: {fault}", flush=True)
    return found


def report_double(rows):
    print(f"double: {len(rows)} rows; rounding moved them, in halves of the last printed unit, by")
    for low, high in BANDS:
        band = [one for one in rows if low <= one.moved and (one.moved < high or low == 1)]
        flagged = sum(bool(one.row.flag) for one in band)
        print(f"  {low} to {high}: {len(band)} rows, {flagged} flagged")
    ratios = sorted(float(one.row.error_noise / one.actual) for one in rows if one.actual)
    print(f"  estimate / actual: least {ratios[0]:.2f}, median {statistics.median(ratios):.1f}")


def report_auto(rows):
    inexact = [one for one in rows if not one.is_exact]
    print(
        f"auto: {len(rows)} rows, {sum(one.is_misprinted for one in rows)} with a wrong digit "
        f"and no flag; {sum(bool(one.row.flag) for one in inexact)} of the {len(inexact)} "
        "that are not exact stay flagged"
    )


def report_checks(checks):
    wrong = [one for one in checks if one.is_wrong]
    print(
        f"check without the exact solution: {len(checks)} studies, {len(wrong)} wrong solutions, "
        f"{sum(one.passed for one in wrong)} of them pass; "
        f"{sum(one.is_false_alarm for one in checks)} false alarms; "
        f"{sum(one.is_unverified for one in checks)} unverified"
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    first = int(sys.argv[2]) if sys.argv[2:] else FIRST_SEED
    with ProcessPoolExecutor() as pool:
        studies = list(pool.map(examined, range(first, first + count)))
    print(f"{count} studies, {sum(not one.double for one in studies)} without a table")
    report_double([row for one in studies for row in one.double])
    report_auto([row for one in studies for row in one.auto])
    remedies = [harm for one in studies for _, harm in one.remedies]
    print(f"remedies: {len(remedies)} followed, {sum(map(bool, remedies))} refused or harmful")
    notes = [note for one in studies for note in one.notes]
    print(
        f"notes on orders: {len(notes)}, {sum('no cause' in one for one in notes)} without a cause"
    )
    report_checks([one.blind for one in studies if one.blind])
    sys.exit(any(one.faults for one in studies))
