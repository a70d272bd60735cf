"""Random studies in double precision, set against the same studies with 40 digits."""

import random
from dataclasses import dataclass
from decimal import Decimal

import fracl1

SCHEMES = ["L1", "ML1", "CML1", "GL", "CGL2", "CGL3", "L1-2", "L2-1sigma", "BDF2"]
# Nearly linear or nearly constant functions bring the error down to the noise at small n.
FUNCTIONS = [
    "t^4",
    "exp(t) - 1 - t - t^2/2",
    "1 + 1e-7*t^3",
    "1000 + 1e-4*t^4",
    "cos(5*t)",
    "1e9*(3 + 1e-8*t^3)",
    "1e-9*t^3",
    "2 + t + 1e-9*t^3",
    "5 + 1e-6*ml(alpha, -t^alpha)",
]


def random_study(seed):
    rng = random.Random(seed)
    kind = rng.choice(["derivative", "integral", "relaxation", "relaxation", "subdiffusion", "ode"])
    function, n = rng.choice(FUNCTIONS), rng.choice([10, 30, 150])
    equation = {"kind": kind, "t_end": rng.choice([0.01, 1, 3])}
    config = {
        "alpha": rng.choice([0.05, 0.3, 0.5, 0.8, 0.95]),
        "scheme": "trapezoid" if kind == "integral" else rng.choice(SCHEMES),
        "error": {"at": rng.choice(["all", "final"]), "norm": rng.choice(["max", "l2"])},
        "equation": equation,
    }
    if kind in ("derivative", "integral"):
        equation["function"] = function
        if config["scheme"] in ("L1", "GL", "trapezoid") and "ml" not in function:
            config["expansion"], config["error"]["at"] = 4, "final"
    else:
        equation["exact"] = function
        config["error"]["reference"] = rng.choice(["exact", "exact", "successive"])
    if kind == "relaxation":
        equation["lambda"] = rng.choice([-1, 0, 1, 100, 1e8])
    if kind == "ode":
        equation["rhs"] = rng.choice(["-y^3", "-atan(y)"])
    if kind == "subdiffusion":
        equation["exact"] = f"({function})*({rng.choice(['1 + x^2', '2 + 1e-6*sin(3*x)'])})"
        config |= {"refine": rng.choice(["time", "space"]), "fixed": 12}
        n = min(n, 30)
    if config["scheme"] in ("L1", "L2-1sigma") and "expansion" not in config and rng.random() < 0.4:
        config["grading"], n = 2, min(n, 30)
    return config | {"n": [n, 2 * n, 4 * n]}


@dataclass
class Trial:
    """`moved` is what rounding really did, in halves of a unit of the last printed digit."""

    flagged: bool
    moved: float
    estimate: Decimal
    actual: Decimal


def trials(config):
    double, precise = (fracl1.run(config, {"precision": one}) for one in ("double", 40))
    styles = {table.name: table.style for table in double.tables}
    for row, true in zip(double.rows, precise.rows, strict=True):
        if row.error is None:
            continue
        style, actual = styles[row.study], abs(Decimal(row.error) - true.error)
        moved = actual.scaleb(style.error_digits - 1 - true.error.adjusted())
        if true.flag or (row.order is None) != (true.order is None):
            moved = Decimal("inf")
        elif row.order is not None:
            moved = max(moved, abs(Decimal(row.order) - true.order).scaleb(style.order_decimals))
        yield Trial(bool(row.flag), 2 * float(moved), row.error_noise, actual)
