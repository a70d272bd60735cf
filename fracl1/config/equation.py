"""The [equation] table."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

from fracl1.config.data import DataReader
from fracl1.config.forms import Equation, find_unknowns, mentions_y, read_form, source_name
from fracl1.config.kinds import KINDS, RIEMANN_LIOUVILLE, Kind
from fracl1.config.overrides import as_list
from fracl1.config.scope import Scope
from fracl1.config.section import Section
from fracl1.equations.evolution import Evolution
from fracl1.equations.manufactured import Datum
from fracl1.equations.operators import Operator
from fracl1.equations.problem import Description, Problem
from fracl1.errors import InputError
from fracl1.formula.expr import ZERO, substitute
from fracl1.formula.jets import AXES, Jet, axes_in, split_terms
from fracl1.formula.latex_names import latex_name
from fracl1.formula.named import Formula
from fracl1.formula.printer import to_latex
from fracl1.formula.tokens import Token, tokenize
from fracl1.solvers.rule import Term
from fracl1.spaces.box import SIDES, Axis, Box
from fracl1.spaces.model import Model, Unknown

_SIGNED = ("lambda", "x_start", "y_start", "x_end", "y_end")
_RANGE = 10**100
_NOTHING = Formula(ZERO, "equation")


def read_kind(equation: Section) -> Kind | None:
    """None for a form. The numbers under [equation] become names that formulas may use."""
    if "form" in equation and "kind" in equation:
        raise equation.refuse("form", "it stands in place of kind; remove one of the two")
    kind = None
    if "form" not in equation:
        example = f'"relaxation" under [equation] (one of {", ".join(KINDS)}), or give a form'
        equation.require("kind", example)
        kind = KINDS[equation.choice("kind", list(KINDS))]
    defaults = {**(kind.numbers if kind else {}), "t_end": 1}
    for key in (f"{axis}_{end}" for axis in AXES for end in ("start", "end")):
        defaults |= {key: 0} if key in equation else {}
    for key, default in defaults.items():
        if key not in equation.scope:
            equation.scope.define(key, equation.values.get(key, default), equation.place(key))
            equation.values.setdefault(key, default)
        elif str(equation.get(key)).strip() != key:
            raise equation.refuse(
                key, f'[constants] has this name too; rename it, or write {key} = "{key}" here'
            )
    return kind


def read_number(equation: Section, key: str, value: Any) -> Fraction:
    signed = key in _SIGNED
    result = (
        equation.scope.number(value, equation.place(key))
        if signed
        else equation.positive(key, value)
    )
    if abs(result) > _RANGE or (not signed and result * _RANGE < 1):
        raise equation.refuse(key, "past the limit of 1e-100 to 1e100; rescale the problem")
    return result


def read_problem(
    equation: Section, kind: Kind | None, alpha: Fraction | None, *, is_sweep: bool
) -> Problem:
    if kind and alpha is None:
        raise InputError("alpha: this key is required; add, for example, alpha = 0.5")
    if kind and alpha and not kind.form:
        return _read_operator(equation, kind, alpha)
    numbers = {
        key: read_number(equation, key, equation.get(key)) for key in (kind.numbers if kind else ())
    }
    equations = _read_equations(equation, kind, alpha)
    names = tuple(one.unknown for one in equations)
    box = _read_box(equation, equations)
    terms = [one.terms for one in equations]
    reader = DataReader(equation, names, terms, box, bool(kind) and not box, is_sweep)

    unknowns, given = [], dict[Datum, Formula]()
    for k, (one, exact) in enumerate(zip(equations, reader.exact(), strict=True)):
        ends, boundary = reader.ends(k)
        given |= reader.given(k) | boundary
        with one.right.blamed():
            known, linear, nonlinear = map(one.right.with_expr, split_terms(one.right.expr))
        sources = (_NOTHING, *[known] * (known.expr != ZERO))
        unknowns.append(Unknown(one.terms, linear, nonlinear, sources, (), ends, {}, exact))
    model = Model(tuple(unknowns), box)
    statement = kind.statement if kind else _statement(equations, model, given, equation.scope)
    data = [("f", equations[0].right)] * ("rhs" in equation) + [
        *_named_data(names, model, given, None if kind else equation.scope)
    ]
    description = Description(statement, numbers, tuple(data))
    signs = tuple(one.sign for one in equations)
    return Evolution(alpha, names, model, description, given, signs).completed()


def _read_operator(equation: Section, kind: Kind, alpha: Fraction) -> Operator:
    name = equation.choice("kind", list(KINDS))
    usual = "caputo" if name == "derivative" else "j"
    is_usual = "operator" not in equation or (
        equation.choice("operator", (usual, "riemann-liouville")) == usual
    )
    function = equation.scope.formula(
        equation.require("function", '"t^3"'), equation.place("function"), ("t",), x_is_time=True
    )
    model = Model((Unknown((Term(alpha),), _NOTHING, _NOTHING, (), (), {}, {}, function),))
    statement = kind.statement if is_usual else RIEMANN_LIOUVILLE[name]
    operator = "J" if name == "integral" and is_usual else name
    description = Description(statement, {}, (("y", function),))
    problem = Operator(alpha, ("y",), model, description, operator, not is_usual)
    # What has no derivative is refused now, before any work.
    assert problem.image
    return problem


def _read_equations(equation: Section, kind: Kind | None, alpha: Fraction | None) -> list[Equation]:
    scope = equation.scope
    if kind and alpha and kind.form.endswith("rhs"):
        value = equation.require("rhs", '"-y^3"')
        if isinstance(value, list):
            example = '["D(u) = v", "D(v) = -u"]'
            raise equation.refuse("rhs", f"it is one formula; for a system, write form = {example}")
        rhs = scope.formula(value, equation.place("rhs"), ("t", "y"), x_is_time=True)
        right = rhs.with_expr(substitute(rhs.expr, {"y": Jet(0).symbol}))
        return [Equation("y", (Term(alpha),), right)]
    if kind:
        numbers = [("alpha", alpha), *((key, equation.number(key)) for key in kind.numbers)]
        return [_shorthand(kind.form, tuple(numbers))]
    forms = as_list(equation.require("form", '"D(u) = dxx(u)"'))
    place = equation.place("form")
    places = [f"{place}[{i}]" if len(forms) > 1 else place for i in range(1, len(forms) + 1)]
    unknowns = find_unknowns(forms, places, scope)
    is_plane = "y" not in unknowns and _mentions_y(equation, unknowns)
    has_source = "source" in equation or "exact" in equation
    return [
        read_form(form, place, unknowns, own, scope, is_plane=is_plane, has_source=has_source)
        for form, place, own in zip(forms, places, unknowns, strict=True)
    ]


@lru_cache(maxsize=64)
def _shorthand(form: str, numbers: tuple[tuple[str, Fraction | None], ...]) -> Equation:
    """In a scope of its own, so that no constant can take the name of its unknown."""
    scope = Scope()
    for name, value in numbers:
        scope.define(name, value, name)
    [own] = find_unknowns([form], ["equation.kind"], scope)
    return read_form(form, "equation.kind", [own], own, scope, is_plane=False)


def _mentions_y(equation: Section, unknowns: Sequence[str]) -> bool:
    def texts(value: Any) -> Iterator[str]:
        if isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from texts(item)
        elif isinstance(value, str):
            yield value

    if any(key in equation for key in ("y_start", "y_end", *SIDES["y"])):
        return True
    for key, value in equation.values.items():
        for text in texts(value):
            # Its own reader will say what is wrong with a formula.
            with suppress(InputError):
                if (
                    mentions_y(text, unknowns, equation.scope)
                    if key == "form"
                    else Token("name", "y") in tokenize(text)
                ):
                    return True
    return False


def _read_box(equation: Section, equations: Sequence[Equation]) -> Box:
    used = set().union(*(axes_in(one.right.expr) for one in equations))
    names = AXES if "y" in used else AXES[: len(used)]
    for one in equations:
        if stray := sorted(one.right.expr.symbols & set(AXES) - set(names)):
            raise InputError(
                f"{one.right.quoted}: {stray[0]} is a coordinate, but no form has a derivative in "
                f"it; add one such as d{2 * stray[0]}({one.unknown}), or give it an equation"
            )
    periodic = ""
    if names and "periodic" in equation:
        word = equation.text("periodic").casefold()
        if word not in AXES:
            periodic = "".join(names) * equation.flag("periodic", False)
        else:
            periodic = equation.choice("periodic", names)
    box = []
    for name in names:
        start, end = (
            read_number(equation, key, equation.get(key) if key in equation else default)
            for key, default in ((f"{name}_start", 0), (f"{name}_end", 1))
        )
        if (end - start) * _RANGE < 1:
            raise equation.refuse(
                f"{name}_end",
                f"{float(end):g} is not allowed; give a number above {float(start):g}",
            )
        box.append(Axis(name, start, end, name in periodic))
    return tuple(box)


def _statement(
    equations: Sequence[Equation], model: Model, given: dict[Datum, Formula], scope: Scope
) -> tuple[str, str]:
    texts, typeset = list[str](), list[str]()
    names = [one.unknown for one in equations]
    for k, one in enumerate(equations):
        source, name = given.get(Datum("source", k)), source_name(k, names, scope)
        has_source = source.expr != ZERO if source else bool(model.exact)
        sides = " = ".join(to_latex(side, partial=bool(model.box)) for side in one.sides)
        for forms, form, added in (
            (texts, one.echo or f"D({one.unknown}) = f", name),
            (typeset, sides or rf"D^\alpha y_{{{k + 1}}} = f_{{{k + 1}}}", latex_name(name)),
        ):
            if has_source:
                form = form[:-1] + added if form.endswith("= 0") else f"{form} + {added}"
            forms.append(form)
    return "; ".join(texts), r";\quad\allowbreak ".join(typeset)


def _named_data(
    names: Sequence[str], model: Model, given: dict[Datum, Formula], scope: Scope | None
) -> Iterator[tuple[str, Formula]]:
    """The sources, initial data and solutions under a caption's names. A kind has no `scope`."""
    axes = [axis.name for axis in model.box]
    for datum, formula in given.items():
        name = names[datum.unknown]
        if datum.key == "source":
            if scope is None:
                yield "F", formula
            elif formula.expr != ZERO:
                yield source_name(datum.unknown, names, scope), formula
        elif datum.key == "initial":
            mark = (
                "_" * bool(datum.derivative) + "t" * datum.derivative
                if axes
                else "'" * datum.derivative
            )
            yield f"{name}{mark}({', '.join([*axes, '0'])})", formula
    for k, unknown in enumerate(model.unknowns):
        if unknown.exact:
            yield names[k], unknown.exact
