"""A pool of processes that Ctrl-C ends at once, and without a word from any of them."""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from fracl1 import limits
from fracl1.errors import located


class _Pool(ProcessPoolExecutor):
    def submit(self, *arguments: Any, **keywords: Any) -> Future[Any]:
        # Workers start here and inherit this, before any code of theirs could set it.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            return super().submit(*arguments, **keywords)
        finally:
            signal.signal(signal.SIGINT, handler)


@contextmanager
def process_pool(jobs: int) -> Iterator[Executor]:
    with located("--jobs"):
        limits.JOBS.check(jobs)
    # Forking would copy the locks of the progress thread and of BLAS.
    pool = _Pool(jobs, multiprocessing.get_context("spawn"))
    try:
        yield pool
    finally:
        for worker in multiprocessing.active_children():
            worker.kill()
        pool.shutdown(cancel_futures=True)
