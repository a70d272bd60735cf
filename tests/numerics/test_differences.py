"""Difference formulas against matrices written out by hand, closed forms, and their orders."""

import numpy as np
import pytest
from literal.problems import FORMS, dimensions, equation
from literal.solver import gap_of
from scipy.optimize import brentq
from scipy.special import j0, jn_zeros

import fracl1

WAVY = "(1 + t)*(2 + sin(2*x + 1))*exp(x/2)"
STRETCHED = "(k/n + (k/n)^2)/2"


@pytest.fixture(autouse=True)
def _without_the_check_of_the_grid(monkeypatch):
    """It solves on further grids, which these tests do not look at."""
    monkeypatch.setattr("fracl1.study.solution.coarse_grid_warning", lambda *arguments: "")


def solve(form, cells, keys=(), **data):
    config = {"alpha": 0.5, "scheme": "L1", "n": 2, "fixed": cells, "remedies": False}
    return fracl1.solve(config | {"equation": {"form": form, **data}} | dict(keys))


def step(form, cells, keys=(), **data):
    """One implicit Euler step of length 1."""
    return solve(form, cells, {"alpha": 1, "n": 1, **dict(keys)}, **data)


def order_of(form, cells, keys=(), exact=WAVY, **data):
    """L1 is exact for these solutions, so the error is that in space."""
    solutions = [solve(form, cells * k, keys, exact=exact, **data) for k in (1, 2)]
    coarse, fine = (float(abs(one.y - one.exact).max()) for one in solutions)
    return np.log2(coarse / fine)


def given(*orders, value="exact", axis="x"):
    return [f"u{'_' * bool(m)}{axis * m} = {value}" for m in orders]


@pytest.mark.parametrize("orders", [(0, 1), (0, 2), (1, 3), (2, 3), (1, 2)])
def test_fourth_derivatives_have_order_2(orders):
    ends = {"left": given(*orders), "right": given(0, 1)}
    assert order_of("D(u) = -dxx((1 + x^2)*u_xx)", 24, **ends) == pytest.approx(2, abs=0.06)
    stretched = order_of("D(u) = -u_xxxx", 24, {"x_mesh": STRETCHED}, **ends)
    assert stretched == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("right", [(0, 1), (1, 2)])
def test_third_derivatives_have_order_2(right):
    found = order_of("D(u) + dx(u^2/2 + u_xx) = 0", 48, right=given(*right))
    assert found == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("form", "left"),
    [("D(u) = -u_xxxx", (1, 2)), ("D(u) = u_xxx", (1, 2)), ("D(u) = u_xxx", (0, 1))],
)
def test_no_closure_feeds_a_mode_at_the_side(form, left):
    """Steps this short resolve even the fastest mode, which a derived source would never excite."""
    right = given(0, 1, value=0) if "xxxx" in form else "u = 0"
    data = {"initial": "heaviside(0.4 - x)*sin(40*x)", "t_end": 2e-4 if "xxxx" in form else 3e-3}
    found = solve(form, 12, {"alpha": 1, "n": 200}, left=given(*left, value=0), right=right, **data)
    # Dispersion may focus a wave, but an unstable closure would grow by many decades.
    assert abs(found.y[-1]).max() < 3 * abs(found.y[0]).max()


def test_the_plate_has_order_2():
    ends = dict.fromkeys(("left", "right"), given(0, 1))
    ends |= dict.fromkeys(("bottom", "top"), given(0, 2, axis="y"))
    found = order_of("D(u) = -laplace(laplace(u))", 10, exact="(1 + t)*sin(x + 2*y + 1)", **ends)
    assert found == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("space", "order"), [("central", 2), ("upwind", 1), ("compact", 4)])
@pytest.mark.parametrize("mesh", [{}, {"x_mesh": STRETCHED}])
def test_orders_with_convection_and_a_nonlinear_condition(space, order, mesh):
    form = "D(u) + u*u_x = dx((1 + x + u^2/9)*u_x)"
    found = order_of(form, 48, {"space": space} | mesh, left="u_x - u^2 = exact")
    assert found == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(("space", "order"), [("central", 2), ("upwind", 1), ("compact", 4)])
def test_orders_without_a_derived_source(space, order):
    """exp(x)·sin(pi·x) is a mode of u_xx - 2u_x, and J0 one of the cylinder."""
    root = jn_zeros(0, 1)[0]
    bessel = " + ".join(
        f"{(-root * root / 4) ** m:.17g}*x^{2 * m}/gamma({m + 1})^2" for m in range(16)
    )
    for form, ends, initial, mode, rate in (
        (
            "u_xx - 2*u_x",
            {},
            "exp(x)*sin(pi*x)",
            lambda x: np.exp(x) * np.sin(np.pi * x),
            1 + np.pi**2,
        ),
        ("dx(x*u_x)/x", {"left": "neumann"}, bessel, lambda x: j0(root * x), root**2),
    ):
        found = [
            step(f"D(u) = {form}", cells, {"space": space}, initial=initial, **ends)
            for cells in (40, 80)
        ]
        coarse, fine = (abs(one.y[1] - mode(one.x) / (1 + rate)).max() for one in found)
        assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def test_a_cantilever_bends_as_in_the_textbooks():
    ends = {"left": given(0, 1, value=0), "right": given(2, 3, value=0)}
    found = step("D(u) + u_xxxx = 1", 200, t_end=1e9, **ends)
    x = found.x
    assert found.y[1] == pytest.approx(x**2 * (6 - 4 * x + x**2) / 24, abs=5e-6)


def test_a_radiating_side_reaches_its_steady_value():
    found = solve("D(u) = u_xx", 4, {"alpha": 1, "n": 8}, t_end=1e3, right="u_x + u^4 = 1")
    assert found.y[-1, -1] == pytest.approx(brentq(lambda u: u + u**4 - 1, 0, 1), abs=1e-12)


def test_the_beam_and_kdv_are_the_classical_matrices():
    n = 9
    bands = lambda *row: sum(c * np.eye(n - 1, k=k) for k, c in enumerate(row, -2))  # noqa: E731
    fourth, third = bands(1, -4, 6, -4, 1), bands(-1, 2, 0, -2, 1) / 2
    fourth[0, 0], fourth[-1, -1] = 7, 5
    third[0, :4], third[-1, -1] = [5, -6, 3, -0.5], 0.5
    for form, left, right, matrix in (
        ("u_xxxx", (0, 1), (0, 2), fourth * n**4),
        ("u_xxx", (0,), (0, 1), third * n**3),
    ):
        ends = {"left": given(*left, value=0), "right": given(*right, value=0)}
        found = step(f"D(u) + {form} = exp(x)", n, **ends)
        wanted = np.linalg.solve(np.eye(n - 1) + matrix, np.exp(found.x[1:-1]))
        assert found.y[1, 1:-1] == pytest.approx(wanted, rel=1e-11, abs=0)


def test_upwind_differences_on_a_mesh_are_the_classical_matrix():
    found = step("D(u) = u_xx/50 - (x - 0.3)*u_x + 1", 8, {"space": "upwind", "x_mesh": "(k/n)^2"})
    x, matrix = (np.arange(9) / 8) ** 2, np.eye(9)
    for i in range(1, 8):
        behind = np.array([-1, 1, 0]) / (x[i] - x[i - 1])
        ahead = np.array([0, -1, 1]) / (x[i + 1] - x[i])
        second = (ahead - behind) * 2 / (x[i + 1] - x[i - 1])
        matrix[i, i - 1 : i + 2] += (x[i] - 0.3) * (behind if x[i] > 0.3 else ahead) - second / 50
    assert found.y[1] == pytest.approx(np.linalg.solve(matrix, [0, *[1] * 7, 0]), abs=1e-13)


@pytest.mark.parametrize("space", ["upwind", "compact"])
@pytest.mark.parametrize(
    ("name", "ends", "keys"),
    [
        ("advection", ["neumann", "dirichlet"], {"precision": 30}),
        ("conservative", ["robin", "neumann"], {}),
        ("quasilinear", ["periodic"] * 2, {}),
        ("quasilinear", ["dirichlet", "robin"], {}),
        ("variable plate", ["robin", "dirichlet", "dirichlet", "neumann"], {"fixed": 3}),
    ],
)
def test_agreement_with_the_literal_solver(space, name, ends, keys):
    assert len(ends) == 2 * dimensions(FORMS[name])
    config = {"alpha": 0.6, "scheme": "L1", "n": 3, "fixed": 7, "space": space} | keys
    config["equation"] = equation(FORMS[name], ends)
    assert gap_of(fracl1.solve(config), config) < (1e-25 if "precision" in keys else 1e-11)


@pytest.mark.parametrize(("space", "degree"), [("central", 2), ("compact", 4)])
def test_formulas_on_a_mesh_have_all_the_digits(space, degree):
    keys = {"space": space, "x_mesh": "sin(pi*k/(2*n))", "precision": 40}
    found = solve("D(u) = u_xx - x*u_x", 7, keys, exact=f"t*(1 + x)^{degree}", left="neumann")
    assert abs(found.y - found.exact).max() < 1e-34


def test_upwinding_opens_a_rarefaction_and_moves_a_shock():
    keys = {"alpha": 1, "n": 40, "space": "upwind"}
    data = {"x_start": -1, "t_end": 0.5, "left": "none", "right": "none"}
    fan = solve("D(u) + dx(u^2/2) = 0", 101, keys, initial="sign(x)", **data)
    assert abs(fan.y[-1] - np.clip(2 * fan.x, -1, 1)).mean() < 0.04
    data |= {"left": 1.5, "right": -0.5, "initial": "1/2 - sign(x)"}
    shock = solve("D(u) + dx(u^2/2) = 0", 101, keys, **data)
    assert abs(shock.y[-1] - (0.5 - np.sign(shock.x - 0.25))).mean() < 0.03
    assert (np.diff(shock.y) < 1e-12).all()


@pytest.mark.parametrize(
    ("form", "space", "ends"),
    [
        ("laplace(u^3 - u - u_xx/50)", "central", given(1, 3, value=0)),
        ("dx(u_x/100 - (1 - 2*x)*u)", "upwind", "u_x/100 - (1 - 2*x)*u = 0"),
    ],
)
def test_mass_is_kept_on_a_mesh(form, space, ends):
    keys = {"space": space, "x_mesh": STRETCHED}
    found = solve(
        f"D(u) = {form}", 16, keys, initial="cos(3*x)/2", t_end=1e-4, left=ends, right=ends
    )
    masses = (found.y[:, 1:] + found.y[:, :-1]) @ np.diff(found.x)
    assert np.ptp(masses) < 1e-12 < 1e-3 < abs(found.y[-1] - found.y[0]).max()


@pytest.mark.parametrize("form", ["(x - 2)*D(u) = u_x", "(2 - x)*D(u) = -u_x"])
def test_the_flow_follows_the_sign_of_the_derivative_in_time(form):
    written, plain = (
        solve(one, 8, {"space": "upwind"}, left="t") for one in (form, "D(u) = u_x/(x - 2)")
    )
    assert written.y == pytest.approx(plain.y, abs=1e-13)
