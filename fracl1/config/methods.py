"""The `scheme` key with the choices that go with it, and [define]."""

from dataclasses import replace
from typing import Any

from fracl1 import limits
from fracl1.config.keys import METHOD_KEYS
from fracl1.config.model import Case, Entry
from fracl1.config.overrides import as_list
from fracl1.config.section import Section
from fracl1.config.spaces import read_space
from fracl1.equations.compatibility import check_method
from fracl1.equations.problem import Problem
from fracl1.errors import InputError, located, quoted
from fracl1.formula.named import Formula
from fracl1.schemes.defined import DefinedStencil
from fracl1.schemes.method import NONLINEAR, STARTS, Method
from fracl1.schemes.registry import SCHEMES, find_scheme, name_key, names_where
from fracl1.schemes.scheme import Scheme
from fracl1.spaces.registry import SPACES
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
    return Scheme(
        one_line(name), stencil, order=order, max_alpha=2, definition=tuple(table.values.items())
    )


def read_entries(study: Section, case: Case) -> list[Entry]:
    """One for each scheme, in the first norm."""
    defined = read_definitions(study)
    entries: list[Entry] = []
    unlabelled = []
    for value in as_list(study.require("scheme", '["L1", "CML1"]')):
        own = study.within("scheme", value if isinstance(value, dict) else {"name": value})
        with located("scheme"):
            scheme = _scheme(own.require("name", '"L1"'), defined)
        method = read_method(scheme, case.problem, own, study)
        check_method(method, case.problem, case.refinement.grading, case.digits)
        unlabelled.append(not own.text("label"))
        reference = _read_reference(study, case, method, defined)
        entries.append(Entry(own.text("label") or scheme.name, method, reference=reference))
    if "corrections" in study and not any(entry.method.scheme.predictor for entry in entries):
        raise _no_corrections(study)
    if "stages" in study and not any(entry.method.scheme.has_stages for entry in entries):
        raise _no_stages(study)
    return _distinct(entries, unlabelled)


def read_space_alone(study: Section, case: Case) -> str:
    """For the converged solution, where there is no scheme."""
    if case.digits:
        raise InputError(
            "precision: the converged solution is double precision only; remove this key, or give "
            "a scheme and n"
        )
    space = read_space(case.problem, study, study)
    if case.problem.has_space:
        with located(f"space = {quoted(space)}"):
            SPACES[space].check(case.problem.model)
    return space


def _scheme(named: Any, defined: list[Scheme]) -> Scheme:
    return named if isinstance(named, Scheme) else find_scheme(str(named), defined)


def _read_reference(
    study: Section, case: Case, own: Method, defined: list[Scheme]
) -> Method | None:
    """Another scheme shares the column's space, and its corrected start if it has one."""
    if not case.measure.fine_steps:
        return None
    table = study.table("error").table("reference")
    if "scheme" not in table:
        return own
    with located(table.place("scheme")):
        scheme = _scheme(table.get("scheme"), defined)
        corrected = own.start == "corrected" and scheme.start_correction_order
        method = Method(scheme, own.start if corrected else scheme.default_start, space=own.space)
        method = replace(method, taylor=own.taylor, taylor_operator=own.taylor_operator)
        check_method(method, case.problem, case.refinement.grading, case.digits)
    return own if scheme == own.scheme else method


def _distinct(entries: list[Entry], unlabelled: list[bool]) -> list[Entry]:
    """Entries of one scheme are labelled by the choices in which they differ."""
    result: list[Entry] = []
    for entry, is_unlabelled in zip(entries, unlabelled, strict=True):
        twins = [other.method for other in entries if other.label == entry.label]
        differing = [
            f"{key}={getattr(entry.method, key)}"
            for key in METHOD_KEYS
            if hasattr(entry.method, key)
            and len({getattr(twin, key) for twin in twins}) > 1
            and getattr(entry.method, key) not in (None, 0, "none")
        ]
        label = " ".join([entry.label, *differing]) if is_unlabelled else entry.label
        if any(name_key(label) == name_key(other.label) for other in result):
            raise InputError(f"scheme: {quoted(label)} is listed twice; remove one, or label them")
        result.append(replace(entry, label=label))
    return result


def read_method(scheme: Scheme, problem: Problem, own: Section, study: Section) -> Method:
    """A key in the scheme's own table wins over the study's."""
    given = {key: own if key in own else study for key in METHOD_KEYS if key in own or key in study}
    choices: dict[str, Any] = {"start": scheme.default_start}
    if "expansion" in given:
        choices["expansion"] = _read_expansion(given["expansion"], scheme, problem)
    if "stages" in own and not scheme.has_stages:
        raise _no_stages(own)
    if "stages" in given and scheme.has_stages:
        section = given["stages"]
        choices["stages"] = section.whole("stages", section.get("stages"), 1, limits.STAGES.most)
    choices["space"] = read_space(problem, own, study)
    if "split" in given and not problem.has_space:
        raise given["split"].refuse("split", "this problem has no space; remove this key")
    if not problem.is_equation:
        if "taylor" in given:
            raise given["taylor"].refuse("taylor", "it applies to equations only; remove it")
        return Method(scheme, **choices)

    offers: dict[str, Any] = {
        "start": STARTS,
        "split": ("adi", "none"),
        "nonlinear": NONLINEAR,
    }
    if "taylor" in given and problem.has_space:
        offers["taylor_operator"] = ("exact", "discrete")
    choices |= {key: given[key].choice(key, list(offers[key])) for key in offers if key in given}
    if "corrections" in own and not scheme.predictor:
        raise _no_corrections(own)
    ranges = {"taylor": (0, limits.TAYLOR_DEGREE.most)}
    if scheme.predictor:
        ranges["corrections"] = 1, limits.CORRECTIONS.most
    if choices["start"] not in (None, "corrected"):
        ranges["start_steps"] = 1, limits.STEPS.most
    for key in ranges.keys() & given.keys():
        choices[key] = given[key].whole(key, given[key].get(key), *ranges[key])
    return Method(scheme, **choices)


def _no_corrections(section: Section) -> InputError:
    able = names_where(lambda scheme: scheme.predictor)
    return section.refuse("corrections", f"only {able} corrects; use that, or remove this key")


def _no_stages(section: Section) -> InputError:
    able = names_where(lambda scheme: scheme.has_stages)
    return section.refuse("stages", f"only {able} has stages; use that, or remove this key")


def _read_expansion(section: Section, scheme: Scheme, problem: Problem) -> int:
    if section.number("expansion") != 4:
        raise section.refuse("expansion", "only the fourth-order one is known; write expansion = 4")
    if problem.is_equation:
        raise section.refuse("expansion", "it applies to derivative and integral only; remove it")
    if scheme.expansion is None:
        known = names_where(lambda other: other.expansion)
        raise section.refuse("expansion", f"{scheme.name} has none; use it with {known}")
    if max(problem.model.orders) >= 1:
        raise section.refuse("expansion", "it is known for alpha below 1 only; remove it")
    return 4
