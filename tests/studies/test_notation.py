"""Names, numbers and the notation of papers: each is read as meant, or refused with the fix."""

import math

import numpy as np
import pytest

import fracl1
from fracl1.config.load import load_document
from fracl1.config.overrides import Overrides


def config(form, constants=None, top=None, **equation):
    usual = {"alpha": 0.5, "scheme": "L1", "n": [4, 8], "constants": constants or {}}
    return usual | (top or {}) | {"equation": {"form": form, **equation}}


def problem(*arguments, **keys):
    return load_document(config(*arguments, **keys), "", Overrides()).studies[0].cases[0].problem


def meaning(read):
    unknowns = read.model.unknowns
    return read.model.box, [(u.terms, u.f, [s.expr for s in u.sources]) for u in unknowns]


@pytest.mark.parametrize(
    ("typed", "constants", "read"),
    [
        ("D^alpha u = -u", {}, "D(u, alpha) = -u"),
        ("D^0.5(u) + 2D^{0.25} u = 0", {}, "D(u, 0.5) + 2*D(u, 0.25) = 0"),
        ("D^(1-alpha) u = e^{-t}u", {}, "D(u, 1 - alpha) = e^(-t)*u"),
        ("∂_t^α u = (k u_x)_x - (u^2/2)_x", {"k": 2}, "D(u, alpha) = dx(k*u_x) - dx(u^2/2)"),
        ("D^alpha_t u(x, t) = Δu(x, t)/10", {}, "D(u, alpha) = laplace(u)/10"),
        ("Dᵅu = ∇²u + uₓ", {}, "D(u, alpha) = laplace(u) + u_x"),
        (r"{}_0^C D_{t}^{\alpha} u = \Delta u + u_{x}", {}, "D(u, alpha) = laplace(u) + u_x"),
        ("∂^α u/∂t^α = ∂²u/∂x² - ∂_x sin(u)", {}, "D(u, alpha) = dxx(u) - dx(sin(u))"),
        ("y''(t) + D^1.5 y = t⁰.⁵ + t¹⁄³", {}, "D(y, 2) + D(y, 1.5) = t^0.5 + t^(1/3)"),
        ("D^gamma(u) = -gamma Γ(1.5)u", {"gamma": 0.3}, "D(u, gamma) = -gamma*gamma(1.5)*u"),
        ("D(u) = λ₁u + α_2", {"λ1": 2, "alpha_2": 3}, "D(u) = lambda1*u + alpha_2"),
        # The user's names come first.
        ("D^alpha u = D^{2} u_xx", {"D": 3}, "D(u, alpha) = D^2*u_xx"),
        ("u_t = D^(2) u", {"D": 3}, "u_t = D^2*u"),
        (["D^alpha S = -S D^2", "D^alpha D = S"], {}, "D(S, alpha) = -S*D^2; D(D, alpha) = S"),
        ("D(u) = Δu", {"Δu": 3}, "D(u) = Δu"),
        ("D(u) = Δ u", {"Δ": 3}, "D(u) = Δ*u"),
        ("D(E) = -1E-3E + 2E-03", {}, "D(E) = -1E-3*E + 2E-03"),
    ],
)
def test_the_caption_says_how_a_form_was_read(typed, constants, read):
    found = problem(typed, constants)
    assert found.description.statement[0] == read
    assert meaning(found) == meaning(problem(read.split("; "), constants))


@pytest.mark.parametrize(
    ("typed", "constants", "plain"),
    [
        ("D(u) = 2e - e^2*u + exp(1)", {"e": 3}, "D(u) = 6 - 9*u + exp(1)"),
        ("D(u) = π - u", {"pi": 3}, "D(u) = 3 - u"),
        ("D(u) = Pi - pi*u", {"Pi": 3}, "D(u) = 3 - pi*u"),
        ("D(u) = zeta*zeta(3)", {"zeta": 2}, "D(u) = 2*zeta(3)"),
        ("D(u) = β*u + mu", {"beta": 2, "µ": 3}, "D(u) = 2*u + 3"),
        ("D(u) = β*u + beta", {"beta": 2, "β": 3}, "D(u) = 3*u + 2"),
        ("D(u) = ϕ*u", {"φ": 2}, "D(u) = 2*u"),
        ("D(u) = c_y*laplace(u)", {"c_y": 2}, "D(u) = 2*u_xx"),
        ("D(u) = dy*Δu + u_y", {"dy": 2, "u_y": 3}, "D(u) = 2*u_xx + 3"),
        ("D(u) = laplace(u) + u_xy", {}, "D(u) = u_xx + u_yy + u_xy"),
        ("D(u) = Δu + (u)_y", {}, "D(u) = u_xx + u_yy + u_y"),
    ],
)
def test_what_names_stand_for(typed, constants, plain):
    assert meaning(problem(typed, constants)) == meaning(problem(plain))


def test_alpha_may_be_a_rate_where_it_is_no_order():
    rate = problem("D^q u = -alpha*u", {"alpha": 3, "q": 0.5}, {"alpha": None})
    assert meaning(rate) == meaning(problem("D(u) = -3*u"))


@pytest.mark.parametrize(
    ("form", "constants", "data", "words"),
    [
        ("D^alpha u*v = 1", {"v": 2}, {}, ["how far", "D^alpha(u)"]),
        ("D(u) = Δu^2", {}, {}, ["how far", "Δ(u)"]),
        ("D(u) = ∂_x(u)^2", {}, {}, ["ambiguous"]),
        ("D(u) = u²_x", {}, {}, ["(u^2)_x"]),
        ("D(u) = u_xx*Δx", {}, {}, ['"Δx"', "[constants]"]),
        ("D(u) = Delta u", {}, {}, ['"Delta"']),
        ("D(u) = zeta(u u_x)_x", {"zeta": 2}, {}, ["zeta*(...)_x"]),
        ("u_t = D(u_xx)", {"D": 2}, {}, ["D(..., alpha)", "D*(...)"]),
        ("ζ'(t) = -ζ(t)", {}, {}, ["a function and an unknown"]),
        ("D^1/2 u = u", {}, {}, ["D^(1/2) u"]),
        ("u_t + D^alpha u = D*u_xx", {"D": 2}, {}, ['"D(u, alpha)"', '"D^alpha*u"']),
        ("D(u) = Δu", {"Δ": 2}, {}, ["laplace(u)", "Δ*u"]),
        (["D(E) = -2E", "D(I) = 2E-3I"], {}, {}, ['"2*E - 3"', '"2*10^(-3)"']),
        ("D(E1) = -2E1", {}, {}, ['"2*E1"', '"2*10^(1)"']),
        ("D(u) = u", {"e": 2}, {"source": "3e+2t"}, ["equation.source", '"3*e + 2"']),
        ("D(u) = t² ³", {}, {}, ["two parts"]),
        ("D(u) = t^0.⁵", {}, {}, ["two parts"]),
        *(
            ("D(u) = u", {one: 1, other: 2}, {}, [f'"{one}" and "{other}"'])
            for one, other in [("Γ", "gamma"), ("ϕ", "φ"), ("ϵ", "ε"), ("ℓ", "l"), ("λ", "lambda")]
        ),
        (["D(ϕ) = 1", "D(φ) = 2"], {}, {}, ['"ϕ" and "φ"']),
        ("D(ϕ) = 1", {"φ": 2}, {}, ['"ϕ" and "φ"']),
        ("D(u) = ϵ*u + ε", {"ε": 2}, {}, ['"ϵ" and "ε"']),
        ("D(u) = π*u", {"π": 2}, {"source": "sin(pi*t)"}, ['"π" and "pi"']),
        ("D(u) = γ*u", {"Γ": 2}, {}, ['unknown name "γ"']),
        ("D(λ) = 1", {}, {"initial": {"λ": 1, "lambda": 2}}, ['"λ" and "lambda"']),
        ("D(u) = u", {"alpha": 2}, {}, ["[constants] has this name too"]),
        (["D(u, 1.5) = v", "D(v) = u"], {}, {"initial": [1, 2]}, ["above 1", "{ u = ..."]),
        (["D(u) = v", "D(v) = u"], {}, {"exact": ["t", "t"]}, ["{ u = ..."]),
        ("D(T) = T_rr", {}, {}, ["T_xx", "x for r"]),
        ("D(u) = dzz(u)", {}, {}, ["dxx(...)"]),
        ("D(u) = ∇·(u∇u)", {}, {}, ["(k*u_x)_x"]),
        ("D(u) = -u(1 - u)", {}, {}, ["u*(...)", "u(t - 1)"]),
    ],
)
def test_what_reads_two_ways_is_refused_with_the_fix(form, constants, data, words):
    with pytest.raises(fracl1.InputError) as refusal:
        problem(form, constants, **data)
    assert [word for word in words if word not in str(refusal.value)] == []


def test_hints_offer_only_what_is_accepted():
    with pytest.raises(fracl1.InputError, match="laplace") as refusal:
        problem("D(u) = qqq(u)")
    assert "dxxx" in str(refusal.value)
    with pytest.raises(fracl1.InputError, match='write "auto", "double"'):
        problem("D(u) = u", top={"precision": "double."})


def test_data_goes_under_any_spelling_of_an_unknown():
    forms = [f"D({name}) = 0" for name in "ϕλµθ"]
    initial = {"ϕ": 1, "λ": 2, "µ": 3, "theta": 4}
    assert fracl1.solve(config(forms, initial=initial)).y[-1] == pytest.approx(
        [1, 2, 3, 4], abs=1e-14
    )


def test_a_raised_decimal_is_one_exponent():
    top = {"alpha": 0.6, "scheme": "PI-trapezoid", "n": 200, "grading": 2}
    solution = fracl1.solve(config("D(u) = t⁰.⁵", top=top, initial=0.5))
    assert solution.y[-1] == pytest.approx(0.5 + math.gamma(1.5) / math.gamma(2.1), abs=2e-5)


def test_an_epidemic_with_a_rate_e_and_the_unknowns_e_and_d():
    forms = [
        "D(S) = 0.23*R - S*(e*E + 0.4*I)",
        "D(E) = S*(e*E + 0.4*I) - 0.55*E",
        "D(I) = 0.3*E - 0.57*I",
        "D(R) = 0.25*E + 0.45*I - 0.23*R",
        "D(D) = 0.12*I",
    ]
    top = {"alpha": 0.8, "scheme": "PECE", "n": 6400}
    solution = fracl1.solve(config(forms, {"e": 0.3}, top, initial=[100, 10, 3, 0, 0], t_end=100))
    assert solution.y[-1, 0] == pytest.approx(1.04875, abs=1e-4)


def test_initial_values_in_the_order_of_the_equations():
    forms = ["D(x) = -x - y^2", "D(y) = 2.5*y - 4*x*z", "D(z) = 4*x*y - 5*z"]
    top = {"alpha": 0.95, "scheme": "PECE", "n": 500}
    solution = fracl1.solve(config(forms, top=top, initial=[0.2, 0, 0.5], t_end=5))
    np.testing.assert_array_equal(solution.y[0], [0.2, 0, 0.5])
    assert solution.y[-1, 0] == pytest.approx(-0.71260, abs=1e-5)


@pytest.mark.parametrize(("constants", "read"), [({}, "D(u) + u = F"), ({"F": 2}, "D(u) + u = FF")])
def test_the_source_in_a_caption_reads_back(constants, read):
    found = problem("D(u) + u = 0", constants, source="t")
    assert found.description.statement[0] == read
    assert meaning(problem(read, constants, source="t")) == meaning(found)


def test_latex_keeps_quotients_and_functions_as_written():
    latex = problem("D(u) = sin(pi*x/4)*max(u, 0) + 0.25*u_xx").description.statement[1]
    assert latex == r"\partial_t^{\alpha} u = \sin(\pi x/4) \max(u, 0) + 0.25 u_{xx}"


def test_latex_tells_the_exponential_from_a_constant_e():
    latex = problem("D(u) = e^t + exp(-t)", {"e": 2}).description.statement[1]
    assert latex == r"D^{\alpha} u = e^{t} + \exp(-t)"
