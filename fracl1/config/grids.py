"""The keys that choose the grids, and [error]."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

from fracl1 import limits
from fracl1.config.model import Entry, ErrorMeasure, Refinement
from fracl1.config.overrides import as_list
from fracl1.config.section import Section
from fracl1.equations.problem import Problem
from fracl1.errors import InputError, located
from fracl1.formula.printer import number_text
from fracl1.schemes.registry import names_where
from fracl1.schemes.scheme import Method
from fracl1.solvers.mesh import check_size

_STEP_TOLERANCE = Fraction(1, 10**6)


def read_measure(study: Section, problem: Problem) -> ErrorMeasure:
    error = study.table("error")
    usual = "exact" if problem.exact else "successive"
    reference = error.choice("reference", ("exact", "successive"), usual)
    if reference == "exact" and problem.exact is None:
        raise error.refuse("reference", 'there is no equation.exact; give it, or use "successive"')
    successive = reference == "successive"
    return ErrorMeasure(
        reference,
        at=error.choice("at", ("all", "final"), "all" if problem.is_equation else "final"),
        norm=error.choice("norm", ("max", "l2"), "max"),
        nodes=error.choice("nodes", ("shared", "coarsest"), "shared") if successive else "shared",
    )


def read_grading(study: Section) -> Fraction:
    grading = study.number("grading", 1)
    if grading < 1:
        raise study.refuse("grading", f"{number_text(grading)} is below 1; use 1 (uniform) or more")
    return grading


def read_refinement(
    study: Section, problem: Problem, measure: ErrorMeasure, digits: int | None, *, first_only: bool
) -> Refinement:
    direction = study.choice("refine", ("time", "space", "both"), "time")
    if direction != "time" and not problem.has_space:
        raise study.refuse("refine", f"kind {problem.kind} has no space; remove this key")
    fixed = None
    if problem.has_space and direction != "both":
        least = 2 if direction == "time" else 1
        fixed = study.whole("fixed", study.get("fixed", 50), least, limits.STEPS.most)
    grading = read_grading(study)
    length = Refinement(direction, ()).length(problem)
    least = 1 if direction == "time" else 2
    key, shown = _read_steps(study, length, least)

    wanted = 1 + (measure.reference == "successive") if study.flag("lead_in", False) else 0
    if first_only:
        shown, wanted = shown[:1], 0
    steps = _with_lead_in(study, shown, wanted, least)
    refinement = Refinement(direction, steps, wanted, fixed, grading)
    with located(f"{key}{' and fixed' * bool(fixed)}{' and grading' * (grading != 1)}"):
        check_refinement_size(refinement, problem, digits)
        if measure.reference == "successive" and not first_only:
            _check_nesting(refinement, measure)
    return refinement


def check_refinement_size(refinement: Refinement, problem: Problem, digits: int | None) -> None:
    finest = refinement.grid(problem, refinement.steps[-1])
    check_size(finest.time, finest.space.steps if finest.space else None, digits)


def _read_steps(study: Section, length: Fraction, least: int) -> tuple[str, list[int]]:
    if "h" in study and "n" in study:
        raise InputError("h and n: both are given; keep one")
    key = "h" if "h" in study else "n"
    values = as_list(study.require(key, "[10, 20, 40], or give the step sizes as h"))
    steps = sorted(
        _steps_for(study, value, length, least) if key == "h" else study.whole(key, value, least)
        for value in values
    )
    for coarse, fine in pairwise(steps):
        if coarse == fine:
            raise study.refuse(key, f"the grid of {fine} steps is listed twice; remove one")
    return key, steps


def _steps_for(study: Section, value: Any, length: Fraction, least: int) -> int:
    h = study.positive("h", value)
    count = length / h
    with located(f"h = {number_text(h)}"):
        limits.STEPS.check(round(count))
    if round(count) >= least and abs(count - round(count)) <= _STEP_TOLERANCE * count:
        return round(count)
    nearest = sorted({max(least, math.floor(count)), max(least, math.ceil(count))})
    fitting = " or ".join(f"{float(length / n):.9g} (n = {n})" for n in nearest)
    raise study.refuse(
        "h",
        f"{number_text(h)} does not divide the interval of length {float(length):.9g}; "
        f"use {fitting}, or give the step counts as n",
    )


def _with_lead_in(study: Section, shown: list[int], count: int, least: int) -> tuple[int, ...]:
    ratio = Fraction(shown[1], shown[0]) if len(shown) > 1 else 2
    steps = list(shown)
    for _ in range(count):
        coarser = min(round(steps[0] / ratio), steps[0] - 1)
        if coarser < least:
            raise study.refuse(
                "lead_in", f"no grid is coarse enough to precede n = {steps[0]}; start finer"
            )
        steps.insert(0, coarser)
    return tuple(steps)


def _check_nesting(refinement: Refinement, measure: ErrorMeasure) -> None:
    steps = refinement.steps
    if len(steps) < 2:
        raise InputError("successive differences need two grids; add one, or give equation.exact")
    for coarse, fine in pairwise(steps):
        if measure.nodes == "coarsest" and fine % steps[0]:
            raise InputError(
                f"the grid of {fine} steps lacks nodes of the coarsest ({steps[0]}); "
                'use multiples of it, or error.nodes = "shared"'
            )
        if refinement.direction != "time" and math.gcd(coarse, fine) == 1:
            raise InputError(
                f"the grids of {coarse} and {fine} steps share no interior node; "
                "use counts with a common factor"
            )


def check_mesh(method: Method, grading: Fraction) -> None:
    if grading == 1:
        return
    if method.scheme.graded_degree is None:
        able = names_where(lambda scheme: scheme.graded_degree)
        raise InputError(f"grading: {method.scheme.name} needs a uniform mesh; use {able}")
    if method.start == "corrected" or method.expansion:
        choice = "expansion" if method.expansion else 'start = "corrected"'
        raise InputError(f"grading: {choice} needs a uniform mesh; remove one of the two")


def check_entry(
    entry: Entry, problem: Problem, refinement: Refinement, measure: ErrorMeasure
) -> None:
    method = entry.method
    check_mesh(method, refinement.grading)
    coarsest = refinement.grid(problem, refinement.steps[0]).time.steps
    if method.given_steps > 1 and method.given_steps >= coarsest:
        raise InputError(
            f"start_steps: {method.given_steps} covers the whole grid of {coarsest} steps; lower it"
        )
    compared = measure.reference == "successive" and not problem.is_equation
    if compared and (method.scheme.offset or method.scheme.is_compact(problem.alpha)):
        raise InputError(
            f"error.reference: what {entry.label} approximates depends on h, so its values on two "
            'grids cannot be compared; use "exact"'
        )
