"""Operators in time together with the methods and meshes in space."""

import numpy as np
import pytest

import fracl1
from fracl1.equations.evolution import Evolution
from fracl1.errors import InputError


def messages(config):
    result = fracl1.run({"scheme": "L1", "n": [8, 16, 32], "remedies": False} | config)
    return " ".join(one.message for one in result.diagnoses)


def test_the_largest_error_is_placed_on_a_node_of_the_mesh():
    """The node nearest to the peak of the sine is (6/8)^3."""
    equation = {"form": "D(u, 0.5) = u_xx", "initial": "sin(pi*x)"}
    config = {"fixed": 8, "x_mesh": "(k/n)^3", "error": {"at": "all"}, "equation": equation}
    assert "on the first step at x = 0.422;" in messages(config)


def test_a_flux_beside_a_subtracted_sum_is_examined():
    equation = {
        "form": "u_t + D(u_x, 0.5) = dx((1 + x)*u_x)",
        "exact": "t*sin(2*pi*x + 1)",
        "periodic": True,
    }
    with pytest.raises(InputError, match="a coefficient jumps where the periodic ends"):
        fracl1.solve({"scheme": "L1", "n": 4, "fixed": 8, "equation": equation})


def test_a_shock_is_probed_on_coarser_grids_only(monkeypatch):
    grids, solve = [], Evolution.solve

    def recorded(self, method, grid, *others):
        grids.append((grid.time.steps, grid.space))
        return solve(self, method, grid, *others)

    monkeypatch.setattr(Evolution, "solve", recorded)
    equation = {"form": "u_t + dx(u^2/2) = 0", "initial": "sin(2*pi*x)", "periodic": True}
    config = {"scheme": "L1", "space": "upwind", "n": 20, "fixed": 16}
    solution = fracl1.solve(config | {"equation": equation | {"t_end": 0.3}})
    assert grids == [(20, 16), (20, 8), (20, 4)]
    assert "the 16 steps in space leave an error" in solution.warnings[0]


@pytest.mark.parametrize("space", ["compact", "fem", "chebyshev", "spline"])
@pytest.mark.parametrize(
    "form", ["u_t = RL({}, 0.4)", "D(u, 0.3 + t/2) = {} - u(t - 0.3)", "u_t = conv(exp(-t), {})"]
)
def test_a_sine_mode_follows_its_own_equation(form, space):
    config = {"scheme": "L1", "n": 8}
    size = fracl1.solve(config | {"equation": {"form": form.format("-u"), "initial": 1}}).y[-1]
    equation = {"form": form.format("u_xx"), "initial": "sin(x)", "x_end": "pi"}
    solution = fracl1.solve(config | {"space": space, "fixed": 12, "equation": equation})
    allowed = {"compact": 2e-5, "chebyshev": 1e-11}.get(space, 4e-3)
    assert abs(solution.y[-1] - size * np.sin(solution.x)).max() < allowed


@pytest.mark.parametrize("factor", [1, 3])
def test_an_integral_of_the_past_does_not_turn_the_flow(factor):
    equation = {"form": f"u_t + u_x = {factor}*conv(exp(-20*t), u_x)", "exact": "t*exp(x)"}
    config = {"scheme": "L1", "space": "upwind", "n": 40, "fixed": 20}
    solution = fracl1.solve(config | {"equation": equation})
    error = abs(solution.y[-1] - np.exp(solution.x))
    # The value is given where the flow enters, and only there.
    assert error[0] < 1e-14 < error[-1] < 0.03


def test_an_integral_of_the_past_does_not_hide_a_jump():
    flux = "dx((1 + heaviside(x - 0.5))*u_x)"
    equation = {"form": f"u_t = {flux} - conv(exp(-2*t), {flux})", "exact": "t*sin(x)"}
    with pytest.raises(InputError, match="a coefficient jumps at x"):
        fracl1.solve({"scheme": "L1", "n": 4, "fixed": 8, "equation": equation})


@pytest.mark.parametrize("past", ["old(u_xx)", "u_xx(t - 0.25)"])
def test_a_spline_takes_a_second_derivative_of_the_past(past):
    equation = {"form": f"u_t = {past}/100", "initial": "x^2", "left": "t/50", "right": "1 + t/50"}
    config = {"scheme": "L1", "space": "spline", "n": 8, "fixed": 6}
    solution = fracl1.solve(config | {"equation": equation})
    assert abs(solution.y[-1] - solution.x**2 - 0.02).max() < 1e-13


def test_a_graded_mesh_is_advised_where_only_l1_takes_it():
    equation = {"form": "u_t = RL(-u, 0.4)", "initial": 1}
    advice = messages({"scheme": "BDF2", "remedies": True, "equation": equation})
    assert 'try scheme = "L1"' in advice


def test_upwinding_follows_a_delayed_speed():
    """The speed is -1 throughout, though the solution is positive."""
    data = {"initial": "2 + sin(2*pi*x)", "periodic": True, "t_end": 0.5}
    delayed = {"form": "u_t + u(t - 1)*u_x = 0", "history": -1}
    config = {"scheme": "L1", "space": "upwind", "n": 10, "fixed": 8}
    ours, plain = (
        fracl1.solve(config | {"equation": data | one}).y
        for one in (delayed, {"form": "u_t - u_x = 0"})
    )
    assert abs(ours - plain).max() < 1e-12


def test_meshes_that_share_no_nodes_are_compared_at_the_same_places():
    """Differences are exact for this solution, t^2*x, on any mesh."""
    equation = {"form": "D(u, 0.5) = u_xx", "source": "2*x*t^1.5/gamma(2.5)", "right": "t^2"}
    config = {"fixed": 4, "x_mesh": "(k/n)^log2(n)", "equation": equation | {"initial": 0}}
    assert "raise fixed" not in messages(config)
