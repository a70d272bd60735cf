"""The Riesz derivative against a script with one dense LU: python tests/benchmarks/riesz.py"""

import math

import numpy as np
from scipy.linalg import lu_factor, lu_solve, toeplitz
from timing import best_times, peak_bytes, show

import fracl1

ALPHA, ORDER, STEPS, CELLS = 0.5, 1.6, 256, 4096


def ours(cells):
    equation = {"form": f"D(u) = riesz(u, {ORDER})", "initial": "x^2*(1 - x)^2"}
    config = {"alpha": ALPHA, "scheme": "L1", "n": STEPS, "fixed": cells, "equation": equation}
    return fracl1.solve(config).y[-1, 1:-1]


def script(cells):
    x, k = np.arange(1, cells) / cells, np.arange(cells - 2)
    first = math.gamma(ORDER + 1) / math.gamma(ORDER / 2 + 1) ** 2 * cells**ORDER
    column = np.cumprod(np.append(first, (k - ORDER / 2) / (k + ORDER / 2 + 1)))
    weights = np.diff(np.arange(STEPS + 1) ** (1 - ALPHA)) * STEPS**ALPHA / math.gamma(2 - ALPHA)
    column[0] += weights[0]
    factors = lu_factor(toeplitz(column), overwrite_a=True, check_finite=False)
    u, changes = x**2 * (1 - x) ** 2, np.zeros((STEPS, cells - 1))
    for n in range(STEPS):
        side = weights[0] * u - weights[n:0:-1].copy() @ changes[:n]
        changes[n] = lu_solve(factors, side, check_finite=False) - u
        u = u + changes[n]
    return u


if __name__ == "__main__":
    expected = script(CELLS)
    print(f"they differ by {abs(ours(CELLS) - expected).max() / expected.max():.1e}")
    small, large = (lambda cells=cells: ours(cells) for cells in (CELLS, 10 * CELLS))
    dense, few, many = best_times(lambda: script(CELLS), small, large, rounds=3)
    show("Riesz, 4,096 x 256: dense LU / fracl1", (dense, few), 10, at_least=True)
    show("ten times the cells: time", (many, few), 15)
    show("ten times the cells: memory", (peak_bytes(large), peak_bytes(small)), 11, unit="MB")
