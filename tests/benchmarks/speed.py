"""Speed and memory as ratios measured side by side: python tests/benchmarks/speed.py [PART ...]"""

import sys
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

import baselines
import numpy as np
import scipy.signal
from timing import COMMAND, best_times, peak_bytes, process, resident_bytes, show

import fracl1

try:
    import peers
except ImportError:
    peers = None

TABLE4 = {"exact": "t^(3 - alpha)"}
TABLE6 = {"exact": "(1 + 2*x^2 + 3*x^3)*t^(3 - alpha)"}
DFF = {"rhs": "-y^(3/2)", "exact": "t^8 - 3*t^(4 + alpha/2) + (9/4)*t^alpha"}


def error_of(solve, *arguments, **keywords):
    """The whole job: read the formulas, derive the source, solve, and take the error."""

    def job():
        solution = solve(0.3, *arguments, **keywords)
        return abs(solution.y - solution.exact).max()

    return job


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
        config = {"alpha": 0.3, "scheme": "CML1", "equation": TABLE6 | {"kind": "subdiffusion"}}
        used = resident_bytes(config | {"fixed": 1024, "n": 4096}) - resident_bytes(
            config | {"fixed": 4, "n": 4}
        )
        show(
            "1024 x 4096 grid: memory, against the solution", [used, 8 * 1025 * 4097], 5, unit="MB"
        )


def commands():
    baseline = process(sys.executable, "-c", "import numpy, scipy.special")
    for work, tables, bound in (("run table4", "4", 3), ("run table1 ... table7", "1234567", 12)):
        command = process(
            COMMAND, "run", *(f"table{number}" for number in tables), "--precision=double"
        )
        show(f"{work}, against the import", best_times(command, baseline), bound)


def brusselator(scheme, n, **keys):
    return partial(fracl1.solve, "brusselator", {"scheme": scheme, "n": n, **keys})


def systems():
    for scheme, bound in (("PECE", 75), ("PI-trapezoid", 25)) if peers else ():
        theirs, ours = (
            partial(peers.pycaputo_brusselator, scheme, 2**14),
            brusselator(scheme, 2**14),
        )
        slow, *quick = best_times(theirs, *[ours] * 5, rounds=2)
        show(
            f"pycaputo, Brusselator, {scheme}, 2^14 steps", [slow, min(quick)], bound, at_least=True
        )
        gap = abs(peers.pycaputo_brusselator(scheme, 2**11) - brusselator(scheme, 2**11)().y).max()
        print(f"    on 2^11 steps the values differ by {gap:.1e}")
    for name, keys in (("a system", {}), ("graded PI", {"grading": 2})):
        jobs = [brusselator("PECE", steps, **keys) for steps in (10 * 2**13, 2**13)]
        show(f"{name}, 10 times 2^13 steps: time", best_times(*jobs), 14)
        show(f"{name}, 10 times 2^13 steps: memory", [*map(peak_bytes, jobs)], 11, unit="MB")


def pde_config(name, space_steps, n):
    equation = {"form": baselines.FORMS[name], "exact": baselines.EXACT[name]}
    config = {"alpha": baselines.ALPHA, "scheme": "L1", "fixed": space_steps, "n": n}
    return config | {"precision": "double", "equation": equation}


def pde_error(*arguments):
    return lambda: fracl1.run(pde_config(*arguments)).rows[0].error


def pdes():
    for name, size, n, bound in [
        ("constant", 64, 4096, 4),
        ("variable", 64, 4096, 3),
        ("Burgers", 256, 4096, 2),
        ("variable", 512, 50, 1 / 1.5),
    ]:
        errors = []
        jobs = [partial(baselines.error, name, size, n), pde_error(name, size, n)]
        times = best_times(
            *[lambda job=job, into=errors: into.append(job()) for job in jobs], rounds=2
        )
        show(f"the baseline, {name}, {size} and {n} steps", times, round(bound, 2), at_least=True)
        print(f"    errors {errors[0]:.5e} and {errors[1]:.5e}")
        if n > 50:
            jobs = [pde_error(name, size, steps) for steps in (10 * n, n)]
            show(f"{name}, 10 times {n} steps", best_times(*jobs, rounds=1), 14)
    if sys.platform == "linux":
        used = resident_bytes(pde_config("variable", 64, 4096)) - resident_bytes(
            pde_config("variable", 4, 4)
        )
        show("64 x 64 x 4096: memory, against the solution", [used, 8 * 65**2 * 4097], 3, unit="MB")


WEAK_DIAGONAL = {
    "alpha": 0.5,
    "scheme": "L1",
    "n": 10,
    "fixed": 64,
    "equation": {
        "form": ["D(u) = -(v_xx + v_yy)", "D(v) = u_xx + u_yy"],
        "initial": {"u": "sin(pi*x)*sin(pi*y)", "v": 0},
    },
}
FAST_FLOW = WEAK_DIAGONAL | {
    "equation": {"form": "D(u) = (u_xx + u_yy)/1000 - 20*u_x - 10*u_y + 1", "initial": 0}
}
ORDERING_TRIAL = """
import time, fracl1, scipy.sparse.linalg as linalg
if {by_default}:
    linalg.splu = lambda matrix, splu=linalg.splu, **options: splu(matrix)
started = time.process_time()
fracl1.solve({config})
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(time.process_time() - started, 1024 * int(peak))
"""


def orderings():
    """Our choice of sparse ordering against SuperLU's default, each in processes of its own."""
    if sys.platform != "linux":
        return

    def cost(config, by_default):
        job = process(
            sys.executable, "-c", ORDERING_TRIAL.format(config=config, by_default=by_default)
        )
        return np.min([[*map(float, job().stdout.split())] for _ in range(3)], axis=0)

    for name, config in (("weak-diagonal", WEAK_DIAGONAL), ("fast flow", FAST_FLOW)):
        seconds, sizes = zip(cost(config, False), cost(config, True), strict=True)
        show(f"{name}, against SuperLU's default: time", seconds, 1.5)
        show(f"{name}, against SuperLU's default: memory", sizes, 1.5, unit="MB")


def digits():
    tables = [f"table{number}" for number in range(1, 8)]
    long = ("run", "table4", "--scheme", "L1", "--set", "n=65536", "--set", "lead_in=false")
    for work, precise, double, bound in [
        ("run table6", ("run", "table6"), ("run", "table6"), 5),
        ("check of the seven tables", ("check", *tables), ("run", *tables), 4),
        ("2^16 steps, 40 digits", (*long, "--precision", "40"), long, 8),
    ]:
        jobs = process(COMMAND, *precise), process(COMMAND, *double, "--precision", "double")
        show(f"{work}, against double", best_times(*jobs, rounds=3), bound)
    for name, equation in [
        ("relaxation", {"kind": "relaxation", **TABLE4}),
        ("nonlinear", {"kind": "ode", "rhs": "-y^3", **TABLE4}),
        ("derivative", {"kind": "derivative", "function": TABLE4["exact"]}),
    ]:
        config = {
            "alpha": 0.3,
            "scheme": "L1",
            "precision": 40,
            "error": {"at": "all"},
            "equation": equation,
        }
        jobs = [partial(fracl1.run, config | {"n": steps}) for steps in (40_000, 4000)]
        show(f"{name}, 40 digits, 10 times 4000 steps", best_times(*jobs, rounds=3), 15)


PARTS = {
    "peers": against_peers,
    "scaling": scaling,
    "commands": commands,
    "systems": systems,
    "pdes": pdes,
    "orderings": orderings,
    "digits": digits,
}

if __name__ == "__main__":
    if peers is None:
        print('For the peers, install the extra: pip install ".[bench]"')
        del PARTS["peers"]
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
