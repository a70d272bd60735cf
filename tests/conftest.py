import contextlib
import csv
import gc
import io
import os
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

import pytest

from fracl1.cli.main import main

# The tests keep every core busy, and a second thread for BLAS would only wait for one.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Formulas make many small objects, and each full collection walks all of scipy and matplotlib.
gc.set_threshold(20_000, 20, 20)

ROOT = Path(__file__).parents[1]
SCRIPTS = sysconfig.get_path("scripts")
COMMAND = str(Path(SCRIPTS) / "fracl1")
ENVIRONMENT = os.environ | {
    "PATH": SCRIPTS + os.pathsep + os.environ["PATH"],
    "PYTHONWARNINGS": "error",
    "FRACL1_DEBUG": "1",
}
CONFIG = """\
alpha = 0.5
scheme = "L1"
n = [10, 20, 40]
[equation]
kind = "relaxation"
exact = "t^3"
"""


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def records(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    def assert_refused(self, *words):
        assert (self.code, self.out) == (2, "")
        assert len(self.err.splitlines()) == 1
        assert [word for word in words if word not in self.err] == [], self.err


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(CONFIG)
    return tmp_path


@pytest.fixture
def installed(folder):
    """The installed command, in a process of its own."""

    def run(*arguments, stdin="", **environment):
        done = subprocess.run(
            [COMMAND, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            env=ENVIRONMENT | environment,
        )
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture
def cli(folder, monkeypatch):
    """The same entry point in this process, which is quicker."""
    monkeypatch.setenv("FRACL1_DEBUG", "1")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fracl1", *map(str, arguments)])
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
            pytest.raises(SystemExit) as stopped,
        ):
            main()
        return Outcome(stopped.value.code or 0, out.getvalue(), err.getvalue())

    return run


def study(kind, *, alpha=0.5, scheme="L1", n=(20, 40), equation=None, **keys):
    """A config as a dict. Keys of [equation] may be given beside the others."""
    names = ("function", "exact", "source", "initial", "rhs", "left", "right", "t_end", "x_end")
    inner = {name: keys.pop(name) for name in names if name in keys}
    equation = {"kind": kind, **inner, **(equation or {})}
    return {"alpha": alpha, "scheme": scheme, "n": list(n), "equation": equation, **keys}


def figures_of(**wanted):
    """The paper's figures, as an independent 40-digit computation gives them."""
    with (ROOT / "tests/data/paper_tables.csv").open() as stream:
        return [figure for figure in csv.DictReader(stream) if wanted.items() <= figure.items()]
