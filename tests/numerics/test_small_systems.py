"""The quick ways of holding a small state solve each step as well as more digits do."""

import numpy as np
import pytest

import fracl1


def relative_errors(config):
    """Of each unknown in double precision, beside its own size."""
    rough, fine = (fracl1.solve(config | {"precision": one}).y for one in ("double", 25))
    return abs(rough - fine.astype(float)).max(axis=0) / abs(rough).max(axis=0)


@pytest.mark.parametrize("scheme", ["L2-1sigma", "PI-trapezoid"])
@pytest.mark.parametrize(
    ("form", "initial"),
    [
        (["D(u) = -u/20", "D(v) = 1e-10*cos(t) - 1e10*v^2"], {"u": 1e6, "v": 1e-10}),
        (["D(S) = -S*I", "D(I) = S*I - I/5", "D(R) = I/5"], {"S": 0.99, "I": 0.01, "R": 0}),
        (["D(u) = v - u^2", "D(v) = -u*v"], {"u": 1, "v": 1e-300}),
    ],
    ids=["far apart in scale", "starting from zero", "all but zero"],
)
def test_each_unknown_converges_to_its_own_rounding(scheme, form, initial):
    data = {"form": form, "initial": initial, "t_end": 3}
    errors = relative_errors({"alpha": 0.9, "scheme": scheme, "n": 60, "equation": data})
    assert np.all(errors < 5e-14)


@pytest.mark.parametrize(
    "keys",
    [
        {"grading": 12, "equation": {"form": "D(y) = 1 - y^2 + t^3", "initial": 1}},
        {"equation": {"form": "D(y) = 1e9*heaviside(0.3 - t)*(1 - y^2) + 1e-5", "initial": 1}},
    ],
    ids=["steps that grow", "stiffness that ends"],
)
def test_an_old_slope_does_not_freeze_the_solution(keys):
    assert relative_errors({"alpha": 0.9, "scheme": "L1", "n": 60, **keys}) < 1e-14


def test_a_lagged_term_outside_its_domain_is_named():
    data = {"form": "D(y) = -10*sqrt(y)", "initial": 0.01}
    config = {"alpha": 0.5, "scheme": "L1", "n": 5, "nonlinear": "lagged", "equation": data}
    with pytest.raises(fracl1.ComputationError, match=r"sqrt.* is not a finite real number"):
        fracl1.solve(config)
