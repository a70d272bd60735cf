"""Speed and memory as ratios measured side by side: python tests/benchmarks/speed.py"""

import subprocess
import sys
import sysconfig
import time
import tracemalloc
from pathlib import Path

import numpy as np
import scipy.signal

import fracl1

try:
    import peers
except ImportError:
    peers = None

COMMAND = str(Path(sysconfig.get_path("scripts")) / "fracl1")
TABLE4 = {"exact": "t^(3 - alpha)"}
TABLE6 = {"exact": "(1 + 2*x^2 + 3*x^3)*t^(3 - alpha)"}
DFF = {"rhs": "-y^(3/2)", "exact": "t^8 - 3*t^(4 + alpha/2) + (9/4)*t^alpha"}


def error_of(solve, *arguments, **keywords):
    """The whole job: read the formulas, derive the source, solve, and take the error."""

    def job():
        solution = solve(0.3, *arguments, **keywords)
        return abs(solution.y - solution.exact).max()

    return job


def best_times(*jobs, rounds=7, budget=8.0):
    """The jobs take turns, so that a busy moment hits them alike."""
    times, started = [[] for _ in jobs], time.perf_counter()
    for turn in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            before = time.perf_counter()
            job()
            taken.append(time.perf_counter() - before)
        if turn >= 2 and time.perf_counter() - started > budget:
            break
    return [min(taken) for taken in times]


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def process(*arguments):
    return lambda: subprocess.run(arguments, capture_output=True, check=True)


def resident_bytes(fixed, n):
    code = (
        "import fracl1\n"
        f"fracl1.run({{'alpha': 0.3, 'scheme': 'CML1', 'n': {n}, 'fixed': {fixed}, "
        f"'equation': {TABLE6 | {'kind': 'subdiffusion'}}}})\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return 1024 * int(process(sys.executable, "-c", code)().stdout)


def show(work, amounts, bound, *, at_least=False, unit="ms"):
    ratio, scale = amounts[0] / amounts[1], {"ms": 1e3, "MB": 1e-6}[unit]
    met = ratio >= bound if at_least else ratio <= bound
    figures = " / ".join(f"{amount * scale:.4g}" for amount in amounts)
    target = f"{'>=' if at_least else '<='} {bound}"
    print(
        f"{work:50}{figures:>16} {unit} {ratio:6.1f} {target:7}{'' if met else 'MISSED'}",
        flush=True,
    )


def against_peers():
    n = 2**14
    contests = [
        ("pycaputo, L1, 2^14 steps", lambda: peers.pycaputo_table4(n), TABLE4, n, "L1", 150),
        ("voles, error below 1e-10, by CGL3", peers.voles_table4, TABLE4, 2250, "CGL3", 15),
        ("voles, error below 1e-10, by CML1", peers.voles_table4, TABLE4, 3700, "CML1", 15),
        ("pycaputo, nonlinear, 2^14 steps", lambda: peers.pycaputo_dff(n), DFF, n, "L1", 10),
    ]
    for work, theirs, data, steps, scheme, bound in contests:
        solve = fracl1.solve_ode if "rhs" in data else fracl1.solve_relaxation
        ours = error_of(solve, steps, scheme=scheme, **data)
        slow, *quick = best_times(theirs, *[ours] * 5, rounds=30)
        show(work, [slow, min(quick)], bound, at_least=True)
        print(f"    errors {theirs():.5e} and {ours():.5e}")


def scaling():
    values = np.random.default_rng(0).random(2**20)
    million = error_of(fracl1.solve_relaxation, 2**20, **TABLE4)
    fft = best_times(million, lambda: scipy.signal.fftconvolve(values, values))
    show("2^20 steps, against one fftconvolve", fft, 5)
    for name, solve, n, data in [
        ("relaxation", fracl1.solve_relaxation, 100_000, TABLE4),
        ("subdiffusion", fracl1.solve_subdiffusion, 4000, TABLE6),
        ("ode", fracl1.solve_ode, 2**14, DFF),
    ]:
        jobs = [error_of(solve, steps, **data) for steps in (10 * n, n)]
        show(f"{name}, 10 times {n} steps: time", best_times(*jobs), 14)
        show(f"{name}, 10 times {n} steps: memory", [*map(peak_bytes, jobs)], 11, unit="MB")
    for scheme in ("L1", "L2-1sigma"):
        data = {"scheme": scheme, "grading": 3, **TABLE4}
        jobs = [error_of(fracl1.solve_relaxation, steps, **data) for steps in (2**16, 2**13)]
        show(f"graded {scheme}, 8 times 2^13 steps", best_times(*jobs), 12)
    if sys.platform == "linux":
        used = resident_bytes(1024, 4096) - resident_bytes(4, 4)
        show(
            "1024 x 4096 grid: memory, against the solution", [used, 8 * 1025 * 4097], 5, unit="MB"
        )


def commands():
    baseline = process(sys.executable, "-c", "import numpy, scipy.special")
    for work, tables, bound in (("run table4", "4", 3), ("run table1 ... table7", "1234567", 12)):
        command = process(COMMAND, "run", *(f"table{number}" for number in tables))
        show(f"{work}, against the import", best_times(command, baseline), bound)


if __name__ == "__main__":
    if peers is None:
        print('For the peers, install the extra: pip install ".[bench]"')
    else:
        against_peers()
    scaling()
    commands()
