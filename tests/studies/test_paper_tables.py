"""Tables 1-7 against an independent 40-digit computation."""

import tomllib

import pytest
from conftest import ROOT, figures_of
from pinned import assert_keeps_its_rows

import fracl1


def assert_met(result, figures, tolerance):
    rows = {(row.study, row.scheme, str(row.n)): row for row in result.rows}
    assert figures
    for figure in figures:
        value = getattr(rows[figure["study"], figure["scheme"], figure["n"]], figure["quantity"])
        expected = float(figure["computed"])
        scale = expected if figure["quantity"] == "error" else 1
        assert abs(float(value) - expected) <= tolerance * scale, figure


@pytest.mark.parametrize("table", "123457")
def test_table(table):
    result = fracl1.run(f"table{table}")
    assert_keeps_its_rows(f"table{table}", result)
    assert_met(result, figures_of(table=table), 1e-5)
    assert not any(row.flag for row in result.rows)
    assert {diagnosis.topic for diagnosis in result.diagnoses} <= {"derived"}


def test_table6_in_double():
    result = fracl1.run("table6", {"precision": "double"})
    assert_met(result, figures_of(table="6", study="time"), 1e-5)
    assert_met(result, figures_of(table="6", study="space"), 1e-2)


@pytest.mark.parametrize("scheme", ["L1", "ML1", "CML1"])
def test_table6_space_with_30_digits(scheme):
    config = tomllib.loads((ROOT / "configs/table6.toml").read_text())
    config |= {"study": config["study"][:1], "precision": 30, "scheme": scheme}
    result = fracl1.run(config)
    assert_met(result, figures_of(table="6", study="space", scheme=scheme), 1e-5)
    assert not any(row.flag for row in result.rows)
