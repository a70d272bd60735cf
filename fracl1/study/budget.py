"""The work that diagnoses may take. It is counted, not timed, so that output is reproducible.

A unit is about a second.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from fracl1.config.model import Case
from fracl1.equations.problem import Grid, Problem
from fracl1.study.ladder import Ladder
from fracl1.study.solves import cost_of

# A least amount of work, and a share of the table's own. A case has FOR_ALL, of which its converged
# solutions may take FOR_TRUTH. A verdict is worth a longer wait for those.
FOR_ALL, FOR_TRUTH, FOR_A_VERDICT = (0.8, 0.4), (0.6, 0.35), (10.0, 3.0)
# However little is left, a column may make a few small solves.
FOR_A_COLUMN = 0.1
_PER_SOLVE, _PER_UNKNOWN_READ = 0.005, 0.004


@dataclass
class Allowance:
    left: float

    def pays(self, work: float) -> bool:
        if work > self.left:
            return False
        self.left -= work
        return True


def allowed(ladders: Iterable[Ladder], terms: tuple[float, float]) -> float:
    least, share = terms
    own = sum(work_of(one.case, one.case.grid(n)) for one in ladders for n in one.steps)
    return least + share * own


def work_of(case: Case, grid: Grid) -> float:
    """Of a solve. With space, each of Newton's iterations costs a factorisation."""
    has_iterations = case.problem.has_space and not case.problem.model.is_linear
    return cost_of(case.problem, grid) * (1 + has_iterations) + _PER_SOLVE


def work_of_reading(problem: Problem) -> float:
    return _PER_UNKNOWN_READ * len(problem.names)
