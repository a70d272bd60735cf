"""A whole `fracl1 run` against its solves and the start-up: python tests/benchmarks/whole_run.py

Each figure is the least CPU time of three fresh processes, in double precision.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import show

ROUNDS, BOUND = 3, 3
RING = 200
CONFIGS = {
    "Fisher's equation": """
alpha = 0.7
scheme = ["L1", "L2-1sigma"]
n = [20, 40, 80]
fixed = 200
grading = 2
[equation]
form = "D(u) = u_xx + 6*u*(1 - u)"
initial = "1/(1 + exp(x))^2"
left = 1
x_start = -10
x_end = 20
t_end = 2
""",
    "van der Pol": """
alpha = 0.9
scheme = ["PI-trapezoid", "L1", "FLMM-BDF2"]
n = [500, 1000, 2000]
[equation]
form = ["D(x) = v", "D(v) = 5*(1 - x^2)*v - x"]
initial = { x = 2, v = 0 }
t_end = 20
""",
    "a saturated control": '''
alpha = 0.95
scheme = ["PECE", "PI-trapezoid", "L1"]
n = [400, 800, 1600]
constants.w = "pi/2"
[equation]
form = ["D(p) = q", """D(q) = (0.5 - abs(sin(t)))*q^2*cos(3*p) - w^2*sin(w*t) - 20*(p - sin(w*t)) \\
  - (0.1 + q^2*abs(cos(3*p))/2)*max(-1, min(1, 10*(q - w*cos(w*t)) + 200*(p - sin(w*t))))"""]
initial = { p = 0, q = "w" }
t_end = 4
''',
    "Lorenz": """
alpha = 0.995
scheme = ["PECE", "PI-trapezoid"]
n = [5000, 10000, 20000]
[equation]
form = ["D(x) = 10*(y - x)", "D(y) = x*(28 - z) - y", "D(z) = x*y - 8*z/3"]
initial = { x = 1, y = 1, z = 1 }
t_end = 50
""",
    f"a ring of {RING} unknowns": 'alpha = 0.7\nscheme = "L1"\nn = [20, 40, 80]\n'
    + "[equation]\ninitial.a0 = 1\nform = "
    + str(
        [f"D(a{k}) = a{(k - 1) % RING} - 2*a{k} + a{(k + 1) % RING} - a{k}^3" for k in range(RING)]
    ),
}
# It starts as the command does, reads the config, and makes the table's solves and nothing else.
SOLVES = """
import sys
import fracl1.cli.app, fracl1.cli.batch
from fracl1.config.load import load_file
from fracl1.config.overrides import Overrides
from fracl1.numerics.arithmetic import DOUBLE

[case] = load_file(sys.argv[1], Overrides())[0].studies[0].cases
for entry in case.entries:
    for n in case.refinement.steps:
        case.problem.solve(entry.method, case.grid(n), DOUBLE)
"""


def cpu_seconds(*arguments):
    before = os.times()
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        for name, text in CONFIGS.items():
            path.write_text(text)
            jobs = ("-m", "fracl1", "run", path, "--precision", "double"), ("-c", SOLVES, path)
            times = [[cpu_seconds(*job) for job in jobs] for _ in range(ROUNDS)]
            show(f"run / its solves: {name}", [min(one) for one in zip(*times, strict=True)], BOUND)
