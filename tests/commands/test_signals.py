"""A signal ends the command even where Python cannot run a handler."""

import os
import signal
import subprocess
import sys

import pytest
from conftest import ENVIRONMENT

# The command, stuck while it writes its file. Like a factorisation, this call lets other threads
# run but does not come back for a signal, and it would take an hour.
STUCK = """
import hashlib
import os
from fracl1.cli.main import main

def stick(descriptor):
    os.write(1, b"stuck")
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

if __name__ == "__main__":
    os.fsync = stick
    main()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(("name", "code", "jobs"), [("SIGINT", 130, "1"), ("SIGTERM", 143, "2")])
def test_a_long_call_into_a_library_is_cut_short(folder, name, code, jobs):
    (folder / "stuck.py").write_text(STUCK)
    (folder / "out.csv").write_text("earlier results")
    with subprocess.Popen(
        [sys.executable, "stuck.py", "run", "mine.toml", "-o", "out.csv", "--jobs", jobs],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=ENVIRONMENT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.read(5) == b"stuck"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.1)
            process.send_signal(getattr(signal, name))
            # The workers hold these pipes too, so they end only when every process has.
            assert process.communicate(timeout=30) == (b"", b"")
        finally:
            process.kill()
    assert process.returncode == code
    assert sorted(path.name for path in folder.iterdir()) == ["mine.toml", "out.csv", "stuck.py"]
    assert (folder / "out.csv").read_text() == "earlier results"
