"""Run solves here or on an executor, with the same outcomes and the same first failure."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from fracl1.equations.problem import Measured
from fracl1.study.norms import Size
from fracl1.study.solves import Solve


@dataclass(frozen=True)
class Workers:
    """`progress` is told which solve is awaited, and the share of the work that is done."""

    executor: Executor | None = None
    progress: Callable[[str, float], None] = lambda place, share: None

    def run(self, solves: Sequence[Solve]) -> list[Size | Measured]:
        total, done = sum(solve.cost for solve in solves), 0
        # The longest go first, so that no process is left with one at the end.
        by_cost = sorted(range(len(solves)), key=lambda i: -solves[i].cost)
        futures = {i: self.executor.submit(solves[i]) for i in by_cost} if self.executor else {}
        outcomes = []
        try:
            for i, solve in enumerate(solves):
                self.progress(solve.place, done / total)
                outcomes.append(futures[i].result() if futures else solve())
                done += solve.cost
        except Exception:
            for future in futures.values():
                future.cancel()
            raise
        return outcomes
