"""The process itself: start-up, consoles, pipes and signals."""

import os
import select
import signal
import subprocess

import pytest
from conftest import COMMAND, ENVIRONMENT

import fracl1

LONG = ["run", "ode", "--precision", "300", "--set", "n=[20000, 40000]"]


@pytest.mark.parametrize("flags", [["--help"], ["--version"], ["run", "--help"]])
def test_help_and_version_load_no_numerics(installed, flags):
    outcome = installed(*flags, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in outcome.err.splitlines()}
    assert outcome.code == 0
    assert "typer" in imported
    assert imported.isdisjoint({"numpy", "scipy", "sympy", "mpmath"})


def test_version(cli):
    assert cli("--version").out == f"fracl1 {fracl1.__version__}\n"


@pytest.mark.parametrize(
    "command", ["run", "check", "solve", "order", "weights", "init", "schemes"]
)
def test_help_has_examples(cli, command):
    assert f"  fracl1 {command} " in cli(command, "--help").out.partition("Example")[2]


def test_a_console_that_is_not_utf8(installed):
    outcome = installed("run", "mine.toml", "--set", "title=α", PYTHONIOENCODING="ascii")
    assert outcome.code == 0
    assert outcome.out.startswith("\\u03b1\n")


def test_no_escape_codes_in_a_pipe(installed):
    outcome = installed("check", "table4", NO_COLOR="1")
    assert outcome.code == 0
    assert "\x1b" not in outcome.out + outcome.err


@pytest.mark.parametrize(("order", "code"), [(1.5, 0), (3, 1)])
def test_a_closed_pipe_keeps_the_verdict(folder, order, code):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [COMMAND, "check", "mine.toml", "--set", f"expect.order={order}"]
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, env=ENVIRONMENT)
    os.close(writer)
    assert done.returncode == code
    assert all(line.startswith(b"note:") for line in done.stderr.splitlines())


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_progress_and_ctrl_c(folder, jobs):
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [COMMAND, *LONG, "--jobs", jobs, "-o", "out.csv"],
        stderr=terminal,
        env=ENVIRONMENT | {"TERM": "xterm"},
        start_new_session=True,
        # A shell that runs the tests in the background has them ignore this signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        while b"n = 20000" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    while select.select([screen], [], [], 0.3)[0]:
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"n = 20000" in shown
    assert b"Traceback" not in shown
    assert b"Warning" not in shown
    assert [path.name for path in folder.iterdir()] == ["mine.toml"]
