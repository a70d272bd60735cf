"""The scheme Radau against a literal solver, the classical methods and the theory of its order."""

import numpy as np
import pytest
from conftest import study
from literal import radau
from literal.numbers import gap
from literal.problems import FORMS, equation

import fracl1


@pytest.mark.parametrize(
    ("name", "ends", "keys"),
    [
        ("linear", [], {"alpha": 0.05, "stages": 8, "n": 3, "grading": 9}),
        ("nonlinear", [], {"alpha": 0.6, "stages": 2, "n": 24}),
        ("system", [], {"grading": 2.5}),
        ("multi-term system", [], {"stages": 4}),
        ("mixed system", [], {"stages": 1}),
        ("high order", [], {"stages": 5, "grading": 2}),
        ("heat", ["dirichlet"] * 2, {"alpha": 0.4, "fixed": 4}),
        ("reaction", ["robin", "dirichlet"], {"alpha": 0.7, "fixed": 4, "space": "compact"}),
        ("telegraph", ["neumann", "dirichlet"], {"fixed": 3, "space": "fem", "stages": 2}),
        ("coupled plate", ["periodic"] * 2 + ["dirichlet"] * 2, {"fixed": 3, "n": 3, "stages": 2}),
    ],
)
def test_against_the_literal_solver(name, ends, keys):
    config = {"scheme": "Radau", "n": 5, "equation": equation(FORMS[name], ends), **keys}
    assert gap(fracl1.solve(config).y, radau.solve(config)) < 1e-12


def test_at_the_order_one_it_is_radau_iia():
    """Its stability function is the Padé approximation of degree (2, 3) to the exponential."""
    config = study("ode", alpha=1, scheme="Radau", n=[4], rhs="-8*y", initial=1)
    z = -2
    factor = (1 + 2 * z / 5 + z**2 / 20) / (1 - 3 * z / 5 + 3 * z**2 / 20 - z**3 / 60)
    np.testing.assert_allclose(fracl1.solve(config).y, factor ** np.arange(5), rtol=1e-12)


@pytest.mark.parametrize(
    ("form", "stages", "n", "order"),
    [
        ("D(y, 0.5)", 1, 64, 1),
        ("D(y, 0.3)", 2, 64, 2.3),
        ("D(y, 0.5)", 3, 64, 3.5),
        ("D(y, 1)", 3, 16, 5),
        ("D(y, 1.9)", 2, 32, 3),
        ("D(y, 1.4)", 4, 32, 5.4),
        ("D(y, 2)", 3, 16, 5),
        ("D(y, 1) + D(y, 0.5)", 3, 64, 3.5),
    ],
)
def test_the_order_on_a_smooth_right_side(form, stages, n, order):
    data = {"form": f"{form} = -y/10", "exact": "t^9"}
    config = {"scheme": "Radau", "stages": stages, "n": [n, 2 * n], "equation": data}
    result = fracl1.run(config | {"error": {"at": "final"}, "remedies": False})
    assert result.rows[-1].order == pytest.approx(order, abs=0.08)
    assert result.tables[0].columns[0].theory == order


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"precision": 30},
            "precision: Radau is double precision only; remove this key, or use L1",
        ),
        ({"start": "l1"}, "takes its own first step"),
        ({"start": "corrected"}, "takes its own first step"),
        ({"nonlinear": "lagged"}, "solves the stages of a step together"),
        ({"stages": 9}, "stages"),
    ],
)
def test_options_without_a_meaning_are_refused(keys, words):
    with pytest.raises(fracl1.InputError, match=words):
        fracl1.run(study("relaxation", scheme="Radau", exact="t^3", **keys))


def test_instability_is_found():
    """Near the order 2, three stages do not damp a stiff oscillation as they do below 1."""
    for alpha, is_unstable in ((1.95, True), (0.7, False)):
        data = {"form": "D(y) = -1e5*y", "exact": "t^4"}
        result = fracl1.run({"alpha": alpha, "scheme": "Radau", "n": [40], "equation": data})
        assert result.rows[0].is_unstable == is_unstable


@pytest.mark.parametrize("kind", ["derivative", "integral"])
def test_it_is_no_formula_for_samples(kind):
    with pytest.raises(fracl1.InputError, match=f"Radau does not apply to kind {kind}; use"):
        fracl1.run(study(kind, scheme="Radau", function="t^3"))


@pytest.mark.parametrize("command", [("weights", "-n", 4), ("stability",)])
def test_it_has_no_sequence_of_weights(cli, command):
    cli(*command, "--scheme", "Radau", "--alpha", 0.5).assert_refused("Radau", "block of weights")
