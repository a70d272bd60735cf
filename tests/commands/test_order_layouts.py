"""Tables in the layouts of other programs. Their errors fall by exact powers of the step."""

import decimal
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "data/errors"
# A file with its flags, and the order of each study/label@alpha.
LAYOUTS = {
    "dealii-two-tables.txt --dimension 2": {
        "table 1/L2": 2,
        "table 1/H1": 1,
        "table 2/H1": 1,
        "table 2/L2": 2,
    },
    "dealii.org --dimension 2": {"L2": 2, "H1": 1},
    "dealii.tex --dimension 2": {"$H^1$-error": 1, "$L^2$-error": 2},
    "dealii-plain.tex --dimension 3": {"$L^2$-error": 2},
    "dealii-described.txt --dimension 2": {"L2": 2},
    "dealii-long-names.txt --dimension 2": {"val L2": 2, "grad L2": 1},
    "dealii-u.txt --dimension 2": {"u_L2_norm": 2, "p": 1},
    "mfem-rates.txt --ratio 2": {"Absolute L2 Error/Error": 2, "Absolute Gradient Error/Error": 1},
    "mfem-convergence.txt": {"L^2 error": 2, "H^1 error": 1},
    "trixi.txt": {"l2/rho": 4, "l2/rho_v1": 4, "linf/rho": 3, "linf/rho_v1": 3},
    "trixi-scalar.txt": {"l2/error": 4, "linf/error": 3},
    "fenics-degrees.txt": {"P1/E": 2, "P2/E": 3},
    "dolfinx.txt": {"Error": 2},
    "fenics-log.txt": {"L2 error": 2, "H1 error": 1},
    "labelled-rates.txt": {"L2": 2, "H1": 1},
    "labelled-degree.txt": {"degree=1": 2, "degree=2": 3},
    "firedrake.txt": {"‖u - u_h‖": 2},
    "interleaved.txt": {"error": 2},
    "dune.txt": {"L2-error": 2, "H1-error": 1},
    "dune-levels.txt": {"L2": 2},
    "polars.txt": {"l2_error": 2},
    "dataframes-jl.txt": {"Euler": 1, "Heun": 2},
    "prettytables.txt": {"Error": 2},
    "julia-matrix.txt": {"error": 2},
    "matlab-table.txt": {"MaxError": 2},
    "matlab-cells.txt": {"BE": 1, "BDF2": 2},
    "matlab-row-names.txt": {"err": 2},
    "r-frame.txt": {"err": 2},
    "r-tibble.txt": {"err": 2},
    "r-write-table.txt": {"err": 2},
    "r-write-table.tsv": {"err": 2},
    "r-matrix.txt": {"err": 2},
    "r-bare-matrix.txt": {"error": 2},
    "r-data-table.txt": {"err": 2},
    "numpy.txt": {"error": 2},
    "sheet-merged.csv": {"Euler": 1, "Heun": 2},
    "sheet-step-above.csv": {"Euler": 1, "Heun": 2},
    "sheet-rate-first.csv": {"error": 2},
    "sheet-wrapped.csv": {"Max error": 2},
    "sheet-side-by-side.csv": {"error 1": 1, "error 2": 2},
    "thousands.txt": {"error": 2},
    "thousands-bare.txt": {"error": 2},
    "paper-multirow.tex": {
        "L1@0.3": 1,
        "L2-1$\\sigma$@0.3": 2,
        "L1@0.7": 2,
        "L2-1$\\sigma$@0.7": 1,
    },
    "paper-across.tex": {"error@0.4": 1, "error@0.8": 2},
    "paper-corner.tex": {"BE@0.4": 1, "SBD@0.4": 2, "BE@0.8": 1, "SBD@0.8": 2},
    "paper-alpha-corner.tex": {"error@0.4": 1, "error@0.8": 2},
    "paper-corner-down.tex": {"error@0.4": 1, "error@0.8": 2},
    "paper-brackets.tex": {"CN": 2, "BE": 1},
    "paper-panels.tex": {"$\\|e\\|_\\infty$@0.4": 1, "$\\|e\\|_\\infty$@0.8": 2},
    "paper-alpha-pairs.tex": {"$E(\\tau)$@0.4": 1, "$E(\\tau)$@0.8": 2},
    "paper-degrees.tex": {"$k$=1": 2, "$k$=2": 3},
    "paper-two-steps.tex --step-column tau": {"error": 1},
    "across.txt": {"error": 2},
    "leveque.txt": {"error": 2},
    "printf-ragged.txt": {"L2": 2, "H1": 1},
    "printf-bars.txt": {"L2 error": 2},
    "printf-tabs.txt": {"Error": 2},
    "printf-brackets.txt": {"L2": 2, "H1": 1},
    "hole.txt": {"Euler": 1, "RK4": 4},
    "names-with-blanks.txt": {"Backward Euler": 1, "Crank Nicolson": 2},
    "gnuplot-blocks.dat": {"scheme A/error": 2, "scheme B/error": 1},
    "headings-each-row.txt": {"error": 2},
    "norm-bars.md": {"‖u-U‖": 2},
    "quadrature.txt": {"abs. error": 2},
    "one-column.txt --ratio 2": {"error": 2},
    "errors-only.csv --ratio 3": {"u": 1, "v": 2},
    "newton-then-errors.txt": {"error": 2},
    "own-new.csv": {"L1 max": 2, "L1 l2": 1},
    "nodes.txt": {"err": 2},
    "spanning-text.txt": {"Backward Euler": 1, "Crank-Nicolson": 2},
    "spanning-box.txt": {"L2": 2, "H1": 1},
    "pandas-index.txt": {"forward Euler": 1, "Heun": 2},
    "pandas-named-index.txt": {"L2 error": 2, "max error": 1},
    "pandas-row-levels.txt": {"BE": 1, "CN": 2},
    "pandas-holes.txt": {"error@0.3": 1, "error@0.7": 2},
    "pandas-column-levels.txt": {"BE": 1, "CN": 2},
    "pandas-column-levels.csv": {"BE L2": 1, "BE H1": 2, "CN L2": 2, "CN H1": 1},
    "pandas-column-levels.tex": {"BE": 1, "CN": 2},
    "pandas.md": {"L2 error": 2, "max error": 1},
    "pandas-pivot.txt": {"error@0.3": 1, "error@0.7": 2},
    "pandas-sorted.txt": {"L2": 2, "H1": 1},
    "tabulate-grid.txt": {"L2 error": 2, "max error": 1},
    "tabulate-presto.txt": {"L2 error": 2, "max error": 1},
    "rich.txt": {"L2 error": 2, "max error": 1},
    "paper-side-by-side.tex": {"table 1/Time@0.5": 1, "table 2/Space@0.5": 2},
    "rates-between-rows.txt": {"error": 2},
    "dataframes-jl-names.txt": {"BE": 1, "CN": 2},
    "lists.txt": {"errors": 2},
    "alpha-titles.txt": {"error@0.3": 1, "error@0.7": 2},
    "sentences.txt": {"error": 2},
    "computed-value.csv": {"Euler": 2},
}
MESH = "cycle cells dofs L2\n0 16 25 0.072\n1 64 81 0.018\n2 256 289 0.0045\n"
RATED = "DOFs Error Rate\n289 0.072 -\n1089 0.018 2.00\n4225 0.0045 2.00\n"
TWO_STEPS = "h tau error\n0.1 0.01 0.072\n0.05 0.0025 0.018\n"


@pytest.fixture
def order(cli, folder):
    def run(content, *flags):
        (folder / "e.txt").write_text(content, encoding="utf-8")
        return cli("order", "e.txt", "--format=csv", *flags)

    return run


def orders(outcome):
    found = {}
    for row in outcome.records:
        key = f"{row['study']}/{row['scheme']}@{row['alpha']}".removeprefix("main/")
        found.setdefault(key.removesuffix("@"), set()).update(
            [round(float(row["order"]), 2)] if row["order"] else []
        )
    return {key: one.pop() if len(one) == 1 else one for key, one in found.items()}


def warnings(outcome):
    return [line for line in outcome.err.splitlines() if line.startswith("warning")]


@pytest.mark.parametrize("command", LAYOUTS)
def test_layouts_of_other_programs(cli, command):
    name, *flags = command.split()
    outcome = cli("order", FOLDER / name, "--format=csv", *flags)
    assert orders(outcome) == pytest.approx(LAYOUTS[command], abs=0.005)
    assert "disagree" not in outcome.err


def test_no_break_spaces_part_columns_and_thousands(order):
    table = "n\u00a0\u00a0e\n500\u00a0\u00a00.8\n1\u00a0000\u00a00.2\n"
    assert orders(order(table)) == {"e": 2}


def test_every_sample_is_tried():
    assert {path.name for path in FOLDER.iterdir()} == {one.split()[0] for one in LAYOUTS}


def test_it_says_what_was_taken_for_what(order):
    outcome = order("level h dofs L2 EOC time\n0 0.1 121 0.072 - 0.1\n1 0.05 441 0.018 2.0 0.4\n")
    assert outcome.err == (
        'note: e.txt: steps: "h" as h; errors: "L2"; rates: "EOC"; '
        'not used: "level" (index), "dofs" (unknowns), "time" (times)\n'
    )


@pytest.mark.parametrize(
    ("content", "before", "words", "flags", "after"),
    [
        (MESH, 1, "one dimension", "--dimension 2", 2),
        (RATED, {1.05, 1.02}, "disagree", "--ratio 2", 2),
        ("N e EOC\n8 0.8 -\n64 0.2 2.0\n", 0.67, "disagree", "--dimension 3", 2),
        ("h N e p\n0.1 9 0.8 -\n0.05 36 0.2 1.0\n", 2, "disagree", "--step-column N", 1),
        ("dt N e\n0.1 10 0.8\n0.025 20 0.2\n", 1, "different rates", "--step-column N", 2),
        ("n e\n1 0.8\n2 0.2\n3 0.05\n", {2, 3.42}, "levels", "--ratio 2", 2),
        ("N e\n3 0.8\n5 0.2\n9 0.05\n", {2.71, 2.36}, "nodes", "--ratio 2", 2),
        ("h e\n10 0.8\n20 0.2\n", -2, "rise", "--steps n", 2),
    ],
)
def test_the_flag_that_a_warning_names_settles_it(order, content, before, words, flags, after):
    doubted, settled = order(content), order(content, *flags.split())
    (warning,) = warnings(doubted)
    assert (words in warning, flags in warning) == (True, True)
    assert [*orders(doubted).values(), *orders(settled).values()] == [before, after]
    assert warnings(settled) == []


@pytest.mark.parametrize(
    ("content", "flags", "after"),
    [
        ("level error\n0 0.072\n1 0.018\n", "--ratio 2", {2}),
        ("L2,H1\n0.072,1.4\n0.018,0.7\n", "--ratio 2", {1, 2}),
        ("u v\n6.41e-4 8e-3\n4.006e-5 1e-3\n", "--ratio 2", {3, 4}),
        (TWO_STEPS, "--step-column h", {2}),
    ],
)
def test_the_flag_that_a_refusal_names_works(order, content, flags, after):
    order(content).assert_refused(flags)
    assert {*orders(order(content, *flags.split())).values()} == after


def test_the_dimension_that_comes_near_the_rates_is_named(order):
    assert "--dimension 2 comes near" in order(RATED).err
    # The roots of the unknowns are 17, 33 and 65.
    assert orders(order(RATED, "--dimension", 2)) == {"Error": {2.09, 2.05}}


def test_a_misprinted_rate_is_pointed_out(order):
    (warning,) = warnings(order("N e order\n10 7.2e-2 -\n20 1.8e-2 2.31\n40 4.5e-3 2.00\n"))
    assert 'line 3 has 2.31 in "order", where the errors give 2.00' in warning
    assert "--" not in warning


def test_factors_under_the_word_rate_are_pointed_out(order):
    assert "factors" in order("h e rate\n0.1 0.8 -\n0.05 0.2 4.00\n").err
    assert warnings(order("h e ratio\n0.1 0.8 -\n0.05 0.2 4.00\n")) == []


def test_a_step_column_by_name_or_number(order):
    for name in ("tau", "TAU", "2"):
        assert orders(order(TWO_STEPS, "--step-column", name)) == {"error": 1}


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        ("n,e\n8,0.8\n#DIV/0!,0.2\n32,0.05\n", "", ["line 3", '"#DIV/0!"', "spreadsheet"]),
        ("e,n\n#N/A,8\n0.2,16\n0.05,32\n", "", ["line 2", '"#N/A"', "spreadsheet"]),
        ("n,e\n8,0.8\n16,0.2\n#N/A,#N/A\n", "", ["line 4", '"#N/A"']),
        ("n log2(error)\n10 -3\n20 -5\n", "", ["logarithms"]),
        (",8,16\nL2,0.8,0.2\nH1,0.6,0.3\n", "", ['"N=10"']),
        ("level e\n0 0.8\n1 0.2\n0 0.6\n1 0.3\n", "--ratio 2", ["repeats", "title"]),
        (MESH, "--step-column cell", ['did you mean "cells"']),
        (MESH, "--dimension 0", ["--dimension"]),
        (MESH, "--ratio 0.5", ["--ratio", "give 2"]),
        (MESH, "--ratio 2 --dimension 2", ["without"]),
        ("h e\n0.1 0.8\n0.05 0.2\n", "--dimension 2", ["step sizes"]),
    ],
)
def test_refusals_give_the_cause(order, content, flags, words):
    order(content, *flags.split()).assert_refused(*words)


def test_a_column_that_was_left_out_can_be_picked(order):
    table = "n,error,drift,lift\n10,0.8,0.1,0.3\n20,0.2,0.2,-0.1\n"
    assert orders(order(table)) == {"error": 2}
    assert ["drift" in one or "lift" in one for one in warnings(order(table))] == [True, True]
    assert orders(order(table, "--scheme", "drift")) == {"drift": -1}
    assert orders(order("n,A,B\n10,0.8,0.3\n20,0.2,-0.1\n", "--scheme", "A")) == {"A": 2}


def test_a_method_that_is_slow_is_still_judged(order):
    assert orders(order("n,error,GL\n1,0.8,1\n1024,0.4,0.5\n")) == {"error": 0.1, "GL": 0.1}


def test_a_heading_that_states_alpha_serves_an_expectation(order):
    table = "n,alpha=0.25,alpha=0.5\n1,1,1\n16,0.5,0.25\n"
    assert order(table, "--expect", "alpha", "--tolerance", "1e-9").code == 0


def test_the_callers_decimal_context_changes_nothing(order):
    table = "cells error\n1000 1.2345678e-2\n4100 3.1234567e-3\n"
    usual = order(table, "--dimension", 2).out
    with decimal.localcontext(decimal.Context(prec=3, traps=[decimal.Inexact])):
        assert order(table, "--dimension", 2).out == usual


def test_a_file_name_is_shown_as_inert_text(cli, folder):
    (folder / "a\x1b[2J.txt").write_text(MESH)
    outcome = cli("order", "a\x1b[2J.txt")
    assert "a [2J.txt" in outcome.out
    assert "\x1b" not in outcome.out + outcome.err
