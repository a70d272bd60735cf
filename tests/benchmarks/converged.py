"""The converged solution's speed: python tests/benchmarks/converged.py [PICTURE.png]

With a file name, it draws the work-precision picture instead.
"""

import sys
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

import numpy as np
from timing import best_times, show

import fracl1

try:
    import peers
except ImportError:
    peers = None


def brusselator(first, second, start, t_end):
    form = [f"D(u, {first}) = 1 - 4*u + u^2*v", f"D(v, {second}) = 3*u - u^2*v"]
    return {"form": form, "initial": {"u": start, "v": 2.8}, "t_end": t_end}


VAN_DER_POL = ["D(u, 0.9) = v", "D(v, 0.9) = -u - 10*v*(u^2 - 1)"]
STIFF = ["D(u, 0.5) = -50*u", "D(v, 0.5) = -49*u - v"]
# Each equation with its final values, to 2e-12, from an independent collocation program.
SYSTEMS = {
    "Brusselator, 0.8 and 0.7": (brusselator(0.8, 0.7, 1.2, 100), [1.706502172199, 1.940414058005]),
    "Brusselator, 1.3 and 0.8": (
        brusselator(1.3, 0.8, [1.2, 1], 220),
        [1.009768417066, 2.158126403083],
    ),
    "Van der Pol": (
        {"form": VAN_DER_POL, "initial": {"u": 0, "v": -2}, "t_end": 30},
        [-0.973141233603, 0.481767588255],
    ),
    "stiff linear system": (
        {"form": STIFF, "initial": {"u": 2, "v": 3}, "t_end": 20},
        [0.005046214583, 0.128260154671],
    ),
}
TABLE4 = {"form": "D(y, 0.3) + y = 0", "exact": "t^2.7"}
FISHER = {"form": "D(u, 0.5) = u_xx + u*(1 - u)", "initial": "sin(pi*x)"}
ALLEN_CAHN = {"form": "D(u, 0.5) = laplace(u)/100 + u - u^3", "initial": "sin(pi*x)*sin(pi*y)"}


def job(equation, **keys):
    return partial(fracl1.solve, {"equation": equation, **keys})


def ratios():
    for name, (equation, values) in SYSTEMS.items():
        ours, fixed = job(equation, accuracy=1e-12), job(equation, scheme="PI-trapezoid", n=2**16)
        show(f"{name}, against PI-trapezoid", best_times(ours, fixed, rounds=3), 1)
        print(f"    error at T {abs(ours().y[-1] - values).max():.1e}")
    if peers:
        slow, *quick = best_times(peers.voles_table4, *[job(TABLE4, accuracy=1e-12)] * 5)
        show("voles, against Table 4's equation to 1e-12", [slow, min(quick)], 5, at_least=True)
    jobs = [job(brusselator(0.8, 0.7, 1.2, end), accuracy=1e-12) for end in (1000, 100)]
    show("Brusselator, 10 times T", best_times(*jobs, rounds=2), 15)
    for name, equation, cells in (("Fisher", FISHER, 200), ("Allen-Cahn", ALLEN_CAHN, 32)):
        ours = job(equation, fixed=cells, accuracy=1e-8)
        fixed = job(equation, fixed=cells, scheme="L1", n=2**14)
        show(f"{name} to 1e-8, against L1", best_times(ours, fixed, rounds=2), 1)


def curves(equation, values, steps):
    """For each method, functions that give an error."""

    def error(**keys):
        solution = job(equation, **keys)()
        return abs(solution.y[-1] - values if values else solution.y - solution.exact).max()

    found = {
        "fracl1, converged": [partial(error, accuracy=10.0**-k) for k in (2, 4, 6, 8, 10, 12)],
        "fracl1, PI-trapezoid": [partial(error, scheme="PI-trapezoid", n=n) for n in steps],
    }
    # pycaputo 0.10.3 fails on a system that needs initial slopes.
    if peers and values and not isinstance(equation["initial"]["u"], list):
        found["pycaputo, trapezoidal"] = [
            lambda n=n: abs(peers.pycaputo_system(equation, n) - values).max() for n in steps[:2]
        ]
    elif peers and not values:
        found["pycaputo, L1"] = [partial(peers.pycaputo_table4, n) for n in steps[:3]]
        found["voles"] = [partial(peers.voles_table4, n) for n in (5, 10, 20, 40)]
    return found


def picture(path):
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure(figsize=(11, 6.5), layout="constrained")
    *panels, key = figure.subplots(2, 3).ravel()
    problems = {**SYSTEMS, "Table 4's equation": (TABLE4, None)}
    styles, lines = {}, {}
    for axes, (name, (equation, values)) in zip(panels, problems.items(), strict=True):
        steps = [2**k for k in ((11, 12, 14, 16) if values else (6, 8, 10, 13, 16))]
        for method, jobs in curves(equation, values, steps).items():
            errors = {}
            times = [
                best_times(lambda one=one, into=errors: into.update({one: one()}), rounds=2)[0]
                for one in jobs
            ]
            k = styles.setdefault(method, len(styles))
            shown = np.maximum(list(errors.values()), 1e-12 if values else 1e-16)
            [lines[method]] = axes.loglog(times, shown, f"C{k}{'os^vD'[k]}-")
        axes.set(title=name, xlabel="seconds", ylabel="error at T" if values else "largest error")
        axes.xaxis.set_minor_formatter("")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    key.axis("off")
    key.legend(lines.values(), lines.keys(), loc="center", frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    picture(sys.argv[1]) if sys.argv[1:] else ratios()
