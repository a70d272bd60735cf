"""What a table says about itself: the problem, the grids, the error and the methods' options."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from fracl1.config.model import Case
from fracl1.formula.expr import ZERO, symbol
from fracl1.formula.parser import parse
from fracl1.formula.printer import to_latex
from fracl1.schemes.scheme import Method
from fracl1.study.phrase import Math, Phrase, joined

_SYMBOLS = {"source": "F", "rhs": "f", "function": "y", "exact": "y", "initial": "y(0)"}
_SYMBOLS_WITH_SPACE = {
    **_SYMBOLS,
    "exact": "u",
    "initial": "u(x, 0)",
    "left": "u(0, t)",
    "right": "u(X, t)",
}
_ENDS = {"t_end": "T", "x_end": "X"}
_NAMED = {f"{math.pi:.12g}": "pi", f"{2 * math.pi:.12g}": "2*pi"}


def equality(name: str, *values: Fraction | float) -> Math:
    """name = values, to the digits that a caption needs."""
    texts = [f"{float(value):.12g}" for value in dict.fromkeys(values)]
    texts = [_NAMED.get(text, text) for text in texts]
    typeset = [to_latex(parse(text, ())) for text in texts]
    return Math(f"{name} = {', '.join(texts)}", f"{to_latex(symbol(name))} = {', '.join(typeset)}")


def _of_problem(cases: Sequence[Case]) -> Iterator[Phrase]:
    problem = cases[0].problem
    values = [equality("alpha", *(case.problem.alpha for case in cases))]
    values += [
        equality(_ENDS.get(key, key), *(case.problem.numbers[key] for case in cases))
        for key in problem.numbers
    ]
    values += [
        equality(name, *(case.constants[name] for case in cases)) for name in cases[0].constants
    ]
    yield (Math(*problem.statement), " with ", *joined(", ", [*values]), ".")

    symbols = _SYMBOLS_WITH_SPACE if problem.has_space else _SYMBOLS
    given: list[str | Math] = [
        Math(
            f"{symbols[key]} = {formula.text}",
            f"{symbols[key]} = {to_latex(formula.written or ZERO)}",
        )
        for key, formula in problem.data.items()
        if formula.text
    ]
    if given:
        yield ("Given: ", *joined("; ", given), ".")


def of_study(cases: Sequence[Case]) -> Iterator[Phrase]:
    case = cases[0]
    yield from _of_problem(cases)
    refinement = case.refinement
    if refinement.fixed:
        fixed = f"{refinement.fixed} steps in {refinement.held}"
        yield (f"h is the {refinement.direction} step, with {fixed}.",)
    elif case.problem.has_space:
        yield ("Refined in time and space together; h is the time step.",)
    yield from _of_mesh(cases)
    yield (f"Error: {_error(case)}.",)
    yield from _of_methods(case)
    if case.digits:
        yield (f"Computed with {case.digits} digits.",)


def of_solution(case: Case) -> tuple[Phrase, ...]:
    return (*_of_problem([case]), *_of_mesh([case]), *_of_methods(case))


def _of_mesh(cases: Sequence[Case]) -> Iterator[Phrase]:
    gradings = [case.refinement.grading for case in cases]
    if any(grading != 1 for grading in gradings):
        mesh = Math("t_k = T*(k/n)^r", "t_k = T(k/n)^r")
        yield ("Graded mesh ", mesh, " with ", equality("r", *gradings), ".")


def _error(case: Case) -> str:
    measure, final = case.measure, case.measure.at == "final"
    if case.problem.has_space:
        over_x = "maximum over x" if measure.norm == "max" else "l2 norm over x"
        size = f"{over_x} at the final time" if final else f"{over_x}, maximum over all times"
    elif final:
        size = "at the final time"
    else:
        size = "maximum over all nodes" if measure.norm == "max" else "l2 norm over all nodes"
    if measure.reference == "exact":
        return f"{size}, against the exact {'solution' if case.problem.is_equation else 'value'}"
    nodes = "the coarsest grid's" if measure.nodes == "coarsest" else "their shared"
    return f"difference between successive grids on {nodes} nodes, {size}"


def _of_methods(case: Case) -> Iterator[Phrase]:
    labels: dict[str, list[str]] = {}
    for entry in case.entries:
        options = [entry.method.scheme.name] * (entry.method.scheme.name not in entry.label)
        if text := ", ".join([*options, *_options(entry.method, case)]):
            labels.setdefault(text, []).append(entry.label)
    for text, names in labels.items():
        yield (f"{', '.join(names)}: {text}.",)


def _options(method: Method, case: Case) -> Iterator[str]:
    steps = "first step" if method.start_steps == 1 else f"first {method.start_steps} steps"
    if method.start != method.scheme.default_start or method.start_steps > 1:
        yield {
            "l1": f"{steps} by L1",
            "hold": f"initial value held for the {steps}",
            "exact": f"{steps} exact",
        }.get(str(method.start), "corrected start")
    if method.taylor is not None:
        yield f"Taylor polynomial of degree {method.taylor} subtracted"
    if method.expansion:
        yield "error terms below fourth order subtracted"
    if not case.problem.is_equation:
        if method.scheme.offset:
            yield "derivative taken inside the step"
        if method.scheme.is_compact(case.problem.alpha):
            yield "residual of the compact relation"
