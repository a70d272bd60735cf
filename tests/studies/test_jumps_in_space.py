"""Derivatives that meet a jump, a kink or a seam. Only the last tests derive a source."""

import random

import numpy as np
import pytest

import fracl1

BOTH = ["central", "fem"]


def solve(form, space="central", *, n=6, cells=64, keys=(), **equation):
    top = {"alpha": 0.5, "scheme": "L1", "n": [n], "fixed": cells, "space": space, **dict(keys)}
    return fracl1.solve({**top, "equation": {"form": form, **equation}})


def masses(solution):
    values = solution.y
    while values.ndim > 1:
        values = (values[..., 1:] + values[..., :-1]).mean(axis=-1) / 2
    return values


def coefficient(rng, *, rough):
    """Positive, with a jump or a kink on a node of every grid."""
    smooth = f"{rng.uniform(1, 2):.2f} + sin({rng.randint(1, 4)}*x + t)/2"
    at, size = f"x - {rng.randint(2, 6)}/8", f"{rng.uniform(1, 3):.2f}"
    shapes = [f"heaviside({at})", f"(1 + sign({at}))", f"abs({at})", f"max({at}, 0)"]
    return f"({smooth} + {size}*{rng.choice(shapes)})" if rough else f"({smooth})"


@pytest.mark.parametrize("space", BOTH)
@pytest.mark.parametrize(
    "right",
    [
        "u_xx + dx(heaviside(x - 1/2))",
        "dx(u_x + sign(2*x - 1)/2)",
        "dxx(u + abs(x - 1/2)/2)",
        "u_xx + dx((x - 1/2)/abs(2*x - 1))",
    ],
)
def test_a_point_source_is_kept(right, space):
    found = solve(f"D(u) = {right}", space, n=100, keys={"grading": 2}, initial="sin(pi*x)")
    assert found.y[-1, 32] == pytest.approx(0.2952, abs=1e-4)


@pytest.mark.parametrize("space", BOTH)
def test_a_jump_in_the_drift_keeps_the_mass(space):
    data = {"initial": "exp(-x^2)", "x_start": -8, "x_end": 8}
    found = solve("D(u) = dx(sign(x)*u) + u_xx", space, n=40, cells=512, **data)
    assert found.y[-1, 256] == pytest.approx(1.025, abs=1e-3)
    # On half the line, the step lies on the side, and the side lets nothing through.
    half = data | {"x_start": 0, "left": {"robin": -1}}
    right = solve("D(u) = dx(sign(x)*u + u_x)", space, n=40, cells=256, **half)
    assert right.y[-1] == pytest.approx(found.y[-1, 256:], abs=1e-3)


def test_a_jump_under_two_derivatives_is_differenced_or_refused():
    form = "D(u) = dxx((1 + 9*heaviside(x - 1/2))*u)"
    assert solve(form, n=40, left=1).y[-1, 24] == pytest.approx(0.597, abs=1e-3)
    closed = solve(form, initial=1, left="neumann", right="neumann")
    assert masses(closed) == pytest.approx(1, abs=1e-12)
    assert closed.y[-1, 0] > 5 * closed.y[-1, -1]
    with pytest.raises(fracl1.InputError, match=r'jumps at x = 0\.5.*use "central"'):
        solve(form, "fem", left=1)


@pytest.mark.parametrize("space", BOTH)
def test_a_delta_potential_has_its_bound_state(space):
    """exp(-|x|) is steady, since its second derivative is itself less 2δ."""
    data = {"initial": "exp(-abs(x))", "x_start": -1, "left": "1/e", "right": "1/e"}
    found = solve("D(u) = u_xx - u + dx(sign(x))*u", space, **data)
    assert found.y[-1] == pytest.approx(np.exp(-abs(found.x)), abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_flux_and_its_expansion_give_one_solution(seed):
    rng = random.Random(seed)
    a, b, at = rng.randint(1, 3), rng.randint(1, 3), rng.randint(2, 6) / 8
    k, slope = f"(1 + {a}*abs(x - {at}) + u^2)", f"({a}*sign(x - {at}) + 2*u*u_x)"
    flux = f"D(u) = dx({k}*u_x + sin({b}*x)*u)"
    expansion = f"D(u) = {k}*u_xx + {slope}*u_x + sin({b}*x)*u_x + {b}*cos({b}*x)*u"
    data = {"initial": "x", "right": rng.choice([1, {"neumann": 1}]), "source": 3}

    def gap(cells):
        first, second = (solve(f, BOTH[seed % 2], cells=cells, **data).y for f in (flux, expansion))
        return abs(first - second).max()

    assert gap(64) < gap(16) / 8 + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_two_space_methods_approach_one_limit_on_rough_coefficients(seed):
    rng = random.Random(seed)
    k, b, source = (coefficient(rng, rough=True) for _ in range(3))
    form = f"D(u) = dx({k}*u_x) + dx({b}*u) + dx({source})"
    ends = rng.choice([{"periodic": True}, {"left": "neumann"}, {"right": {"robin": 2}}])

    def gap(cells):
        first, second = (solve(form, s, cells=cells, initial="sin(pi*x)", **ends).y for s in BOTH)
        return abs(first[-1] - second[-1]).max()

    assert gap(128) < min(gap(32) / 8, 1e-3)


@pytest.mark.parametrize("space", BOTH)
@pytest.mark.parametrize("seed", range(4))
def test_a_conservative_form_keeps_its_mass(seed, space):
    rng = random.Random(seed)
    k, b = (coefficient(rng, rough=rng.random() < 0.7) for _ in range(2))
    closed = {"left": "neumann", "right": "neumann"}
    for right, ends in (
        (f"dx({k}*u_x) + dx({b}*u) + dx({b})", {"periodic": True}),
        (f"dx({k}*(1 + u^2)*u_x) + dx(x*u^2)/4", {"periodic": True}),
        (f"dx({k}*u_x + x*(1 - x)*{b}*u)", closed),
    ):
        found = solve(
            f"D(u) = {right}", space, n=3, cells=24, t_end=0.01, initial="1 + sin(2*pi*x)", **ends
        )
        assert masses(found) == pytest.approx(masses(found)[0], abs=1e-10)
        assert np.ptp(found.y[-1]) > 0.01


@pytest.mark.parametrize("space", BOTH)
def test_a_drift_that_jumps_on_a_circle_and_at_a_seam_keeps_the_mass(space):
    disc = "heaviside(1/9 - (x - 1/2)^2 - (y - 1/2)^2)"
    form = f"D(u) = laplace(u) + dx({disc}*u) + dy(y*u)"
    found = solve(form, space, n=3, cells=12, initial=1, periodic=True)
    assert masses(found) == pytest.approx(1, abs=1e-12)
    assert np.ptp(found.y[-1], axis=0).max() > 0.1


def test_a_point_source_goes_with_more_digits_and_a_corrected_start():
    form, keys = "D(u) = u_xx + dx((1 + t)*heaviside(x - 1/2))", {"scheme": "BDF3"}
    keys |= {"start": "corrected"}
    coarse, middle, fine = (solve(form, n=n, cells=4, keys=keys).y[-1, 2] for n in (20, 40, 80))
    assert (coarse - middle) / (middle - fine) == pytest.approx(8, rel=0.15, abs=0)
    long = solve(form, n=20, cells=4, keys=keys | {"precision": 30})
    assert float(long.y[-1, 2]) == pytest.approx(coarse, abs=1e-13)


@pytest.mark.parametrize(
    ("right", "space", "data", "said"),
    [
        ("u_xx + dx(heaviside(x - 1/2))", "compact", {}, '"central" or "fem"'),
        ("u_xx + dx(heaviside(u - 1/2))", "compact", {}, '"central" or "fem"'),
        ("u_xx + dx(heaviside(1e-5 - abs(x - 0.3)))", "compact", {}, "jump at x = 0.29999"),
        ("u_xx + dy(sign(1e-8 - (x - 0.3)^2 - (y - 0.6)^2))", "compact", {}, "jump along y"),
        ("u_xx + dx(x)*u", "compact", {"periodic": True}, "periodic ends in x meet"),
        ("(1 + x)*u_xx", "fem", {"periodic": True}, "no weak form"),
        ("u_xx + dx(sign(x - 1/2))^2", "central", {}, "delta function"),
        ("u_xx + dx(sign(x - 1/2))*u_x", "central", {}, "dx(k*dx(u))"),
        ("u_xx + dx(sign(x - 1/2))*heaviside(2*x - 1)", "fem", {}, "delta function"),
        ("dx((2 + sign(x - 0.3))*u_x)", "central", {"exact": "t*exp(x)"}, "coefficient jumps at"),
        ("dx(x*u) + u_xx", "fem", {"exact": "t", "periodic": True}, "coefficient jumps where"),
        ("u_xx", "central", {"exact": "t*abs(x - 0.3)"}, "dx(heaviside(x - 0.3))"),
        ("u_xx", "central", {"initial": "x", "periodic": True, "keys": {"taylor": 1}}, "periodic"),
    ],
)
def test_what_cannot_be_taken_is_refused_with_what_works(right, space, data, said):
    with pytest.raises(fracl1.InputError) as refusal:
        solve(f"D(u) = {right}", space, **data)
    assert said in str(refusal.value)


def test_a_step_function_that_does_not_jump_is_no_obstacle():
    form = "D(u) = u_xx + dx(max(x - 1/2, 0)^3) + dx(heaviside(x - 2))*u"
    plain = solve("D(u) = u_xx", "compact", source="3*max(x - 1/2, 0)^2")
    assert solve(form, "compact").y == pytest.approx(plain.y, abs=1e-14)


@pytest.mark.parametrize("space", BOTH)
@pytest.mark.parametrize(
    ("right", "exact"),
    [
        ("dx((1 + heaviside(x))*u_x)", "t*sin(x)*(1 - heaviside(x)/2)"),
        ("u_xx + t*dx(heaviside(x))", "t*(sin(x) - max(x, 0))"),
    ],
)
def test_a_source_is_derived_where_the_jumps_of_a_flux_cancel(right, exact, space):
    found = solve(f"D(u) = {right}", space, exact=exact, x_start=-1)
    assert found.y == pytest.approx(found.exact, abs=2e-5)
