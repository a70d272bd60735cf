import literal
import numpy as np
import pytest
from conftest import ROOT, study
from literal import mp

import fracl1

L1_WEIGHT = "(k+1)^(1-alpha) - 2*k^(1-alpha) + (k-1)^(1-alpha)"


@pytest.mark.parametrize("alpha", ["0.001", "0.3", "0.5", "0.999"])
@pytest.mark.parametrize("scheme", ["L1", "ML1", "CML1", "GL", "BDF2"])
def test_full_relative_accuracy_at_every_k(scheme, alpha):
    weights = fracl1.weights(alpha, 100_001, scheme)
    scale = mp.gamma(2 - mp.mpf(alpha)) if "L1" in scheme else 1
    for k in (0, 1, 2, 3, 23, 24, 25, 200, *[4096, 100_000] * (scheme != "BDF2")):
        expected = literal.weight(scheme, mp.mpf(alpha), k) * scale
        assert weights[k] == pytest.approx(float(expected), rel=1e-14, abs=0)


@pytest.mark.parametrize("n", [2, 3, 7, 60])
@pytest.mark.parametrize("scheme", ["L1", "ML1", "L1-2", "L2-1sigma"])
def test_listed_weights_are_the_coefficients_of_each_value(scheme, n):
    alpha, t = mp.mpf("0.4"), literal.mesh(n, n)
    weights = fracl1.weights(0.4, n, scheme, precision=35)
    for k, weight in enumerate(weights):
        unit = [int(j == n - k) for j in range(n + 1)]
        expected = literal.derivative(scheme, alpha, t, unit) * mp.gamma(2 - alpha)
        assert abs(mp.mpf(str(weight)) - expected) < 1e-33


def test_zeta_below_one():
    change = fracl1.weights(0.5, 5, "L1")[0] - fracl1.weights(0.5, 5, "ML1")[0]
    assert change == pytest.approx(-0.20788622497735457, rel=1e-15)


@pytest.mark.parametrize(("precision", "n"), [("double", 100_000), (30, 300)])
def test_a_defined_weight_formula_does_not_cancel(precision, n):
    mine = fracl1.define_scheme("mine", L1_WEIGHT, first=[1])
    defined, built_in = (fracl1.weights(0.3, n, one, precision=precision) for one in (mine, "L1"))
    assert max(abs(defined / built_in - 1)[:-1]) < (1e-14 if precision == "double" else 1e-28)


@pytest.mark.parametrize(
    "problem",
    [
        study("derivative", function="exp(t)"),
        study("relaxation", exact="t^2", n=[700, 1400]),
        study("relaxation", source=1, taylor=2, start="hold"),
        study("subdiffusion", exact="t^2*exp(x)", refine="both"),
        study("ode", rhs="-y^2", exact="1 + t^2"),
    ],
)
def test_a_defined_scheme_works_wherever_a_built_in_does(problem):
    mine = fracl1.define_scheme("mine", L1_WEIGHT, first=[1], scale="1/gamma(2 - alpha)")
    defined, built_in = (fracl1.run(problem | {"scheme": one}).rows[-1] for one in (mine, "L1"))
    assert defined.error == pytest.approx(built_in.error, rel=1e-8)


def test_four_point_check_value():
    row = fracl1.run(ROOT / "configs/examples/four-point.toml").rows[-1]
    assert (row.n, f"{row.error:.2e}", f"{row.order:.3f}") == (1280, "1.30e-10", "3.489")


def test_l1_on_a_square():
    derivative = fracl1.caputo_derivative(np.linspace(0, 1, 5) ** 2, 0.5, t_end=1)
    assert derivative[-1] == pytest.approx(1.4517343758521089, rel=1e-15)


@pytest.mark.parametrize("scheme", literal.UNIFORM)
def test_every_scheme_gives_caputo_and_not_riemann_liouville(scheme):
    samples = np.linspace(0, 1, 4097) ** 2 - 1
    derivative = fracl1.caputo_derivative(samples, 0.5, h=1 / 4096, scheme=scheme)
    assert derivative[-1] == pytest.approx(1.5045055561273501, abs=2e-4)


@pytest.mark.parametrize("scheme", ["L1", "GL", "L1-2", "L2-1sigma", "BDF2"])
def test_whole_grid_derivative(scheme):
    t = literal.mesh(700, 2)
    samples = [mp.cos(3 * point) for point in t]
    derivative = fracl1.caputo_derivative(np.array(samples, float), 0.3, t_end=2, scheme=scheme)
    for m in (1, 2, 350, 700):
        expected = literal.derivative(scheme, mp.mpf("0.3"), t, samples[: m + 1])
        assert derivative[m] == pytest.approx(float(expected), abs=1e-13)
