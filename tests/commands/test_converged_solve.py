"""`solve` without a scheme, and the same from Python, against closed forms."""

import json
import pickle

import numpy as np
import pytest
from scipy.special import erfcx

import fracl1

BARE = '[equation]\nform = "D(y, 0.5) = -y"\ninitial = 1\n'
HEAT = 'fixed = 8\n[equation]\nform = "D(u, 0.5) = u_xx"\ninitial = "sin(pi*x)"\n'
# Rounding errors grow like e^t here, while the solution is cos t.
SENSITIVE = '[equation]\nform = "D(y, 1) = y - cos(t) - sin(t)"\ninitial = 1\nt_end = 45\n'


def column(records, name):
    return np.array([float(record[name]) for record in records])


@pytest.mark.parametrize(("flags", "accuracy"), [((), 1e-10), (("--accuracy", "1e-13"), 1e-13)])
def test_three_lines_give_the_solution(cli, folder, flags, accuracy):
    (folder / "model.toml").write_text(BARE)
    records = cli("solve", "model.toml", "--format", "csv", *flags).records
    assert (list(records[0]), len(records)) == (["t", "converged"], 201)
    assert abs(column(records, "converged") - erfcx(column(records, "t") ** 0.5)).max() < accuracy


def test_the_template_of_a_model_is_written_and_solved(cli):
    assert "`fracl1 solve model.toml`" in cli("init", "model", "--set", "equation.t_end=2").err
    # With the order 1 it is the logistic equation.
    order_one = "equation.form=D(y, 1) = y*(1 - y)"
    last = cli("solve", "model.toml", "--set", order_one, "--format", "csv").records[-1]
    assert float(last["converged"]) == pytest.approx(1 / (1 + 9 * np.exp(-2)), abs=1e-10)


def test_every_format_says_what_the_solution_is_worth(cli, folder):
    (folder / "heat.toml").write_text(HEAT)
    formats = [word for one in ("table", "markdown", "latex", "json") for word in ("--format", one)]
    assert cli("solve", "heat.toml", "-n", 2, *formats, "-o", "out/").code == 0
    for suffix in ("txt", "md", "tex"):
        text = " ".join((folder / f"out/heat.{suffix}").read_text().split())
        assert "double precision only" in text
        assert "in time only: the error of central differences on 8 steps" in text
    document = json.loads((folder / "out/heat.json").read_text())
    claims, rows = document["converged"], document["rows"]
    assert (claims["trusted_until"], claims["space_steps"], claims["shortfall"]) == (1, 8, "")
    rate = 4 * 8**2 * np.sin(np.pi / 16) ** 2
    true = np.sin(np.pi * column(rows, "x")) * erfcx(rate * column(rows, "t") ** 0.5)
    assert abs(column(rows, "converged") - true).max() < 1e-10


def test_beside_a_scheme_the_plot_has_the_true_error(cli, folder):
    assert list(cli("solve", "mine.toml", "--accuracy", "1e-8", "--format", "csv").records[0]) == [
        *("t", "exact", "L1", "converged")
    ]
    solution = fracl1.solve_relaxation(0.5, 10, initial=1, scheme="L1", accuracy=1e-10)
    [line] = solution.plot().axes[1].lines
    assert line.get_ydata() == pytest.approx(abs(solution.y - erfcx(solution.t**0.5)), abs=1e-10)


def test_past_a_blow_up_the_time_is_given_and_nothing_is_listed(cli, folder):
    (folder / "up.toml").write_text('[equation]\nform = "D(y, 1) = y^2"\ninitial = 0.8\nt_end = 2')
    outcome = cli("solve", "up.toml")
    assert (outcome.code, outcome.out) == (3, "")
    assert "t = 1.25" in outcome.err or "t = 1.24999" in outcome.err


def test_digits_that_were_not_reached_are_not_listed(cli, folder):
    (folder / "model.toml").write_text(SENSITIVE)
    outcome = cli("solve", "model.toml", "-n", 9, "--accuracy", "1e-6")
    assert (outcome.code, "holds only up to t =" in outcome.err) == (0, True)
    assert "was asked for" not in outcome.out
    rows = [line.split() for line in outcome.out.splitlines() if line.strip()[:1].isdigit()]
    listed = {float(row[0]): row[1] for row in rows if len(row) == 2}
    assert (listed[45], "*" in listed[0]) == ("-*", False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "--accuracy", "1e-20"), ("accuracy", "1e-13")),
        (("solve", "--accuracy", "8"), ("accuracy", "1e-8")),
        (("solve", "--precision", "30"), ("precision", "double precision only")),
        (("solve", "--set", "space=fem"), ("space", "no space")),
        (("run",), ("scheme", "fracl1 solve")),
    ],
)
def test_refusals(cli, folder, arguments, words):
    (folder / "model.toml").write_text(BARE)
    cli(*arguments, "model.toml").assert_refused(*words)


def test_python_takes_callables_and_gives_values_between_the_nodes():
    solution = fracl1.solve_ode(0.5, rhs=lambda t, y: [-y[0], -3 * y[1]], initial=[1, 2])
    times = np.array([[1e-9, 0.123], [0.777, 1]])
    true = np.stack([erfcx(times**0.5), 2 * erfcx(3 * times**0.5)], axis=-1)
    assert pickle.loads(pickle.dumps(solution)).at(times) == pytest.approx(true, abs=2e-10)
    assert 0 < solution.error_estimate <= 1e-10
    assert (solution.y.shape, solution.trusted_until) == ((201, 2), 1)
    assert list(fracl1.solve_relaxation(0.5, 4, initial=1, accuracy=1e-6).values) == ["converged"]


def test_values_between_the_nodes_in_space_have_the_order_of_the_method():
    solution = fracl1.solve_subdiffusion(0.5, None, 40, initial="sin(pi*x)", space="compact")
    x = np.array([0.013, 0.51])
    assert solution.at(0.3, x) == pytest.approx(
        np.sin(np.pi * x) * erfcx(np.pi**2 * 0.3**0.5), abs=3e-7
    )
    assert (solution.at(0.3).shape, solution.at([0.1, 0.2], 0.5).shape) == ((41,), (2,))


def test_a_scheme_is_linear_between_its_nodes_and_nothing_is_extrapolated():
    solution = fracl1.solve_relaxation(0.5, 4, initial=1, precision=30)
    assert solution.error_estimate is None
    assert solution.at(0.375) == pytest.approx(float(solution.y[1] + solution.y[2]) / 2, abs=1e-15)
    for arguments in ((1.01,), (float("nan"),), ("soon",), (1j,), (0.5, 0.5)):
        with pytest.raises(fracl1.InputError):
            solution.at(*arguments)
