"""The converged solution with every operator in time. No source here is derived."""

import math

import mpmath as mp
import numpy as np
import pytest
from known_solutions import converged
from test_converged import final, inverted


def relaxed(symbol):
    """The transform of u, where u(0) = 1 and an operator with this symbol makes -u of it."""
    return lambda s: symbol(s) / s / (symbol(s) + 1)


def forced(symbol):
    """Likewise where u(0) = 0, and the operator makes t - u of it."""
    return lambda s: 1 / s**2 / (symbol(s) + 1)


HALF = mp.mpf(1) / 2
FORCED = {"form": "D(u, 0.5) = t - u", "initial": 0}
TRANSFORMS = {
    "integral": ({"form": "u' = -I(u, 0.5)"}, lambda s: 1 / (s + s**-HALF)),
    "convolution": (
        {"form": "u' = -conv(exp(-t)/sqrt(pi*t), u)"},
        lambda s: 1 / (s + (s + 1) ** -HALF),
    ),
    "riemann-liouville": ({"form": "u' = -RL(u, 0.5)"}, relaxed(lambda s: s**HALF)),
    "distributed": (
        {"form": "integral(D(u, a), a, 0, 1) = -u"},
        relaxed(lambda s: (s - 1) / mp.log(s)),
    ),
    "caputo-fabrizio": (
        FORCED | {"operator": "caputo-fabrizio"},
        forced(lambda s: 2 * s / (s + 1)),
    ),
    "atangana-baleanu": (
        FORCED | {"operator": "atangana-baleanu"},
        forced(lambda s: 2 * s**HALF / (s**HALF + 1)),
    ),
    "tempered": (
        {"form": "D(u, 0.5) = -u", "operator": {"tempered": 2}},
        lambda s: relaxed(mp.sqrt)(s + 2),
    ),
    "constraint": ({"form": ["D(u, 0.5) = -v", "v + v^3 = u + u^3"]}, relaxed(mp.sqrt)),
    "old": ({"form": "D(u, 0.5) = -old(u)"}, relaxed(mp.sqrt)),
    "coefficient": ({"form": "(1 + u^2)*D(u, 0.5) = -u - u^3"}, relaxed(mp.sqrt)),
    "above one": (
        {"form": "exp(t)*D(u, 1.5) = -exp(t)*u", "initial": [1, 0]},
        relaxed(lambda s: s ** (3 * HALF)),
    ),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_an_operator_against_a_laplace_inversion(name):
    equation, transform = TRANSFORMS[name]
    accuracy = 1e-7 if name == "above one" else 1e-10
    result = converged({"initial": 1, "t_end": 2} | equation, accuracy)
    assert not result.shortfall
    assert final(result)[0] == pytest.approx(inverted(transform, 2), abs=accuracy)


@pytest.mark.parametrize(("psi", "t_end"), [("log(1 + t)", 5), ("t^2*log(6)", 1)])
def test_psi_is_a_change_of_time(psi, t_end):
    equation = {"form": "D(u, 0.5) = -u", "operator": {"psi": psi}, "initial": 1}
    result = converged(equation | {"t_end": t_end})
    assert not result.shortfall
    assert final(result)[0] == pytest.approx(6 * math.erfc(math.log(6) ** 0.5), abs=1e-10)


def test_a_variable_order():
    source = "gamma(1.5)/gamma(1.5 - t/2)*t^(0.5 - t/2) + (1 + sqrt(t))^2"
    result = converged({"form": "D(u, t/2) = -u^2", "source": source, "initial": 1, "t_end": 2})
    times = np.array([1e-9, 0.3, 2])
    assert not result.shortfall
    assert result.at(times)[:, 0] == pytest.approx(1 + times**0.5, abs=2e-10)


@pytest.mark.parametrize("delay", [0.7, 0.05])
def test_a_delay_against_the_method_of_steps(delay):
    result = converged({"form": f"D(u, 0.6) = -u(t - {delay})", "initial": 1, "t_end": 2})
    terms = [
        (-1) ** (k + 1) * (2 - k * delay) ** (0.6 * (k + 1)) / math.gamma(0.6 * (k + 1) + 1)
        for k in range(math.ceil(2 / delay))
    ]
    assert not result.shortfall
    assert final(result)[0] == pytest.approx(1 + math.fsum(terms), abs=1e-10)


def test_the_rayleigh_stokes_equation_on_a_sine_mode():
    equation = {"form": "u_t = u_xx + RL(u_xx, 0.5)", "initial": "sin(pi*x)", "t_end": 0.2}
    result, rate = converged(equation, 1e-8, 6), (12 * math.sin(math.pi / 12)) ** 2
    wanted = inverted(lambda s: 1 / (s + rate * (1 + s**HALF)), 0.2)
    assert not result.shortfall
    assert final(result)[0, 3] == pytest.approx(wanted, abs=1e-8)
