"""Ends that follow the equation, and the warnings on ends and flow. No source here is derived."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc, erfcx

import fracl1

SPACES = ["central", "compact", "fem"]


def config(form, *, alpha=0.5, n=20, cells=32, keys=(), **equation):
    top = {"alpha": alpha, "scheme": "L1", "n": [n], "fixed": cells, **dict(keys)}
    return {**top, "equation": {"form": form, **equation}}


def solve(form, space="central", **keys):
    return fracl1.solve(config(form, **keys), {"space": space})


def warned(form, **keys):
    return " ".join(solve(form, **keys).warnings)


@pytest.mark.parametrize("space", SPACES)
def test_an_unknown_without_derivatives_in_space_gets_no_condition(space):
    form = ["D(u) = u_xx + u - u^3 - v", "D(v) = (u - v)/2"]
    ends = {side: {"u": "neumann"} for side in ("left", "right")}
    found = solve(form, space, n=40, cells=80, initial={"u": "cos(pi*x)", "v": 1}, **ends)
    assert found.y[-1, 0, 1] == pytest.approx(0.3516, abs=1e-4)
    assert not found.warnings


def test_it_relaxes_on_all_sides_of_a_rectangle():
    form, keys = ["D(u) = u_xx + u_yy + v", "D(v) = -v"], {"grading": 3}
    found = solve(form, n=100, cells=4, keys=keys, initial={"v": "1 + x + y"})
    expected = erfcx(1) * (1 + found.x[:, None] + found.y_nodes)
    assert found.y[-1, ..., 1] == pytest.approx(expected, rel=1e-3, abs=0)


def transported(x):
    """D^½ u + u_x = 0 with u(0, t) = t at t = 1: the step response is erfc(x/2√t)."""
    return quad(lambda t: erfc(x / 2 / math.sqrt(t)), 0, 1)[0]


@pytest.mark.parametrize("space", ["central", "fem"])
@pytest.mark.parametrize(
    ("form", "side"),
    [("D(u) + u_x = 0", "left"), ("D(u) = dx(u)", "right"), ("-2*D(u) = 2*u_x", "left")],
)
def test_the_outflow_gets_no_condition(form, side, space):
    found = solve(form, space, n=200, **{side: "t"})
    expected = [transported(abs(x - (side == "right"))) for x in found.x]
    assert found.y[-1] == pytest.approx(expected, abs=3e-4)
    assert not found.warnings


def test_the_outflow_has_its_known_value_and_none_says_the_same():
    keys = {"alpha": 0.8, "n": 2000, "cells": 200, "left": "t^2"}
    default, named = (solve("D(u) + u_x = 0", **keys, **end).y for end in ({}, {"right": "none"}))
    assert default[-1, -1] == pytest.approx(0.075, abs=5e-4)
    assert (default == named).all()


def test_an_outflow_in_the_plane_leaves_the_ends_of_the_diffusion_alone():
    found = solve("D(u) + u_y = u_xx", n=100, cells=16, y_end=0.25, bottom="t*sin(pi*x)")
    damped = np.array([math.exp(-(math.pi**2) * y) * transported(y) for y in found.y_nodes])
    assert found.y[-1] == pytest.approx(np.outer(np.sin(np.pi * found.x), damped), abs=4e-3)
    assert found.y[-1, 8, -1] != 0 == found.y[-1, 0, -1]


@pytest.mark.parametrize("space", ["central", "fem"])
def test_a_side_that_the_flow_crosses_both_ways_is_held_only_where_it_enters(space):
    square = {"x_start": -1, "y_start": -1, "initial": "(1 - x^2)*(1 - y^2)"}
    found = solve("D(u) - y*u_x + x*u_y = 0", space, n=4, cells=8, **square)
    left = found.y[-1, 0]
    assert (left[:4] == 0).all()
    assert (left[5:7] > 0).all()


@pytest.mark.parametrize("space", ["central", "fem"])
def test_a_side_where_the_diffusivity_vanishes_gets_no_condition(space):
    """x is a Legendre polynomial, so it decays as one mode."""
    keys = {"n": 100, "keys": {"grading": 3}, "x_start": -1, "initial": "x"}
    found = solve("D(u) = dx((1 - x^2)*u_x)", space, **keys)
    assert found.y[-1] == pytest.approx(erfcx(2) * found.x, abs=5e-3)
    assert not found.warnings


@pytest.mark.parametrize(("space", "order"), [("central", 2), ("compact", 4), ("fem", 2)])
def test_one_sided_second_differences_keep_the_order(space, order):
    """u stays exp(x), so that v = t·exp(x), which L1 has exactly."""
    form = ["D(u) = u_xx - exp(x)", "D(v) = u_xx*t^(1/2)/gamma(3/2)"]
    data = {"initial": {"u": "exp(x)"}, "left": {"u": 1}, "right": {"u": "e"}}
    found = [solve(form, space, n=4, cells=cells, **data) for cells in (16, 32)]
    coarse, fine = (abs(one.y[-1, :, 1] - np.exp(one.x)).max() for one in found)
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.2)


def test_a_wave_equation_as_a_system_takes_its_conditions_on_u():
    """Two derivatives of order ½ make one of order 1, as long as D^½ u starts from 0."""
    keys = {"n": 400, "t_end": 0.1, "initial": {"u": "sin(pi*x)"}}
    found = solve(["D(u) = v", "D(v) = u_xx"], **keys)
    assert found.y[-1, 16, 0] == pytest.approx(math.exp(-(math.pi**2) / 10), abs=3e-3)
    assert not found.y[:, [0, -1], 0][1:].any()


def test_a_speed_that_depends_on_the_solution_is_read_from_the_data():
    rising, falling = (solve("D(u) + u*u_x = 0", source=sign) for sign in (1, -1))
    assert rising.y[-1, 0] == 0 < 0.9 < rising.y[-1, -1]
    assert falling.y[-1] == pytest.approx(-rising.y[-1, ::-1], abs=1e-9)


@pytest.mark.parametrize(
    ("form", "data", "said"),
    [
        ("D(u) + u_x = 0", {"left": "t", "right": 0}, 'write right = "none"'),
        ("D(u) + u_x = 0", {"left": "none", "initial": "x"}, "the flow enters at the left"),
        ("D(u) + (1 - 2*t)*u_x = 0", {"initial": "sin(pi*x)"}, "the flow enters at the right"),
        (["D(u) = v_x", "D(v) = u_x"], {"initial": {"u": "sin(pi*x)"}}, "take 1 condition"),
        (["D(u) = u_xx", "D(v) = u - v"], {"left": "t"}, 'left = { v = "none" }'),
        ("D(u) = u_xx", {"right": "none", "left": "t"}, "of second order in x"),
        ("D(u) = u_xx", {"initial": 1}, "u = 1 and the boundary data 0 (by default)"),
    ],
)
def test_ends_that_do_not_fit_are_named(form, data, said):
    assert said in warned(form, **data)


def test_a_system_of_first_order_takes_as_many_conditions_as_enter():
    data = {"initial": {"u": "sin(pi*x)"}, "left": {"u": 0}, "right": {"u": 0}}
    found = solve(["D(u) = v_x", "D(v) = u_x"], n=400, t_end=0.1, **data)
    assert found.y[-1, 16, 0] == pytest.approx(math.exp(-(math.pi**2) / 10), abs=3e-3)
    assert not found.warnings


def test_a_condition_at_the_outflow_fails_a_check():
    study = config("D(u) + u_x = 0", left="t^2", right=0) | {"n": [10, 20, 40], "remedies": False}
    verdicts = fracl1.check(study | {"expect": {"order": "theory"}}).verdicts
    assert any((one.quantity, one.status) == ("ends", "fail") for one in verdicts)


BURGERS = {"alpha": 0.8, "n": 32, "initial": "-sin(pi*x)", "x_start": -1}


def test_an_unresolved_flow_is_warned_of_until_the_advised_grid():
    form = "D(u) + u*u_x = 0.01/pi*u_xx"
    said = warned(form, **BURGERS)
    assert "the grid does not resolve the flow" in said
    resolved = solve(form, cells=int(said.partition("on about ")[2].split()[0]), **BURGERS)
    assert not resolved.warnings
    assert abs(resolved.y).max() <= 1
    layer = config("D(u) + u_x = u_xx/200", cells=8, source=1)
    [table] = fracl1.run(layer | {"n": [8, 16], "remedies": False}).tables
    assert any(one.is_warning and "Péclet" in one.message for one in table.diagnoses)


def test_a_high_peclet_number_alone_is_no_cause_for_a_warning():
    pulse = {"initial": "exp(-200*(x - 0.3)^2)", "t_end": 0.1}
    assert "the flow" not in warned("D(u) + u_x = u_xx/1000", alpha=0.99, cells=100, **pulse)


@pytest.mark.parametrize("scheme", ["L1", "L2-1sigma", "PI-trapezoid", "BDF2"])
def test_compact_differences_keep_their_order_on_data_that_disagree(scheme):
    keys = {"n": 8, "keys": {"scheme": scheme}, "initial": 1}
    found = [solve("D(u) = u_xx", "compact", cells=8 * k, **keys).y[:, ::k] for k in (1, 2, 4)]
    coarse, fine = abs(np.diff(found, axis=0)[:, -1]).max(axis=1)
    assert math.log2(coarse / fine) == pytest.approx(4, abs=0.05)
    assert (found[0][0, 1:-1] == 1).all()


def test_data_that_disagree_are_named_where_they_cost_order():
    study = config("D(u) = u_xx", initial=1) | {"n": [10, 20, 40], "remedies": False}
    [table] = fracl1.run(study).tables
    assert any(one.is_warning and "boundary data 0" in one.message for one in table.diagnoses)


def test_none_takes_no_value():
    with pytest.raises(fracl1.InputError, match='write right = "none"'):
        solve("D(u) + u_x = 0", right={"none": 1})
