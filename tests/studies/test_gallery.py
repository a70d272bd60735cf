"""The configs from the literature, against their figures and an independent computation.

In tests/data/literature.csv, `figure` is the quoted value with its `provenance`, and `computed` is
that of a program that uses the literal formulas.
"""

import csv
import tomllib
from decimal import Decimal
from fractions import Fraction

import pytest
from conftest import CONFIG, ROOT
from pinned import assert_keeps_its_rows
from typeset import assert_fits

import fracl1
from fracl1.config.shipped import shipped_configs

with (ROOT / "tests/data/literature.csv").open() as stream:
    FIGURES = list(csv.DictReader(stream))
GALLERY = {path.stem: path for path in sorted((ROOT / "configs/literature").glob("*.toml"))}
# `computed` has seven digits, and the rounding of literal weights in double precision.
TOLERANCE = 1e-6, 1e-12
TOLERANCES = {
    # Its sums cancel terms near 1e6, and its finest value is 4e-9 from that of a 30-digit solve.
    "garrappa-2018-multi-term": (1e-6, 5e-9),
    # It has 20 sine modes, where the config has a grid in space and a fine solve in time.
    "jin-li-zhou-2017": (2e-4, 1e-13),
}
RECALLED = "model-recalled and confirmed by computation"


def figures_in(name):
    return [figure for figure in FIGURES if figure["table"] == name]


@pytest.mark.parametrize("name", GALLERY)
def test_every_figure_is_reproduced(name, folder):
    result = fracl1.check(name)
    assert_keeps_its_rows(name, result)
    verdicts = result.verdicts
    assert {verdict.status for verdict in verdicts} == {"agrees"}
    errors = {
        (one.scheme, one.alpha, one.n, one.expected): float(one.observed)
        for one in verdicts
        if one.quantity == "error"
    }
    computed = {
        (
            one["scheme"],
            float(Fraction(one["alpha"])) if one["alpha"] else None,
            int(one["n"]),
            abs(Decimal(one["figure"])),
        ): abs(float(one["computed"]))
        for one in figures_in(name)
    }
    relative, absolute = TOLERANCES.get(name, TOLERANCE)
    assert errors == pytest.approx(computed, rel=relative, abs=absolute)
    assert_fits(result, folder)


EXAMPLES = [
    name
    for name, at in shipped_configs().items()
    # The comparisons are checked with the manual's table of them. A model has no table.
    if at.parent.name in ("examples", "templates") and not name.startswith(("compare-", "model"))
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_and_templates_pass(name, folder):
    result = fracl1.check(name)
    assert_keeps_its_rows(name, result)
    assert (result.passed, result.warnings) == (True, ())
    assert_fits(result, folder)


@pytest.mark.parametrize("name", sorted({figure["table"] for figure in FIGURES}))
def test_provenance_is_stated(name):
    recalled = figures_in(name)[0]["provenance"] == "model-recalled"
    text = GALLERY[name].read_text()
    config = tomllib.loads(text)
    manual = (ROOT / "docs/gallery.md").read_text().splitlines()
    stated = [
        any(RECALLED in line for line in text.splitlines() if line.startswith("#")),
        RECALLED in config.get("note", ""),
        config.get("published", {}).get("provenance") == "model-recalled",
        any(f"`{name}`" in line and "model-recalled" in line for line in manual),
    ]
    assert stated == [recalled] * len(stated)


def test_the_manual_lists_every_config():
    page = (ROOT / "docs/gallery.md").read_text()
    assert [name for name in shipped_configs() if f"`{name}`" not in page] == []


@pytest.mark.parametrize("form", ["table", "latex", "markdown"])
def test_recalled_figures_are_never_called_printed(cli, form):
    out = cli("check", "diethelm-1997", "--format", form).out
    assert "model-recalled 0.00620" in out
    assert "11 model-recalled figures: 11 agree to the last digit" in out
    assert "printed" not in out


def test_the_two_kinds_of_figure_are_counted_apart(cli):
    *_, printed, recalled = cli("check", "diethelm-1997", "table4").out.splitlines()
    assert printed.startswith("30 published figures")
    assert recalled.startswith("11 model-recalled figures")


def test_an_unknown_provenance_is_refused(cli, folder):
    (folder / "mine.toml").write_text(CONFIG + '[published]\nprovenance = "recalled"\n')
    cli("check", "mine.toml").assert_refused("published.provenance", "model-recalled")
