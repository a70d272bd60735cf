"""Configs as people write them: read the one sensible way, or refused with the fix."""

import random
import re

import pytest
from conftest import CONFIG


@pytest.fixture
def run(cli, folder):
    def run(content, *flags):
        data = content if isinstance(content, bytes) else content.encode()
        (folder / "c.toml").write_bytes(data)
        return cli("run", "c.toml", "--format", "csv", *flags)

    return run


def changed(old, new):
    assert old in CONFIG
    return CONFIG.replace(old, new)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings(run, encoding, line_end):
    text = changed('"t^3"', '"t·t²"  # Grünwald').replace("\n", line_end)
    assert run(text.encode(encoding)).records == run(CONFIG).records


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("alpha = 0.5", 'Alpha = " 0.5 "'),
        ("alpha = 0.5", '"α" = "1/2"'),
        ("alpha = 0.5", "alpha\xa0= 0.5"),
        ('"L1"', '" l1 "'),
        ('"L1"', '{ NAME = "L1", start = "L1" }'),
        ("[10, 20, 40]", '["40", 10, 2e1]'),
        ("n = [10, 20, 40]", 'h = [0.025, "1/10", 0.05000001]'),
        ("[equation]", "[ Equation ]"),
        ('"relaxation"', '"Relaxation "'),
        ("t^3", "t³"),
        ("t^3", "2t^{3}/2"),
        ("t^3", "x**3"),
        ("t^3", "t^(3.5 − α) × Γ(2) · π/pi"),
    ],
)
def test_other_spellings(run, old, new):
    records, clean = run(changed(old, new)).records, run(CONFIG).records
    assert [(one["scheme"], one["n"]) for one in records] == [("L1", one["n"]) for one in clean]
    assert [float(one["error"]) for one in records] == pytest.approx(
        [float(one["error"]) for one in clean], rel=1e-10, abs=0
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.5", "0,5", ["line 1", "alpha = 0,5", "0.5"]),
        ("n = [10, 20, 40]", "h = [1/10]", ["line 3", '"1/10"']),
        ('"t^3"', r'"t^{3-\alpha}"', ["line 6", "t^(3 - alpha)"]),
        ('"t^3"', "t^3", ["line 6", "quotes"]),
        ('"L1"', "“L1”", ["line 2", "straight quotes"]),
        ("t^3", "1/2t", ["equation.exact", "ambiguous"]),
        ("t^3", "sinn(t)", ["equation.exact", '"sin"']),
        ("t^3", "(t", ["equation.exact", ")"]),
        ("t^3", "t*y", ["equation.exact", "y"]),
        ("alpha", "alpah", ['"alpah"', '"alpha"']),
        ("exact", "exakt", ["equation.exakt", '"exact"']),
        ("alpha = 0.5", "", ["alpha", "required"]),
        ("alpha = 0.5", "alpha = true", ["alpha", "number"]),
        ("alpha = 0.5", "alpha = 0.5\nALPHA = 0.3", ["alpha", "twice"]),
        ("alpha = 0.5", "alpha = 0.5\nlambda = 2", ["lambda", "[equation]"]),
        ('"t^3"', '"t^3"\nlead_in = true', ["lead_in", "top"]),
        ('"t^3"', '"t^3"\nleft = 1', ["equation.left", "remove"]),
        ('"L1"', '"CLM1"', ["scheme", "CML1"]),
        ('"L1"', '"trapezoid"', ["scheme", "relaxation", "L1"]),
        ('"L1"', '"CML1"\ngrading = 2', ["grading", "L1", "L2-1sigma"]),
        ('"L1"', '"PECE"\nstart = "corrected"', ["start", "BDF2"]),
        ("n = [10, 20, 40]", "h = 0.3", ["h", "0.333333333", "0.25"]),
        ("n = [10, 20, 40]", "n = [10]\nh = [0.1]", ["h and n"]),
        ("[10, 20, 40]", "[10, 10]", ["n", "twice"]),
        ("[10, 20, 40]", "[]", ["n", "required"]),
        ("[10, 20, 40]", "[0]", ["n", "whole"]),
    ],
)
def test_refusals_give_place_and_fix(run, old, new, words):
    run(changed(old, new)).assert_refused("c.toml", *words)


@pytest.mark.parametrize("alpha", ["-0.5", "0", "6.5", "nan"])
def test_alpha_out_of_range(run, cli, alpha):
    for outcome in (
        run(changed("0.5", alpha)),
        run(CONFIG, "--alpha", alpha),
        cli("weights", "--alpha", alpha),
    ):
        outcome.assert_refused("alpha", "(0, 6]")


@pytest.mark.parametrize("key", ["fixed", "constants.c", "error.nodes"])
def test_a_key_without_effect_is_reported(run, key):
    outcome = run(f"{key} = 3\n{CONFIG}")
    assert outcome.code == 0
    assert f"{key} has no effect" in outcome.err


@pytest.mark.parametrize("precision", ["double", "20"])
@pytest.mark.parametrize(
    ("source", "point"),
    [("1/(t - 0.5)", "t = 0.5"), ("sqrt(0.55 - t)", "t = 0.6"), ("log(1 - t)", "t = 1")],
)
def test_values_that_are_not_real_and_finite(run, source, point, precision):
    outcome = run(changed('exact = "t^3"', f'source = "{source}"'), "--precision", precision)
    outcome.assert_refused("equation.source", source, point)


def test_x_as_the_unknown_is_not_read_as_time(run):
    run(changed('"relaxation"', '"ode"\nrhs = "-x"')).assert_refused("equation.rhs", "write y")


def test_an_overflow_is_blamed_on_the_formula_as_written(run):
    outcome = run(changed("t^3", "ml(0.5, 1000*t)"))
    outcome.assert_refused('equation.exact = "ml(0.5, 1000*t)"', "t = 1;")


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        (["equation.exact=9^9^9^9"], "equation.exact"),
        (["equation.exact=t^9^9^9"], "equation.exact"),
        (["equation.exact=1e999999999*t"], "equation.exact"),
        (["equation.exact=" + "t+" * 3000 + "t"], "equation.exact"),
        (["equation.exact=" + "(" * 500 + "t" + ")" * 500], "equation.exact"),
        (["taylor=100000"], "taylor"),
        (["precision=1000000"], "precision"),
        (["n=[10, 1000000000000]"], "n"),
        (["h=1e-12"], "h"),
        (["n=1000000", "precision=30"], "n"),
        (["grading=1000"], "grading"),
        (["equation.kind=subdiffusion", "n=1000000", "fixed=1000000"], "fixed"),
    ],
)
def test_limits(run, settings, key):
    run(CONFIG, *(f"--set={setting}" for setting in settings)).assert_refused(key, "limit")


@pytest.mark.parametrize("tail", ["#" * 2_000_000, "x = " + "[" * 5000], ids=["size", "nesting"])
def test_limits_of_a_file(run, tail):
    run(CONFIG + tail).assert_refused("c.toml", "limit")


@pytest.mark.parametrize(
    "code",
    [
        "__import__('os').mkdir('ran')",
        "open('ran', 'w')",
        "t.__class__",
        "(lambda: open('ran', 'w'))()",
        "[t for t in ()]",
    ],
)
def test_no_code_runs(run, folder, code):
    for setting in (f"equation.exact={code}", f"alpha={code}", f"constants.{code}=1"):
        assert run(CONFIG, "--set", setting).code == 2
    assert not (folder / "ran").exists()


@pytest.mark.parametrize("seed", range(150))
def test_a_damaged_config_runs_or_is_refused(run, seed):
    pick = random.Random(seed)
    pieces = re.findall(r"\w+|.", CONFIG, re.DOTALL)
    spare = [*pieces, *"{}-/,()#'", "1e400", "nan", "ml(", "study", "true", "1979-05-27"]
    for _ in range(pick.randint(1, 2)):
        place = pick.randrange(len(pieces))
        pieces[place : place + pick.randint(0, 1)] = pick.sample(spare, pick.randint(0, 1))
    outcome = run("".join(pieces))
    if outcome.code:
        outcome.assert_refused("c.toml")
    else:
        assert outcome.records
        assert not re.search("nan|inf", outcome.out)
