"""All the diagnoses of a table, and the work that they may take."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

from fracl1.config.model import Case, Config, Study
from fracl1.equations.converged import Converged
from fracl1.errors import ComputationError
from fracl1.study import diagnoses, references, reliability, space_warnings
from fracl1.study.evidence import Evidence, work_of
from fracl1.study.ladder import Ladder
from fracl1.study.order_reduction import of_order
from fracl1.study.remedies import Trials
from fracl1.study.result import Column, Diagnosis
from fracl1.study.stall import of_stall
from fracl1.study.truth import Truth
from fracl1.study.workers import Workers

# A least amount of work, and a share of the table's own: for a case's converged solutions, and for
# a column's other solves. A verdict is worth a longer wait for the true solution.
_FOR_TRUTH, _FOR_A_VERDICT, _FOR_TRIALS = (0.6, 1.0), (10.0, 3.0), (0.15, 1.0)

_OF_DATA: WeakKeyDictionary[Case, list[Diagnosis]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Examined:
    """`stalled` is the first row that the fixed direction spoils, or the number of rows."""

    ladder: Ladder
    column: Column
    stalled: int


def is_mismatched(case: Case) -> bool:
    return any(one.failure for one in _of_data(case))


def _of_data(case: Case) -> list[Diagnosis]:
    if case not in _OF_DATA:
        end = case.grid(case.refinement.steps[0]).time.end
        _OF_DATA[case] = list(diagnoses.of_data(case.problem, end))
    return _OF_DATA[case]


def examine(
    config: Config, study: Study, columns: Sequence[Examined], workers: Workers, *, to_judge: bool
) -> list[Diagnosis]:
    ladders = list(dict.fromkeys(one.ladder for one in columns))
    found, of_data = [], []
    for case in study.cases:
        own = [one for one in ladders if one.case is case]
        truth, notes = _truth(own, workers, to_judge), list[Diagnosis]()
        for ladder in own:
            evidence = Evidence(ladder, truth, workers, _allowed([ladder], _FOR_TRIALS))
            of_ladder = [one for one in columns if one.ladder is ladder]
            notes += _of_ladder(of_ladder, Trials(config, study, evidence), study, workers)
        # What is said of the problem, and not of a column, is said once.
        found += [_prefixed(own[0], one) for one in dict.fromkeys(notes)]
        of_data += [_prefixed(own[0], one) for one in _of_data(case)]
    return [
        *found,
        *of_data,
        *diagnoses.of_ratios(study.cases[0]),
        *diagnoses.of_shared_nodes(ladders[0]),
        *diagnoses.of_round_off([(one.ladder, one.column) for one in columns]),
    ]


def _of_ladder(
    columns: Sequence[Examined], trials: Trials, study: Study, workers: Workers
) -> Iterator[Diagnosis]:
    ladder, first = columns[0].ladder, columns[0].column
    of_space = list(space_warnings.of_ladder(ladder, first))
    suspects = [one for one in of_space if one.topic == "mismatch" and not one.failure]
    notes = [*reliability.of_reliability(trials), *(one for one in of_space if one not in suspects)]
    yield from notes
    is_explained = is_mismatched(ladder.case)
    is_explained |= any(one.topic in ("unreliable", "unstable") for one in notes)
    for one in columns:
        said = []
        if one.stalled < len(one.column.rows):
            said = [of_stall(ladder, one.column, one.stalled, trials)]
        elif not is_explained:
            said = list(of_order(one.column, trials, suspects))
        is_explained |= bool(said)
        yield from said
        yield from references.note(one.column.label, one.column.rows)
    yield from diagnoses.of_reference(ladder, first, study.style, workers)


def _truth(ladders: Sequence[Ladder], workers: Workers, to_judge: bool) -> Truth:
    case = ladders[0].case
    work = _allowed(ladders, _FOR_A_VERDICT if to_judge else _FOR_TRUTH)
    announce = partial(workers.progress, f"{ladders[0].prefix}the converged solution", 0.0)
    truth, grid = Truth(case.problem, work, announce), case.grid(case.refinement.steps[-1])
    for ladder in ladders if case.measure.reference == "converged" else ():
        method = replace(ladder.entry.method, taylor=None)
        # Without a budget, this gives only what the table has computed.
        with suppress(ComputationError):
            limit = ladder.references.limit(method, grid, "time", 1.0, workers, 0.0)
            if isinstance(found := limit.fields[grid.space], Converged):
                truth.adopt(method.space, grid, found)
    return truth


def _allowed(ladders: Sequence[Ladder], terms: tuple[float, float]) -> float:
    least, share = terms
    return least + share * sum(work_of(a.case, a.case.grid(n)) for a in ladders for n in a.steps)


def _prefixed(ladder: Ladder, diagnosis: Diagnosis) -> Diagnosis:
    return replace(diagnosis, message=ladder.prefix + diagnosis.message)
