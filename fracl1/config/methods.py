"""The `scheme` key with the choices that go with it, and [define]."""

from dataclasses import replace
from typing import Any

from fracl1 import limits
from fracl1.config.keys import METHOD_KEYS
from fracl1.config.model import Entry
from fracl1.config.overrides import as_list
from fracl1.config.section import Section
from fracl1.equations.evolution import Evolution
from fracl1.equations.problem import Problem
from fracl1.equations.taylor import LinearEvolution
from fracl1.errors import InputError, located, quoted
from fracl1.formula.named import Formula
from fracl1.formula.series import NoExpansion
from fracl1.schemes.defined import DefinedStencil
from fracl1.schemes.registry import SCHEMES, find_scheme, name_key, names_where
from fracl1.schemes.scheme import STARTS, Method, Scheme
from fracl1.text import one_line


def read_definitions(study: Section) -> list[Scheme]:
    if "define" not in study:
        return []
    define = study.table("define")
    taken = {name_key(scheme.name) for scheme in SCHEMES}
    schemes = []
    for name in define:
        if name_key(name) in taken or not one_line(name):
            raise define.refuse(
                name, "this name is empty or taken by another scheme; choose another"
            )
        taken.add(name_key(name))
        schemes.append(read_definition(name, define.table(name)))
    return schemes


def read_definition(name: str, table: Section) -> Scheme:
    def formula(key: str, value: Any, *variables: str) -> Formula:
        if callable(value):
            raise table.refuse(
                key, "give a formula as text, which can be evaluated to any precision"
            )
        return table.scope.formula(value, table.place(key), (*variables, "alpha"))

    table.require("weight", '"(-1)^k * binomial(alpha, k)"')
    stencil = DefinedStencil(
        first=tuple(formula("first", value) for value in as_list(table.get("first", []))),
        weight=formula("weight", table.get("weight"), "k"),
        scale=formula("scale", table.get("scale", 1)),
        average=tuple(formula("average", value) for value in as_list(table.get("average", [1]))),
    )
    order = formula("order", table.get("order")) if "order" in table else None
    return Scheme(one_line(name), stencil, order=order, definition=tuple(table.values.items()))


def read_entries(study: Section, problem: Problem) -> list[Entry]:
    defined = read_definitions(study)
    entries: list[Entry] = []
    unlabelled = []
    for value in as_list(study.require("scheme", '["L1", "CML1"]')):
        own = study.within("scheme", value if isinstance(value, dict) else {"name": value})
        named = own.require("name", '"L1"')
        with located("scheme"):
            scheme = named if isinstance(named, Scheme) else find_scheme(str(named), defined)
            problem.check_scheme(scheme)
        method = read_method(scheme, problem, own, study)
        unlabelled.append(not own.text("label"))
        entries.append(Entry(own.text("label") or scheme.name, method))
    return _distinct(entries, unlabelled)


def _distinct(entries: list[Entry], unlabelled: list[bool]) -> list[Entry]:
    """Entries of one scheme are labelled by the choices in which they differ."""
    result: list[Entry] = []
    for entry, plain in zip(entries, unlabelled, strict=True):
        twins = [other.method for other in entries if other.label == entry.label]
        differing = [
            f"{key}={getattr(entry.method, key)}"
            for key in METHOD_KEYS
            if len({getattr(twin, key) for twin in twins}) > 1 and getattr(entry.method, key)
        ]
        label = " ".join([entry.label, *differing]) if plain else entry.label
        if any(name_key(label) == name_key(other.label) for other in result):
            raise InputError(f"scheme: {quoted(label)} is listed twice; remove one, or label them")
        result.append(replace(entry, label=label))
    return result


def read_method(scheme: Scheme, problem: Problem, own: Section, study: Section) -> Method:
    """A key in the scheme's own table wins over the study's."""
    start, steps, taylor, expansion = (own if key in own else study for key in METHOD_KEYS)
    method = Method(scheme, scheme.default_start)
    if "expansion" in expansion:
        method = replace(method, expansion=_read_expansion(expansion, scheme, problem))
    if "taylor" in taylor:
        degree = taylor.whole("taylor", taylor.get("taylor"), 0, limits.TAYLOR_DEGREE.most)
        if not isinstance(problem, LinearEvolution):
            raise taylor.refuse(
                "taylor", "it applies to relaxation and subdiffusion only; remove it"
            )
        with located(f"{taylor.place('taylor')} = {degree}"):
            problem.without_taylor(degree)
        method = replace(method, taylor=degree)
    if not isinstance(problem, Evolution):
        return method
    if "start" in start:
        method = replace(method, start=start.choice("start", STARTS))
        with located(f"{start.place('start')} = {quoted(method.start)}"):
            check_start(method, problem)
    if method.given_steps and "start_steps" in steps:
        count = steps.whole("start_steps", steps.get("start_steps"), 1, limits.STEPS.most)
        method = replace(method, start_steps=count)
    return method


def _read_expansion(section: Section, scheme: Scheme, problem: Problem) -> int:
    if section.number("expansion") != 4:
        raise section.refuse("expansion", "only the fourth-order one is known; write expansion = 4")
    if problem.is_equation:
        raise section.refuse("expansion", "it applies to derivative and integral only; remove it")
    if scheme.expansion is None:
        known = names_where(lambda other: other.expansion)
        raise section.refuse("expansion", f"{scheme.name} has none; use it with {known}")
    return 4


def check_start(method: Method, problem: Evolution) -> None:
    if method.start == "exact" and problem.exact is None:
        raise InputError("it needs the exact solution; give equation.exact, or another start")
    if method.start != "corrected":
        return
    if not isinstance(problem, LinearEvolution):
        raise InputError("it applies to relaxation and subdiffusion only; use grading instead")
    if not method.scheme.correction:
        known = names_where(lambda scheme: scheme.correction)
        raise InputError(f"{method.scheme.name} has no corrected start; use it with {known}")
    if any(of_slope for _, of_slope in method.scheme.correction):
        reduced, _ = problem.without_taylor(method.taylor)
        try:
            for key in reduced.conditions:
                reduced.slope(key)
        except NoExpansion as error:
            raise InputError(f"{error}, which {method.scheme.name} needs; use taylor") from None
