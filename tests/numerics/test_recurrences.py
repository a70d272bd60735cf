"""Every solver against the literal recurrence, over seeded random choices."""

import random
from decimal import Decimal

import literal
import numpy as np
import pytest
from literal import mp

import fracl1


def choices(scheme, seed):
    rng = random.Random(f"{scheme} {seed}")
    starts = [None, "l1", "hold", "exact"] + ["corrected"] * 2 * (scheme in literal.CORRECTED)
    start = rng.choice(starts)
    options = {"start": start} if start else {}
    if start in ("l1", "hold", "exact"):
        options["start_steps"] = rng.choice([1, 2, 3])
    return rng, rng.choice(["0.02", "0.3", "0.5", "0.77", "0.98"]), options


def gap(values, reference):
    values, reference = np.ravel(values), np.ravel(np.array(reference, dtype=object))
    worst = max(abs(mp.mpf(str(a)) - b) for a, b in zip(values, reference, strict=True))
    return worst / max(abs(reference))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("scheme", literal.UNIFORM)
def test_relaxation(scheme, seed):
    rng, alpha, options = choices(scheme, seed)
    long = seed == 0 and scheme not in ("L1-2", "L2-1sigma")
    n = rng.choice([523, 601] if long else [4, 5, 13, 33, 47])
    rate = rng.choice(["-0.5", "0", "1", "37", "1e6"])
    reference = literal.march(
        scheme,
        mp.mpf(alpha),
        literal.mesh(n, mp.mpf("1.3")),
        [mp.mpf(2)],
        lambda t, y: [mp.cos(t) + t - mp.mpf(rate) * y[0]],
        exact=lambda t: [2 + t],
        **options,
    )
    data = {"rate": rate, "source": "cos(t) + t", "exact": "2 + t", "t_end": "1.3"}
    for precision, tolerance in (("double", 1e-12), (30, 1e-18)):
        solution = fracl1.solve_relaxation(
            alpha, n, scheme=scheme, precision=precision, **data, **options
        )
        assert gap(solution.y, reference) < tolerance


@pytest.mark.parametrize("scheme", literal.UNIFORM)
@pytest.mark.parametrize("n", [1, 2, 3])
def test_fewest_steps(scheme, n):
    reference = literal.march(scheme, mp.mpf(0.5), literal.mesh(n), [1], lambda t, y: [t - y[0]])
    solution = fracl1.solve_relaxation(0.5, n, source="t", initial=1, scheme=scheme)
    assert gap(solution.y, reference) < 1e-14


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("scheme", literal.UNIFORM)
def test_subdiffusion(scheme, seed):
    rng, alpha, options = choices(scheme, seed)
    n, cells = rng.choice([5, 11]), rng.choice([2, 3, 6])
    x = literal.mesh(cells, 2)

    def side(t, u):
        # Linear ends: the scheme's average of them is their value between the nodes.
        u = [1 + t, *u, 5 - 2 * t]
        second = [(u[i - 1] - 2 * u[i] + u[i + 1]) / x[1] ** 2 for i in range(1, cells)]
        return [3 * value + x[i] * mp.exp(t) for i, value in enumerate(second, 1)]

    def exact(t):
        return [1 + point**2 + t for point in x[1:-1]]

    reference = literal.march(
        scheme, mp.mpf(alpha), literal.mesh(n), exact(0), side, exact=exact, **options
    )
    data = {"source": "x*exp(t)", "left": "1 + t", "right": "5 - 2*t", "exact": "1 + x^2 + t"}
    for precision, tolerance in (("double", 1e-13), (30, 1e-18)):
        options |= {"precision": precision, "scheme": scheme, "diffusivity": 3, "x_end": 2}
        solution = fracl1.solve_subdiffusion(alpha, n, cells, **data, **options)
        assert gap(solution.y[:, 1:-1], reference) < tolerance
        assert list(map(float, solution.y[-1, [0, -1]])) == [2, 3]


def newton(residual, guess):
    return [mp.findroot(lambda y: residual([y])[0], guess[0])]


@pytest.mark.parametrize(
    ("scheme", "grading"), [*((one, 1) for one in literal.UNIFORM), ("L1", 3), ("L2-1sigma", 2.5)]
)
def test_nonlinear(scheme, grading):
    t = literal.mesh(17, grading=grading)
    reference = literal.march(
        scheme, mp.mpf("0.6"), t, [1], lambda t, y: [t * mp.sin(y[0]) - y[0] ** 3 + t], root=newton
    )
    for precision, tolerance in (("double", 1e-14), (30, 1e-27)):
        options = {"scheme": scheme, "grading": grading, "precision": precision}
        solution = fracl1.solve_ode(0.6, 17, "t*sin(y) - y^3", source="t", initial=1, **options)
        assert gap(solution.y, reference) < tolerance


@pytest.mark.parametrize("scheme", literal.UNIFORM)
@pytest.mark.parametrize("n", [129, 1100])
def test_blocked_history_agrees_with_the_toeplitz_solve(scheme, n):
    data = {"source": "cos(9*t)", "initial": 1, "scheme": scheme}
    stepped = fracl1.solve_ode(0.4, n, "-2*y", **data).y
    assert stepped == pytest.approx(fracl1.solve_relaxation(0.4, n, rate=2, **data).y, abs=1e-13)


@pytest.mark.parametrize("scheme", ["L1", "CML1", "L1-2"])
def test_many_modes_on_the_fast_path(scheme):
    data = {"initial": "x*(1 - x)", "left": "sin(t)", "source": "t", "scheme": scheme}
    precise = fracl1.solve_subdiffusion(0.7, 563, 5, precision=30, **data).y.astype(float)
    assert fracl1.solve_subdiffusion(0.7, 563, 5, **data).y == pytest.approx(precise, abs=1e-14)


@pytest.mark.parametrize("scheme", ["L1", "CML1", "BDF2"])
@pytest.mark.parametrize(
    ("alpha", "rate", "source", "initial"),
    [
        (0.5, -5.5, 0, 1),
        (0.9, -22, 0, 1),
        (0.5, 1e8, 0, 1),
        (0.5, 1e8, "1 + t", 0),
        (0.001, 1, 0, 1),
        (0.999, 20, 0, 1),
        (0.5, 1, "t^8", 0),
    ],
)
def test_every_node_is_accurate_to_its_own_size(scheme, alpha, rate, source, initial):
    data = {"rate": rate, "source": source, "initial": initial, "scheme": scheme}
    precise = fracl1.solve_relaxation(alpha, 1500, precision=30, **data).y
    assert isinstance(precise[1], Decimal)
    quick = fracl1.solve_relaxation(alpha, 1500, **data).y
    np.testing.assert_allclose(quick, precise.astype(float), rtol=1e-9, atol=0)
