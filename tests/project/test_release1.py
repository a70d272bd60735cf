"""What worked with version 0.1.0 (commit 20e758f) gives the same results.

tests/data/release1 holds that version's configs, the rows that it computed from them, results
that it saved, and what its Python functions gave. release2 has the same of version 0.2.0 (commit
d75d73d), whose configs are run by test_release2.py.
"""

import csv
import json
import runpy
from pathlib import Path

import pytest
from conftest import ROOT

import fracl1

RELEASE = ROOT / "tests/data/release1"
EACH_RELEASE = pytest.mark.parametrize(
    "release", [RELEASE, RELEASE.with_name("release2")], ids=["0.1", "0.2"]
)
CONFIGS = {path.stem: path for path in sorted(RELEASE.rglob("*.toml"))}


def saved_rows(name, release=RELEASE):
    with (release / "rows.csv").open() as stream:
        return [row for row in csv.DictReader(stream) if row["config"] == name]


@pytest.mark.parametrize("name", CONFIGS)
def test_a_released_config_keeps_its_rows(name):
    overrides = {} if "precision =" in CONFIGS[name].read_text() else {"precision": "double"}
    result = fracl1.run(CONFIGS[name], overrides)
    assert result.warnings == ()
    for was, now in zip(saved_rows(name), result.rows, strict=True):
        assert [was[key] for key in ("study", "scheme", "alpha", "n")] == [
            str(value) for value in (now.study, now.scheme, now.alpha, now.n)
        ]
        assert (was["error"] == "", was["order"] == "") == (now.error is None, now.order is None)
        if now.error is not None:
            error = float(was["error"])
            assert abs(float(now.error) - error) <= 2 * float(was["noise"]) + 1e-15 * error


@EACH_RELEASE
def test_released_results_open_and_keep_every_field(cli, release):
    saved = json.loads((release / "results.json").read_text())
    outcome = cli("run", release / "results.json", "--format", "json")
    again = json.loads(outcome.out)
    assert "warning" not in outcome.err
    assert again["format_version"] == saved["format_version"]
    assert saved["versions"].keys() <= again["versions"].keys()
    for was, now in zip(saved["results"], again["results"], strict=True):
        # The release's own estimate of its rounding errors.
        noises = [2 * float(row["noise"]) for row in saved_rows(Path(was["source"]).stem, release)]
        pairs = [*zip(was["rows"], now["rows"], noises, strict=True)]
        pairs += [(*pair, 0) for pair in zip(was["orders"], now["orders"], strict=True)]
        for old, new, noise in pairs:
            for key, value in old.items():
                within = {"error": noise, "order": 1e-4, "fitted": 1e-4}.get(key, 0)
                is_real = isinstance(value, float)
                assert new[key] == (pytest.approx(value, rel=0, abs=within) if is_real else value)


@EACH_RELEASE
def test_released_python_calls_keep_their_values(release):
    saved = json.loads((release / "calls.json").read_text())
    for name, values in runpy.run_path(str(release / "calls.py"))["values"]().items():
        assert list(map(float, values)) == pytest.approx(saved[name], rel=1e-9, abs=0), name
