"""The [error] table."""

from fractions import Fraction

from fracl1 import limits
from fracl1.config.model import ErrorMeasure
from fracl1.config.overrides import as_list
from fracl1.config.section import Section
from fracl1.equations.problem import Problem
from fracl1.errors import quoted, suggestion
from fracl1.formula.names import Names

NORMS = ("max", "l2", "h1")
USUAL_ACCURACY, BEST_ACCURACY = 1e-10, 1e-13


def read_measure(study: Section, problem: Problem) -> ErrorMeasure:
    error, fine_steps = study.table("error"), None
    if isinstance(error.values.get("reference"), dict):
        fine = error.table("reference")
        reference, fine_steps = (
            "fine",
            fine.whole("n", fine.require("n", "6400"), 2, limits.STEPS.most),
        )
    else:
        usual = "exact" if problem.model.exact else "successive"
        reference = error.choice("reference", ("exact", "converged", "successive"), usual)
    if reference == "exact" and not problem.model.exact:
        raise error.refuse("reference", 'there is no equation.exact; give it, or use "converged"')
    if reference == "converged" and not problem.is_equation:
        raise error.refuse("reference", 'only an equation has a converged solution; use "exact"')
    successive = reference == "successive"
    return ErrorMeasure(
        reference,
        at=error.choice("at", ("all", "final"), "all" if problem.is_equation else "final"),
        norms=_read_norms(error, problem),
        nodes=error.choice("nodes", ("shared", "coarsest"), "shared") if successive else "shared",
        relative=_read_relative(error),
        unknown=_read_unknown(error, problem),
        fine_steps=fine_steps,
    )


def read_accuracy(study: Section, default: float | None = None) -> float | None:
    if study.get("accuracy", default) is None:
        return None
    accuracy = float(study.positive("accuracy", study.get("accuracy")))
    if accuracy < BEST_ACCURACY:
        raise study.refuse(
            "accuracy",
            f"the converged solution is double precision only; ask for {BEST_ACCURACY:g} or more",
        )
    if accuracy >= 1:
        raise study.refuse(
            "accuracy", "this is a relative error, so it must be below 1; for 8 digits, write 1e-8"
        )
    return accuracy


def _read_norms(error: Section, problem: Problem) -> tuple[str, ...]:
    words = as_list(error.get("norm", "max")) or [""]
    norms = [error.with_value("norm", word).choice("norm", NORMS) for word in words]
    if "h1" in norms and not problem.has_space:
        raise error.refuse("norm", 'h1 needs space; use "max" or "l2"')
    if len(set(norms)) < len(norms):
        raise error.refuse("norm", "a norm is listed twice; remove one")
    return tuple(norms)


def _read_relative(error: Section) -> bool | Fraction:
    if "relative" not in error:
        return False
    if str(error.get("relative")).strip().casefold() in ("true", "false", "yes", "no", "on", "off"):
        return error.flag("relative", False)
    return error.positive("relative", error.get("relative"))


def _read_unknown(error: Section, problem: Problem) -> int | None:
    if "unknown" not in error:
        return None
    name = error.text("unknown")
    found = Names(problem.names).find(name)
    if found is None:
        hint = suggestion(name, problem.names)
        raise error.refuse("unknown", f"{quoted(name)} is no unknown of the equation; {hint}")
    return problem.names.index(found)
