"""Chebyshev, Fourier and spline collocation: against a literal solver, and their convergence."""

import random

import numpy as np
import pytest
from literal import collocation as literal
from literal import rules

import fracl1

BURGERS = "D(u) = u_xx/2 - u*u_x + t*x"
# Linear in t, which L1 differentiates exactly.
SMOOTH, WAVE = "(1 + t/4)*exp(sin(2*x))/2", "(1 + t/4)*exp(sin(2*pi*x))/2"


def final(space, steps, equation, **keys):
    config = {"alpha": 0.6, "scheme": "L1", "n": 3, "space": space, "fixed": steps, **keys}
    return fracl1.solve(config | {"equation": equation}).y[-1].astype(float)


def errors(space, steps, equation, **keys):
    config = {"alpha": 0.6, "scheme": "L1", "n": 2, "space": space, "equation": equation, **keys}
    found = (fracl1.solve(config | {"fixed": one}) for one in steps)
    return np.array([float(abs(one.y - one.exact).max()) for one in found])


@pytest.mark.parametrize("space", ["chebyshev", "spline", "graded spline"])
def test_burgers_with_a_nonlinear_end_agrees_with_the_literal_solver(space):
    mesh = {"x_mesh": "(k/n)^1.5"} if space == "graded spline" else {}
    knots = np.linspace(0, 1, 8) ** (1.5 if mesh else 1)
    x, basis = literal.chebyshev(7, 1) if space == "chebyshev" else literal.spline(knots)
    expected = literal.solved(
        basis,
        slice(space == "chebyshev", None),
        lambda t, u: u[2] / 2 - u[0] * u[1] + t * x,
        lambda t, u: [u[0][0] - np.sin(t), u[1][-1] + u[0][-1] ** 3 - t],
        *(abs(x - 0.4) * x, 0.6, 3),
    )
    equation = {"form": BURGERS, "initial": "abs(x - 0.4)*x", "left": "sin(t)"}
    found = final(space.split()[-1], 7, equation | {"right": "u_x + u^3 = t"}, **mesh)
    assert found == pytest.approx(expected, abs=1e-12)


def test_a_cantilever_agrees_with_the_literal_solver():
    x, basis = literal.chebyshev(8, 3)
    expected = literal.solved(
        basis,
        slice(1, None),
        lambda t, u: -u[4] + u[3] / 2 - u[0] ** 3 + 1,
        lambda t, u: [u[0][0], u[1][0] - t, u[2][-1], u[3][-1] - u[0][-1]],
        *(x * np.sin(x), 0.6, 3),
    )
    equation = {"form": "D(u) = -u_xxxx + u_xxx/2 - u^3 + 1", "initial": "x*sin(x)"}
    ends = {"left": ["u = 0", "u_x = t"], "right": ["u_xx = 0", "u_xxx - u = 0"]}
    assert final("chebyshev", 8, equation | ends) == pytest.approx(expected, abs=1e-10)


# Constant coefficients give a diagonal step; others a dense one, or GMRES on a finer grid.
@pytest.mark.parametrize(("steps", "varying"), [(6, 0), (7, 0), (6, 1), (17, 1)])
def test_fourier_in_a_plane_agrees_with_the_literal_solver(steps, varying):
    line, basis = literal.fourier(steps)
    x, y = (one.ravel() for one in np.meshgrid(line, line, indexing="ij"))
    k, cubic = (2 + varying * np.sin(2 * np.pi * y)) / 50, varying * (steps < 10)
    expected = literal.solved(
        literal.plane(basis),
        slice(None),
        lambda t, u: k * u[2, 0] + u[0, 2] / 20 - u[1, 0] - cubic * u[0, 0] ** 3,
        lambda t, u: [],
        *(x * (1 - x) * y**2 * (1 - y), 0.6, 1),
    )
    form = f"D(u) = (2 + {varying}*sin(2*pi*y))/50*u_xx + u_yy/20 - u_x - {cubic:d}*u^3"
    equation = {"form": form, "initial": "x*(1 - x)*y^2*(1 - y)", "periodic": True}
    assert final("fourier", steps, equation, n=1)[:-1, :-1].ravel() == pytest.approx(
        expected, abs=1e-14
    )


@pytest.mark.parametrize(
    ("space", "steps", "equation"),
    [
        ("chebyshev", [8, 20], {"form": BURGERS, "exact": SMOOTH, "right": "neumann"}),
        (
            "chebyshev",
            [6, 14],
            {"form": "D(u) = u_xx + u_x/x", "exact": "(1 + t)*cos(3*x)", "left": "neumann"},
        ),
        (
            "chebyshev",
            [8, 20],
            {"form": "D(u) = -u_xxx", "exact": SMOOTH, "right": ["u = exact", "u_x = exact"]},
        ),
        (
            "chebyshev",
            [5, 14],
            {"form": "D(u) = laplace(u) + u_xy/3", "exact": "t*exp(sin(x + y))", "top": "neumann"},
        ),
        (
            "chebyshev",
            [8, 24],
            {"form": "D(u) = laplace(u)", "exact": f"{WAVE}*exp(y)", "periodic": "x"},
        ),
        (
            "fourier",
            [8, 27],
            {"form": "D(u) = dx(dx(u - u_xx/10)) - u*u_x", "exact": WAVE, "periodic": True},
        ),
    ],
)
def test_spectral_decay(space, steps, equation):
    coarse, fine = errors(space, steps, equation)
    assert fine < 1e-11 < 1e-7 < coarse


@pytest.mark.parametrize(
    ("space", "equation"),
    [
        ("chebyshev", {"exact": SMOOTH, "left": "neumann"}),
        ("fourier", {"exact": WAVE, "periodic": True}),
    ],
)
def test_more_digits_go_further(space, equation):
    equation = equation | {"form": "D(u) = u_xx - u_x"}
    assert errors(space, [44], equation, precision=40) < 1e-25


@pytest.mark.parametrize(
    "equation",
    [
        {"form": BURGERS, "exact": SMOOTH},
        {"form": "D(u) = x^2*u_xx", "exact": SMOOTH, "right": "neumann"},
        {"form": "D(u) = u_xx - u_x", "exact": WAVE, "periodic": True},
    ],
)
def test_the_spline_has_order_two(equation):
    coarse, fine = errors("spline", [32, 64], equation)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.06)


@pytest.mark.parametrize(
    ("keys", "form", "message"),
    [
        ({"space": "fourier"}, "u_xx", 'x is not periodic; use "chebyshev"'),
        ({"space": "chebyshev", "fixed": 400}, "u_xx + u_yy", r"GB.*; use at most \d+ steps"),
        ({"space": "chebyshev", "x_mesh": "k/n"}, "u_xx", "has its own nodes; remove"),
        ({"space": "chebyshev"}, "dx((1 + heaviside(x - 0.5))*u_x)", "derivative of a jump"),
        ({"space": "spline"}, "u_xx + u_yy", "one dimension; use"),
        ({"space": "spline", "scheme": "PECE"}, "u_xx", "constraint, which PECE cannot meet"),
        ({"space": "spline", "x_mesh": "k/n/2"}, "u_xx", "x_end is 1; make it"),
        ({"space": "spline", "x_mesh": "k/n + sin(pi*k/n)"}, "u_xx", "does not increase"),
        ({"y_mesh": "k/n"}, "u_xx", "no y in space"),
        ({"degree": 2}, "u_xx", "degree: .* has none"),
    ],
)
def test_refusals(keys, form, message):
    equation = {"form": f"D(u) = {form}", "initial": "sin(pi*x)"}
    with pytest.raises(fracl1.InputError, match=message):
        fracl1.solve({"alpha": 0.5, "scheme": "L1", "n": 2, "equation": equation, **keys})


FORMS = [
    "D(u) = {} - u + t*{}",
    "D(u) + D(u, 0.3) = (1 + t)*{} + {}",
    "D(u) = {} - old(u) + {}",
]
ENDS = {
    "dirichlet": ("sin", {}),
    "neumann": ("cos", {"left": "neumann", "right": "neumann"}),
    "periodic": ("sin", {"periodic": True}),
}


@pytest.mark.parametrize("scheme", [*rules.SCHEMES, "Radau"])
def test_with_every_scheme_a_mode_obeys_its_own_equation(scheme):
    """Or else both are refused. The spline's eigenvalue is that of (1, -2, 1) over (1, 4, 1)/6."""
    rng = random.Random(scheme)
    for space, steps in (("chebyshev", 22), ("fourier", 6), ("spline", 6)):
        is_explicit = scheme in ("PI-explicit", "PECE")
        kinds = ["periodic"] if space == "fourier" else list(ENDS)[is_explicit:]
        (wave, ends), form = ENDS[rng.choice(kinds)], rng.choice(FORMS)
        cosine, mode = np.cos(2 * np.pi / steps), f"{wave}(2*pi*x)"
        rate = 6 * steps**2 * (1 - cosine) / (2 + cosine) if space == "spline" else 4 * np.pi**2
        config = {"alpha": 0.7, "scheme": scheme, "n": 6}
        alone = {"form": form.format(f"(-{rate / 1e5:.17g}*u)", 1), "initial": 1}
        whole = {"form": form.format("u_xx/1e5", mode), "initial": mode, **ends}
        in_space = config | {"equation": whole, "space": space, "fixed": steps}
        try:
            amplitude = fracl1.solve(config | {"equation": alone}).y
        except fracl1.InputError:
            with pytest.raises(fracl1.InputError):
                fracl1.solve(in_space)
            continue
        found = fracl1.solve(in_space)
        expected = np.outer(amplitude, getattr(np, wave)(2 * np.pi * found.x))
        assert found.y == pytest.approx(expected, abs=1e-11), in_space
