"""The memory terms of a right side, step by step."""

import math
from copy import copy
from fractions import Fraction
from typing import Any

import numpy as np

from fracl1.formula.time_operators import Delay, Old
from fracl1.solvers.course import Course
from fracl1.solvers.delays import delay_memory, in_history, old_memory
from fracl1.solvers.memory import Memory
from fracl1.solvers.mesh import Mesh, offset_points
from fracl1.solvers.system import MemoryTerm, StepFailed


class Recollection:
    """Keeps the field's `recall` at the step under way, for the first `steps` steps."""

    def __init__(self, course: Course, steps: int) -> None:
        field, terms = course.field, course.system.memories
        mesh = course.mesh if steps == course.mesh.last else course.mesh.first(steps)
        self._recall, self._leads, self._pasts = (
            field.recall,
            field.recall.leads,
            field.recall.pasts,
        )
        self._terms = [
            (j, _memory(term, course, mesh), field.operands[j]) for j, term in enumerate(terms)
        ]
        _recall_early(course, 0)

    def advance(self, n: int, previous: Any) -> bool:
        """To step n. Tells whether a lead has changed, and with it the Jacobian."""
        leads, pasts, changed = self._leads, self._pasts, False
        self._recall.previous = previous
        for j, memory, operand in self._terms:
            lead, pasts[j] = memory(operand(n - 1, previous))
            if lead != leads[j]:
                leads[j], changed = lead, True
        return changed


def _memory(term: MemoryTerm, course: Course, mesh: Mesh) -> Memory:
    operator, arithmetic = term.operator, course.system.arithmetic
    if isinstance(operator, Old):
        return old_memory(operator.steps)
    if isinstance(operator, Delay):
        nodes = course.nodes[: mesh.last + 1]
        times = offset_points(nodes, course.offset, arithmetic)
        return delay_memory(operator.delay, term.history, nodes, times, _points(course), arithmetic)
    from fracl1.solvers.operator_memory import memory_for

    return memory_for(
        operator, course.method.scheme, mesh, arithmetic, term.initial[1:], course.offset
    )


def _points(course: Course) -> int:
    """As many as make the interpolation of a delay no less accurate than the scheme."""
    orders = [terms[0].order for terms in course.system.equations if terms] or [Fraction(1, 2)]
    scheme = course.method.scheme
    promised = (scheme.variant(one).theoretical_order(one, in_solver=True) or 4 for one in orders)
    return min(max(2, math.ceil(max(promised))), 8)


class EarlyField:
    """The course's field on the first steps, in any order, while each delay is in its history."""

    def __init__(self, course: Course) -> None:
        self._course, self._field = copy(course), course.field

    def __getattr__(self, name: str) -> Any:
        return getattr(self._field, name)

    def value(self, n: int, u: Any, frozen: Any) -> Any:
        _recall_early(self._course, n)
        return self._field.value(n, u, frozen)

    def jacobian(self, n: int, u: Any, frozen: Any) -> Any:
        _recall_early(self._course, n)
        return self._field.jacobian(n, u, frozen)


def _recall_early(course: Course, n: int) -> None:
    """At t = 0, or at one of the first steps that are solved together and so have no past yet."""
    recall, arithmetic = course.field.recall, course.system.arithmetic
    for j, term in enumerate(course.system.memories):
        operator, value = term.operator, term.initial[0]
        if isinstance(operator, Delay):
            times = in_history(operator.delay, course.nodes[n : n + 1], arithmetic)
            if not len(times):
                raise StepFailed(
                    f"the first steps are solved together, and reach past the delay "
                    f"{float(operator.delay):.6g}; take smaller steps, or use PI-trapezoid"
                )
            [value] = term.history(times) if np.ndim(value) else term.history(times).tolist()
        elif not isinstance(operator, Old):
            value = value * 0
        recall.leads[j], recall.pasts[j] = 0, value
