"""Boundary conditions as equations: their meaning, their captions, and what is refused."""

import pytest

import fracl1

HEAT, BEAM, KDV = "D(u) = u_xx", "D(u) = -u_xxxx", "D(u) + u_xxx = 0"
CLAMPED = ["u = 0", "u_x = 0"]


def config(form, keys=(), **data):
    top = {"alpha": 0.5, "scheme": "L1", "n": 3, "fixed": 8, **dict(keys)}
    return top | {"equation": {"form": form, **data}}


@pytest.mark.parametrize(
    ("typed", "named"),
    [
        ("2u - 1 = t", "(1 + t)/2"),
        ("u_x = t", {"neumann": "-t"}),
        ("3*u = dx(u) + sin(t)", {"robin": 3, "value": "sin(t)"}),
        ("(2 + x)*u_x = 2*t*u", {"robin": "t"}),
    ],
)
def test_an_equation_means_what_its_word_does(typed, named):
    first, second = (
        fracl1.solve(config(HEAT, initial="cos(x)/2", left=one)).y for one in (typed, named)
    )
    assert first == pytest.approx(second, abs=1e-14)


def test_a_list_for_a_system_finds_each_unknown():
    forms, data = ["D(u) = u_xx", "D(v) = v_xx"], {"initial": {"u": "1 - x", "v": 0}}
    listed = fracl1.solve(config(forms, left=["v_x = v - u", "u_x = u - v"], **data))
    tabled = fracl1.solve(config(forms, left={"u": "u_x = u - v", "v": "v_x = v - u"}, **data))
    alone = fracl1.solve(config(HEAT, left="neumann", initial="1 - x"))
    assert (listed.y == tabled.y).all()
    assert listed.y.sum(axis=-1) == pytest.approx(alone.y, abs=1e-14)
    assert listed.y[..., 1].max() > 0.01


def test_captions_state_each_condition():
    data = {
        "exact": "t*exp(x)",
        "left": ["u_xx = exact", "u = t"],
        "right": ["u=exact", "u_xx=u^3"],
    }
    result = fracl1.run(config(BEAM, {"n": [2, 4], "remedies": False}, **data))
    assert (
        "u = t at x = 0; u_xx from the exact solution at x = 0; "
        "u from the exact solution at x = 1; u_xx = u^3 at x = 1."
    ) in " ".join(fracl1.render(result).split())


@pytest.mark.parametrize(
    ("form", "data", "message"),
    [
        (HEAT, {"left": CLAMPED}, "left: too many conditions: the equation is of order 2.*give 1"),
        (BEAM, {}, r"left: too few.*has 1 \(by default\); give 2.*periodic"),
        (BEAM, {"left": CLAMPED, "right": [*CLAMPED, "u_xx = 0"]}, "right: too many"),
        (KDV, {"left": CLAMPED}, "too many.*1 at the left and 2 at the right"),
        ("D(u) = u_xxx", {"right": CLAMPED}, "too few.*2 at the left and 1 at the right"),
        (HEAT, {"left": "u_xxx = 0"}, "cannot give u_xxx"),
        (BEAM, {"left": ["u_x = 0", "u_x = u"]}, "two conditions give u_x"),
        (HEAT, {"left": "u_x^2 = 1"}, "not linear in u_x; solve it"),
        (HEAT, {"left": "u_x = exact"}, "no equation.exact"),
        (HEAT, {"left": "u_t = 1"}, "no derivative in time"),
        (HEAT, {"left": "u_n = 1"}, "not along the normal"),
        (HEAT, {"left": "u_y = 1"}, "no direction y"),
        (HEAT, {"left": "x*u_x = 1"}, "says nothing of u"),
        (HEAT, {"left": []}, "as an equation"),
        (HEAT, {"left": ["u = 0", 1]}, "as an equation"),
        ("D(u) = u_xx + u_x/x", {"left": "u_x = 1"}, 'pole at x = 0.*left = "neumann"'),
    ],
)
def test_refusals(form, data, message):
    with pytest.raises(fracl1.InputError, match=message):
        fracl1.solve(config(form, **data))


def test_a_value_on_an_axis_draws_a_warning():
    def warnings(form):
        return " ".join(fracl1.solve(config(form, initial="x*(1 - x)")).warnings)

    assert "the left is an axis" in warnings("D(u) = u_xx + u_x/x")
    assert "axis" not in warnings("D(u) = u_xx + u_x/x - u/x^2")


def test_upwinding_is_named_for_wiggles_and_cures_them():
    form = "D(u) = u_xx/500 - u_x + 1"
    central, upwind = (fracl1.solve(config(form, {"space": one})) for one in ("central", "upwind"))
    assert any('space = "upwind"' in one for one in central.warnings)
    assert not any("oscillates" in one for one in upwind.warnings)


def test_a_hinged_beam_with_lower_terms():
    ends = {side: ["w = 0", "w_xx = 0"] for side in ("left", "right")}
    keys = {"alpha": 0.8, "n": 256, "grading": 2, "fixed": 200}
    found = fracl1.solve(config("D(w) = 1 - w + w_x + w_xx - w_xxxx", keys, **ends))
    assert found.y[-1, 100] == pytest.approx(0.01168486, abs=5e-7)
