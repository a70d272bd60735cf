"""The shipped configs of version 0.2.0 (commit d75d73d), and the rows that it computed from them.

The tests that run a shipped config anyway hand over their result, so that none runs twice.
"""

import csv
import tomllib
from decimal import Decimal

from conftest import ROOT

from fracl1.config.shipped import shipped_configs

RELEASE = ROOT / "tests/data/release2"
CONFIGS = {path.stem: path for path in sorted(RELEASE.rglob("*.toml"))}
with (RELEASE / "rows.csv").open() as stream:
    ROWS = list(csv.DictReader(stream))


def is_shipped_unchanged(name):
    paths = CONFIGS.get(name), shipped_configs().get(name)
    return all(paths) and _settings(paths[0]) == _settings(paths[1])


def _settings(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def assert_released_rows(name, result):
    """Each error is within the release's own estimate of its rounding."""
    saved = [row for row in ROWS if row["config"] == name]
    for was, now in zip(saved, result.rows, strict=True):
        keys = ("study", "scheme", "alpha", "n", "norm")
        assert [was[key] or "None" for key in keys] == [
            str(getattr(now, key) or None) for key in keys
        ]
        assert (was["error"] == "") == (now.error is None), was
        if now.error is not None:
            error = Decimal(was["error"])
            allowed = 2 * Decimal(was["noise"]) + error * Decimal("1e-15")
            assert abs(Decimal(now.error) - error) <= allowed, (was, now.error)


def assert_keeps_its_rows(name, result):
    """For a run of a config as it is shipped today. test_release2.py runs those that changed."""
    if is_shipped_unchanged(name):
        assert_released_rows(name, result)
