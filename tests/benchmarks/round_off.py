"""How well the round-off flag is calibrated: python tests/benchmarks/round_off.py"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from calibration import random_study, trials

import fracl1


def rows_of(config):
    try:
        return list(trials(config))
    except fracl1.ComputationError:
        return []


if __name__ == "__main__":
    configs = ["table6", "table2", "table3", *map(random_study, range(1000, 1600))]
    with ProcessPoolExecutor() as pool:
        rows = [row for found in pool.map(rows_of, configs) for row in found]
    print(f"{len(rows)} rows; rounding moved them, in halves of the last printed unit, by")
    for low, high in [(1, float("inf")), (0.1, 1), (0.01, 0.1), (0.001, 0.01), (0, 0.001)]:
        band = [row for row in rows if low <= row.moved and (row.moved < high or low == 1)]
        print(f"  {low} to {high}: {len(band)} rows, {sum(row.flagged for row in band)} flagged")
    ratios = sorted(float(row.estimate / row.actual) for row in rows if row.actual)
    print(f"estimate / actual: least {ratios[0]:.2f}, median {statistics.median(ratios):.1f}")
