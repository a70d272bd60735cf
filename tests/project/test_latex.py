import shutil
import subprocess

import pytest
from conftest import CONFIG, ROOT

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")

AWKWARD = r"50% of $a_b^2 & #1 {x} ~ \input{absent} <|> [y] α ≤ β, Grünwald – 中"


def assert_compiles(folder, tables):
    body = "".join(f"{table}\\clearpage\n" for table in tables)
    (folder / "paper.tex").write_text(
        "\\documentclass{article}\\usepackage{booktabs}\n"
        f"\\begin{{document}}\n{body}\\end{{document}}\n",
        encoding="utf-8",
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]
    assert "Overfull" not in done.stdout
    assert "too large" not in done.stdout


def test_the_papers_tables_fit_the_page(folder):
    tables = [path.read_text() for path in sorted(ROOT.glob("results/*.tex"))]
    assert len(tables) == 7
    assert_compiles(folder, tables)


def test_every_command_writes_latex_that_compiles(cli, folder):
    labelled = CONFIG.replace('"L1"', "{ name = 'L1', label = '[a] & b_c' }")
    text = f"title = '{AWKWARD}'\nnote = '{AWKWARD}'\n{labelled}"
    (folder / "mine.toml").write_text(text, encoding="utf-8")
    (folder / "errors.csv").write_text("h,e_1,100%\n0.1,4e-2,0\n0.05,1e-2,1e-16\n")
    commands = [
        ["run", "mine.toml", "--set", "equation.exact=t"],
        ["run", "alpha-sweep", "four-point", "grunwald", "diethelm-ford-freed"],
        ["check", "mine.toml", "--set", "expect.order=1.5"],
        ["solve", "mine.toml", "-n", 100],
        ["weights", "--alpha", 0.5, "-n", 20],
        ["order", "errors.csv"],
    ]
    outcomes = [cli(*command, "--format", "latex") for command in commands]
    assert [outcome.code for outcome in outcomes] == [0] * len(commands)
    assert_compiles(folder, [outcome.out for outcome in outcomes])
