"""Ctrl-C and SIGTERM end the command promptly, whatever it is doing.

They first unwind it, which ends the workers, removes scratch files and gives the terminal its
cursor back. But Python runs a handler only between bytecodes, and one factorisation can take
minutes. So a thread hears of the signal too, and does all that itself if the command goes on.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fracl1.cli import files

INTERRUPTED = 130
TERMINATED = 143
_EXIT_CODES: dict[int, int] = {signal.SIGINT: INTERRUPTED, signal.SIGTERM: TERMINATED}
_SECONDS_TO_UNWIND = 0.5
_CLEAR_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


@contextmanager
def ending_on_signals() -> Iterator[None]:
    # Windows can report a signal only to a socket.
    heard, told = socket.socketpair()
    told.setblocking(False)
    watcher = threading.Thread(target=_watch, args=(heard,), daemon=True)
    watcher.start()
    listener = signal.set_wakeup_fd(told.fileno())
    handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, handler)
        signal.set_wakeup_fd(listener)
        told.shutdown(socket.SHUT_WR)
        told.close()


def _watch(heard: socket.socket) -> None:
    with heard:
        while number := heard.recv(1):
            if code := _EXIT_CODES.get(number[0]):
                time.sleep(_SECONDS_TO_UNWIND)
                _end_now(code)


def _end_now(code: int) -> None:
    try:
        files.abandon_writing()
        if multiprocessing := sys.modules.get("multiprocessing"):
            for worker in multiprocessing.active_children():
                worker.kill()
        with suppress(OSError):
            # Not through sys.stderr, whose lock the command may hold.
            if os.isatty(2):
                os.write(2, _CLEAR_LINE_AND_SHOW_CURSOR)
    finally:
        os._exit(code)
