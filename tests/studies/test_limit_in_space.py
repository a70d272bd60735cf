"""The solution of the PDE itself, the error of a grid, and grids that share no nodes."""

import numpy as np
import pytest
from scipy.special import erfcx

import fracl1

HEAT = {"form": "D(u) = u_xx", "initial": "sin(pi*x)"}


def mode(k, t, x):
    """For the order 1/2, whose Mittag-Leffler function is erfcx."""
    return erfcx((k * np.pi) ** 2 * np.sqrt(t)) * np.sin(k * np.pi * x)


def test_a_bare_solve_is_converged_in_space_too():
    found = fracl1.solve({"alpha": 0.5, "n": 4, "accuracy": 1e-9, "equation": HEAT})
    assert found.warnings == ()
    assert "Chebyshev" in found.dense.limit.method
    assert abs(found.y - mode(1, found.t[:, None], found.x)).max() <= found.error_estimate < 1e-9
    assert found.at(0.3, 0.123) == pytest.approx(mode(1, 0.3, 0.123), abs=1e-9)


def test_rough_data_falls_back_and_owns_up_to_its_error():
    equation = HEAT | {"initial": "min(x, 1 - x)"}
    found = fracl1.solve({"alpha": 0.5, "n": 2, "accuracy": 1e-5, "equation": equation})
    k = np.arange(1, 4000)[:, None]
    series = (4 * np.sin(k * np.pi / 2) / (k * np.pi) ** 2 * mode(k, 1, found.x)).sum(axis=0)
    assert "extrapolated" in found.dense.limit.method
    assert abs(found.y[-1] - series).max() / 0.5 <= found.error_estimate < 1e-5


def test_a_peak_between_the_nodes_of_coarse_grids_is_not_missed():
    equation = {"form": "D(u) = u_xx", "initial": "sin(pi*x)", "source": "exp(-(400*(x - 0.53))^2)"}
    config = {"alpha": 0.5, "scheme": "L1", "refine": "space", "fixed": 2, "n": [1000, 2000]}
    rows = fracl1.run(config | {"equation": equation, "error": {"reference": "converged"}}).rows
    assert rows[-1].order == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("x_start", "is_coarse"), [(0.001, True), (0.5, False)])
def test_a_solve_warns_of_a_grid_that_errs_by_over_a_percent(x_start, is_coarse):
    ring = {"form": "D(T) = T_xx + T_x/x", "x_start": x_start, "left": 1, "right": "neumann"}
    config = {"alpha": 0.9, "scheme": "L1", "n": 6, "equation": ring | {"initial": 0, "t_end": 10}}
    warnings = fracl1.solve(config).warnings
    assert any("50 steps in space leave an error" in one for one in warnings) == is_coarse


@pytest.mark.parametrize("space", ["central", "spline", "chebyshev"])
def test_successive_grids_need_no_shared_nodes(space):
    config = {"alpha": 0.5, "scheme": "L1", "refine": "space", "fixed": 2, "space": space}
    config |= {"equation": HEAT, "remedies": False}
    steps = [5, 8] if space == "chebyshev" else [13, 27]
    difference = fracl1.run(config | {"n": steps}).rows[-1].error
    true = fracl1.run(config | {"n": steps, "error": {"reference": "converged"}}).rows
    assert difference == pytest.approx(true[0].error - true[1].error, rel=0.02, abs=0)


def test_a_spectral_study_has_no_theory_and_a_semi_logarithmic_plot():
    config = {"alpha": 0.5, "scheme": "L1", "refine": "space", "fixed": 2, "n": [4, 6, 8]}
    equation = {"form": "D(u) = u_xx", "exact": "t*exp(sin(2*x))"}
    result = fracl1.run(config | {"space": "chebyshev", "equation": equation})
    assert result.tables[0].columns[0].theory is None
    [axes] = result.plot().axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")
    assert list(axes.get_xticks()) == [4, 6, 8]
