import pytest
from conftest import study

import fracl1

DECAY = {"source": 0, "exact": "ml(alpha, -t^alpha)"}
TABLE6_SOURCE = (
    "gamma(4 - alpha)/gamma(4 - 2*alpha)*(1 + 2*x^2 + 3*x^3)*t^(3 - 2*alpha)"
    " - (4 {} 18*x)*t^(3 - alpha)"
)


def said(topic, *arguments, **keys):
    diagnoses = fracl1.run(study(*arguments, **keys)).diagnoses
    return " ".join(one.message for one in diagnoses if one.topic == topic)


@pytest.mark.parametrize(("sign", "caught"), [("-", True), ("+", False)])
def test_the_papers_wrong_sign(sign, caught):
    data = {"exact": "(1 + 2*x^2 + 3*x^3)*t^(3 - alpha)", "source": TABLE6_SOURCE.format(sign)}
    message = said("mismatch", "subdiffusion", **data)
    assert ("exact does not satisfy equation.source" in message) == caught


@pytest.mark.parametrize("key", ["initial", "left", "right"])
def test_wrong_initial_or_boundary_data(key):
    assert f"equation.{key}" in said("mismatch", "subdiffusion", exact="t^2*x", **{key: "1e-5"})


def test_a_derived_source_is_shown():
    assert said("derived", "relaxation", exact="t").endswith("F = t^0.5/gamma(1.5) + t")


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("relaxation", DECAY, ["not smooth", "order at 0.5", "taylor = 2", "grading = 3"]),
        (
            "relaxation",
            {"initial": 1, "n": [160, 320]},
            ["t^0.5", 'start = "corrected" with error.at = "final"'],
        ),
        ("ode", {"rhs": "-y^2", "initial": 1}, ["not smooth", "try grading = 3"]),
        ("subdiffusion", {"initial": 1, "fixed": 4}, ["not smooth", "grading"]),
        ("relaxation", {"exact": "t + t^3", "scheme": "CML1"}, ["y'(0) is not 0", "taylor"]),
        ("derivative", {"function": "sin(t)", "scheme": "CML1"}, ["y'(0) is not 0", "at 2"]),
        ("relaxation", {"exact": "t^2", "scheme": "CML1"}, ["first step", "at 2", "error.at"]),
        ("relaxation", {"exact": "sin(t)", "start": "hold"}, ["first step", 'start = "l1"']),
        ("relaxation", {"exact": "t*log(t)"}, ["not smooth", "at 1"]),
    ],
)
def test_conditions_that_do_not_hold(kind, keys, words):
    message = said("conditions", kind, **keys)
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("relaxation", {"exact": "exp(t)", "scheme": ["L1", "ML1", "GL"]}),
        ("relaxation", {"exact": "t^2", "scheme": "CML1", "error": {"at": "final"}}),
        ("relaxation", {"grading": 3, **DECAY}),
        ("relaxation", {"taylor": 4, "scheme": "CML1", **DECAY}),
        ("relaxation", {"start": "corrected", "scheme": "CML1", "error": {"at": "final"}, **DECAY}),
        ("derivative", {"function": "cos(t)", "scheme": ["CML1", "L1-2", "BDF2"]}),
        ("integral", {"function": "exp(t)", "scheme": "trapezoid"}),
    ],
)
def test_no_sentence_where_the_conditions_hold(kind, keys):
    assert said("conditions", kind, n=[320, 640], **keys) == ""
    # Coarse grids may be blamed for an order, but nothing else.
    coarse = said("conditions", kind, **keys)
    assert coarse.count("the order is") == 2 * coarse.count("too coarse")
    assert "caps" not in coarse


@pytest.mark.parametrize(("refine", "held"), [("time", "space"), ("space", "time")])
def test_a_stall_is_named_and_left_out_of_the_fit(refine, held):
    config = study("subdiffusion", exact="t^2*sin(3*x)", refine=refine, n=[4, 8, 16, 256, 512])
    result = fracl1.run(config | {"fixed": 100})
    [stall] = [one.message for one in result.diagnoses if one.topic == "stalled"]
    assert f"100 fixed steps in {held}; raise fixed" in stall
    [column] = result.tables[0].columns
    assert column.fitted == pytest.approx(column.theory, abs=0.2)


def test_a_stall_spares_the_coarse_rows_whose_own_error_depends_on_space():
    equation = {"form": "D(u) + u_x = 0", "exact": "t^2*sin(x)"}
    result = fracl1.run(
        {"alpha": 0.5, "scheme": "L1", "n": [20, 40, 80, 160], "equation": equation}
    )
    assert result.tables[0].columns[0].fitted == pytest.approx(1.44, abs=0.05)


def test_initial_data_that_is_left_out_is_stated():
    sentence = "Initial data that is not given is 0."
    for alpha, is_stated in ((0.5, False), (1.5, True)):
        result = fracl1.run(study("relaxation", alpha=alpha, initial=1))
        assert (sentence in fracl1.render(result)) == is_stated


def test_no_stall_where_the_fixed_direction_is_exact():
    assert said("stalled", "subdiffusion", exact="t^0.5*x^2", fixed=4) == ""


def test_no_stall_from_the_share_of_a_coarse_error_that_depends_on_space():
    keys = {"scheme": "CGL3", "exact": "t^4*x*(1 - x)", "n": [4, 8, 512, 600], "fixed": 8}
    assert said("stalled", "subdiffusion", alpha=0.7, **keys) == ""


@pytest.mark.parametrize("alpha", [0.2, 0.3, 0.4, 0.45])
def test_a_corrected_start_is_trusted_on_smooth_data_alone(alpha):
    keys = {"alpha": alpha, "start": "corrected", "error": {"at": "final"}, "initial": 1}
    assert said("conditions", "relaxation", scheme=["L1", "CML1"], source="exp(t)", **keys) == ""
    assert "not smooth" in said("conditions", "relaxation", scheme="ML1", source="t^0.1", **keys)


def test_a_kink_is_named_where_it_costs_order():
    keys = {"kind": "relaxation", "n": [41, 81, 161]}
    rough = said("conditions", exact="max(t - 0.5, 0)^0.8", **keys)
    assert "equation.exact has a step or kink at t = 0.5" in rough
    assert said("conditions", exact="max(t - 0.5, 0)^4", **keys) == ""


@pytest.mark.parametrize(
    "equation", [{"lambda": 1e5}, {"kind": "ode", "rhs": "-3000*y - y^3"}], ids=["linear", "ode"]
)
@pytest.mark.parametrize(("scheme", "stable"), [("CGL3", False), ("CML1", True)])
def test_flags_do_not_hide_instability_from_a_check(equation, scheme, stable):
    keys = {"alpha": 0.9, "scheme": scheme, "n": [40, 80, 160], "expect": {"max_error": 1e-3}}
    result = fracl1.check(study("relaxation", exact="t^4", equation=equation, **keys))
    assert result.passed == stable
    assert any(one.topic == "unstable" for one in result.diagnoses) != stable


def test_successive_differences_at_varying_ratios():
    assert "constant step ratio" in said("ratios", "relaxation", source="t^2", n=[10, 20, 60])
