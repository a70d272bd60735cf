"""A caption states every boundary condition in force."""

import pytest
from typeset import assert_fits

import fracl1


def run(form, **data):
    top = {"alpha": 0.5, "scheme": "L1", "n": [2, 4, 8], "fixed": 4}
    return fracl1.run(top | {"equation": {"form": form, **data}})


@pytest.mark.parametrize(
    ("form", "data", "conditions"),
    [
        ("D(u) = u_xx", {"initial": "x*(1 - x)"}, "u = 0 at x = 0, 1 (default)"),
        (
            "D(u) = u_xx",
            {"left": {"robin": 2, "value": "t"}, "right": "neumann", "x_end": "pi"},
            "-u_x + 2*u = t at x = 0 (Robin); u_x = 0 at x = pi (Neumann)",
        ),
        (
            "D(u) = Δu",
            {"periodic": "y", "left": "t"},
            "periodic in y; u = t at x = 0; u = 0 at x = 1 (default)",
        ),
        (
            "D(u) = u_xx",
            {"exact": "t^2*exp(x)", "left": lambda t: t**2},
            "u from a Python function at x = 0; u from the exact solution at x = 1 (default)",
        ),
        ("D(u) = -u_x", {"left": "t", "right": "none"}, "u = t at x = 0; none for u at x = 1"),
    ],
)
def test_conditions_are_stated_as_equations(form, data, conditions):
    assert f"Boundary conditions: {conditions}." in " ".join(
        fracl1.render(run(form, **data)).split()
    )


def test_they_are_typeset(folder):
    ends = {"left": {"θ_1": {"robin": "1 + t/4", "value": "max(t, 0.5)"}}, "top": "neumann"}
    result = run(["D^α θ_1 = Δθ_1 - v", "D^α v = θ_1"], **ends)
    assert r"\max(t, 0.5)$ at $x = 0$ (Robin)" in fracl1.render(result, "latex")
    assert_fits(result, folder)
