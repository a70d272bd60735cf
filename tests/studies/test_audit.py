"""The audit of published figures, on Dimitrov's tables and on tables with hidden settings."""

import json
import random
import runpy
import tomllib

import pytest
from conftest import ROOT

import fracl1

SWEEP = runpy.run_path(str(ROOT / "tests/benchmarks/audit_sweep.py"))
PASTED = "h & L1 & order \\\\\n0.05 & 0.00169 & \\\\\n0.025 & 0.00055 & 1.61990 \\\\\n"
PASTED += "0.0125 & 0.00018 & 1.63900 \\\\\n"


def shipped(name):
    return tomllib.loads((ROOT / f"configs/{name}.toml").read_text())


def findings(config):
    return [one for one in fracl1.check(config).diagnoses if one.topic == "published"]


def test_table_4_needs_a_held_first_step():
    (found,) = findings(shipped("table4") | {"scheme": ["L1", "ML1", "CML1"]})
    assert found.remedies == (("scheme=CML1", "start=hold"),)


def test_table_6_needs_three_conventions():
    config = shipped("table6") | {"scheme": "CML1", "n": [80, 160, 320], "precision": "double"}
    orders = config["study"][1]["published"]["CML1"]["order"][:3]
    for key in ("start", "start_steps", "fixed", "error", "study"):
        del config[key]
    (found,) = findings(config | {"published": {"CML1": {"order": orders}}})
    assert set(found.remedies[0]) == {
        *("error.at=final", "error.reference=successive"),
        *("start=hold", "start_steps=2"),
    }


def test_a_misprint_is_named_and_contradicts_the_orders():
    config = shipped("table4")
    config["published"]["ML1"]["error"][1] = "0.0001011"
    misprint, clash = findings(config)
    assert "misprint is the error 0.0001011 of ML1 at n = 40" in misprint.message
    assert not misprint.remedies
    assert "at n = 40 the order is 1.88486, but they give 2.01" in clash.message


def test_swapped_columns():
    config = shipped("table4")
    figures = config["published"]
    figures["L1"], figures["ML1"] = figures["ML1"], figures["L1"]
    first, second = findings(config)
    assert "those of the column ML1" in first.message
    assert first.remedies == (('scheme={ name = "ML1", label = "L1" }',),)
    assert "those of the column L1" in second.message


@pytest.mark.parametrize("seed", range(2))
def test_hidden_settings_are_recovered(seed):
    assert SWEEP["is_recovered"](random.Random(f"quick {seed}"))


@pytest.mark.parametrize("errors", [["0.00231", "0.00041", "0.00029"], ["0.017", "", ""]])
def test_nothing_is_invented(errors, monkeypatch):
    """The second is ten times the true error, but one short figure proves nothing."""
    monkeypatch.setattr("fracl1.study.audit.findings.BUDGET", 0.3)
    config = shipped("table4") | {"scheme": "L1", "h": [0.05, 0.025, 0.0125]}
    (found,) = findings(config | {"published": {"L1": {"error": errors}}})
    assert found.message.startswith("no setting that was tried explains")
    assert not found.remedies


def test_a_pasted_table_is_judged_and_its_result_reruns_without_it(cli, folder):
    text = (ROOT / "configs/table4.toml").read_text().split("[published")[0]
    (folder / "paper.toml").write_text(text + '[published]\nfile = "table.tex"\n')
    (folder / "table.tex").write_text(PASTED)
    assert "5 published figures: 5 agree" in cli("check", "paper.toml").out
    saved = cli("check", "paper.toml", "--format", "json").out
    assert "table.tex" not in json.dumps(json.loads(saved))
    (folder / "saved.json").write_text(saved)
    (folder / "table.tex").write_text(PASTED.replace("L1", "Ours"))
    cli("check", "paper.toml").assert_refused("published.file", "Ours")
    (folder / "table.tex").unlink()
    cli("check", "paper.toml").assert_refused("published.file", "table.tex")
    assert len(fracl1.check("saved.json").verdicts) == 5


def test_an_ignored_diagnosis_is_reported_and_fails_nothing():
    config = shipped("table4")
    config["equation"]["initial"] = "1e-9"
    config |= {"scheme": "L1", "published": {"L1": config["published"]["L1"]}}
    config["published"]["L1"].pop("order")
    assert not fracl1.check(config).passed
    result = fracl1.check(config, {"expect.ignore": ["exact"]})
    assert result.passed
    assert any(one.topic == "mismatch" for one in result.diagnoses)
    with pytest.raises(fracl1.InputError, match=r"expect\.ignore"):
        fracl1.check(config, {"expect.ignore": ["exat"]})
