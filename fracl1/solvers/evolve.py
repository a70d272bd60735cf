"""Solve a system on a mesh: the start, then all steps at once if they are linear, or one by one."""

from typing import cast

import numpy as np

from fracl1.numerics.arithmetic import DOUBLE, Array
from fracl1.schemes.method import Method
from fracl1.solvers.collocation import collocate
from fracl1.solvers.common_point import at_common_point
from fracl1.solvers.coupled_start import coupled_steps, solve_coupled
from fracl1.solvers.course import OVERFLOW, VALUES_AT_ONCE, Course
from fracl1.solvers.linear import is_toeplitz, solve_remaining
from fracl1.solvers.linear_memories import with_memories_summed
from fracl1.solvers.march import march
from fracl1.solvers.mesh import Mesh
from fracl1.solvers.recollection import EarlyField
from fracl1.solvers.system import Field, StepFailed, System


def evolve(system: System, method: Method, mesh: Mesh) -> Array:
    """The states, a row for each node."""
    if method.scheme.has_stages:
        return collocate(system, mesh.nodes(DOUBLE), method.stages)
    method = at_common_point(method, system.equations, mesh.step, system.arithmetic)
    with np.errstate(all="ignore"):
        course = Course(system, method, mesh)
        try:
            _start(course)
            _continue(course)
        except StepFailed as failure:
            raise course.failure(str(failure)) from None
        except OverflowError:
            raise course.failure(OVERFLOW) from None
        except ZeroDivisionError:
            raise course.failure("the implicit step is singular; change the step size") from None
    values = course.values
    for low in range(0, len(values), rows := max(1, VALUES_AT_ONCE // np.size(values[0]))):
        if not (finite := np.isfinite(DOUBLE.array(values[low : low + rows]))).all():
            course.step = low + int(np.argwhere(~finite)[0, 0])
            raise course.failure(OVERFLOW)
    return values


def _start(course: Course) -> None:
    system, method, field, given = course.system, course.method, course.field, course.given
    if given and method.starter:
        course.values[: given + 1] = evolve(system, method.starter, course.mesh.first(given))
    elif given:
        exact = system.exact if method.start == "exact" else None
        rows = exact(course.nodes[1 : given + 1]) if exact else [system.initial[0]] * given
        for n, row in enumerate(rows, 1):
            course.values[n] = field.state(n, field.free(row))
    if coupled_steps(course.rules) > given:
        course.field = cast(Field, EarlyField(course)) if system.memories else field
        solve_coupled(course)
        course.field = field


def _continue(course: Course) -> None:
    known = max(course.given, course.rules.starting_steps, 1)
    if known < course.mesh.last and is_toeplitz(summed := with_memories_summed(course)):
        solve_remaining(summed, known, march(course, known))
    else:
        march(course, course.mesh.last)
