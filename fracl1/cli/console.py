"""Data to standard output and remarks to standard error, whatever those are connected to."""

import io
import os
import sys
from textwrap import wrap
from typing import TextIO

from fracl1.errors import ComputationError, Fracl1Error, InputError
from fracl1.text import one_line

_WIDTH = 80


def prepare() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Otherwise Python fails once more, with a message, when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is sys.stdout:
            raise InputError(f"cannot write to standard output ({error.strerror})") from None


def emit(text: str) -> None:
    _write(sys.stdout, text)


def remark(text: str) -> None:
    """One line in a log, where it may be searched for, and wrapped on a terminal."""
    lines = [one_line(text)]
    if sys.stderr and sys.stderr.isatty():
        lines = wrap(lines[0], _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    _write(sys.stderr, "".join(f"{line}\n" for line in lines))


def report_failure(error: Exception) -> int:
    """Say what went wrong, and give the exit code."""
    if isinstance(error, Fracl1Error):
        remark(f"error: {error}")
        return error.exit_code
    if os.environ.get("FRACL1_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        remark("error: out of memory; use fewer steps or fewer --jobs")
    else:
        # A traceback would exit with 1, which a CI job reads as a failed check.
        remark(f"error: unexpected {error!r}; run with FRACL1_DEBUG=1 for the details")
    return ComputationError.exit_code
