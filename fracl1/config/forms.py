"""equation.form: equations as they are printed, brought to Σ c·D^α u = the right side."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import Any

from fracl1 import limits
from fracl1.config.notation import (
    SPACE_OPERATORS,
    SUBSCRIPTED,
    Tokens,
    as_calls,
    as_text,
    differentiated,
    form_tokens,
    is_function,
)
from fracl1.config.parameters import check_order
from fracl1.config.scope import Scope
from fracl1.errors import InputError, located, quoted
from fracl1.formula.derivative import differentiate
from fracl1.formula.expr import TIME, ZERO, Expr, add, number, substitute, symbol
from fracl1.formula.jets import AXES, Jet, along, axes_in, expanded, jets_in, rewritten
from fracl1.formula.named import Formula
from fracl1.formula.names import plain_name, require_one_spelling, same_name, spellings
from fracl1.formula.parser import Extensions
from fracl1.formula.tokens import BRACKETS, Token
from fracl1.solvers.rule import Term, Terms

_EXAMPLE = '"D(u) = dxx(u) - u^3"'


@dataclass(frozen=True)
class PythonEquation:
    """D^order unknown = function(t, every unknown), which only the Python interface can give."""

    unknown: str
    order: Any
    function: Callable[..., Any]


@dataclass(frozen=True)
class Equation:
    """`sign` is -1 where the form was negated, to make its highest term positive."""

    unknown: str
    terms: Terms
    right: Formula
    sign: int = 1
    # How it was read: as text that reads back the same, and as both sides, for display.
    echo: str = ""
    sides: tuple[Expr, ...] = ()


def _node(name: str) -> Callable[..., Expr]:
    return lambda *arguments: Expr("call", name, arguments)


def _in_space(axes: str) -> Callable[[Expr], Expr]:
    return lambda expr: reduce(lambda inner, axis: along(axis, inner), axes, expr)


_OPERATORS: dict[str, dict[int, Callable[..., Expr]]] = {
    "D": {1: _node("D"), 2: _node("D")},
    "laplace": {1: _node("laplace")},
    **{name: {1: _in_space(name[1:])} for name in SPACE_OPERATORS},
}
_TOO_HIGH = ("dxxx", "dxxxx")


def source_name(k: int, unknowns: Sequence[str], scope: Scope) -> str:
    """What a caption calls the source of equation k: F, unless the user has that name."""
    name = "F" + f"_{k + 1}" * (len(unknowns) > 1)
    while name in scope or name in unknowns:
        name = "F" + name
    return name


def find_unknowns(forms: Sequence[Any], places: Sequence[str], scope: Scope) -> tuple[str, ...]:
    """One for each equation, in their order."""
    found: list[str] = []
    with located(places[0].partition("[")[0]):
        limits.UNKNOWNS.check(len(forms))
        require_one_spelling(" ; ".join(form for form in forms if isinstance(form, str)))
    # Whether D is an unknown decides how D^2 is read in every equation.
    known: set[str] = set()
    for form in (one for one in forms if re.search(r"D(?!\()", str(one))):
        with suppress(InputError):
            known |= {"D"} & {_unknown_of(form, scope, {"D"})}
    for form, place in zip(forms, places, strict=True):
        with located(f"{place} = {quoted(form)}" if isinstance(form, str) else place):
            name = _unknown_of(form, scope, known)
            if name in found:
                raise InputError(f"{name} has two equations; give each unknown one")
            if name in scope or name in ("t", "alpha", "pi"):
                typed = next((one for one in spellings(form) if plain_name(one) == name), name)
                if scope.is_constant(name) and typed != scope.constants.written(name):
                    raise same_name(typed, scope.constants.written(name))
                raise InputError(f"{name} is a parameter or a constant too; rename one of them")
        found.append(name)
    return tuple(found)


def _unknown_of(form: Any, scope: Scope, known: Collection[str]) -> str:
    """`known` says whether D is an unknown. Any other free name may be one."""
    if isinstance(form, PythonEquation):
        return form.unknown
    if not isinstance(form, str):
        raise InputError(f"this is not an equation in quotes; write one, as in {_EXAMPLE}")
    if form.count("=") != 1:
        amount = 'more than one "="' if "=" in form else 'no "="'
        raise InputError(
            f"it has {amount}; write one equation, as in {_EXAMPLE}, or a list of them"
        )
    constants = set(scope)
    names = differentiated(as_calls(form, constants, _candidates(form, scope, known)), constants)
    if None in names:
        raise InputError(
            "D takes the name of an unknown alone, and no function or derivative of it; "
            "write D(u) or D(u, order)" + ", or D*(...) for a product" * ("D" in scope)
        )
    if not names:
        raise InputError(f"it has no derivative in time; write D(u) or u_t, as in {_EXAMPLE}")
    if len(distinct := list(dict.fromkeys(names))) > 1:
        raise InputError(
            f"it has derivatives in time of both {distinct[0]} and {distinct[1]}; "
            "give each unknown an equation of its own, in a list"
        )
    return str(names[0])


def _candidates(form: str, scope: Scope, known: Collection[str]) -> set[str]:
    """The names that may turn out to be unknowns, without those that are notation."""
    tokens = form_tokens(form)
    names = {token.text for token in tokens if token.kind == "name"}
    names = {name for name in names if not is_function(name)}
    names = {match[1] if (match := SUBSCRIPTED.fullmatch(name)) else name for name in names}
    certain = differentiated(tokens, set(scope))
    names -= {"Δ", "Delta"}.difference(certain)
    return (names - {f"Δ{name}" for name in names} - {"t", "D", *scope}) | set(known)


def mentions_y(form: str, unknowns: Sequence[str], scope: Scope) -> bool:
    """Whether it has the coordinate y or a derivative in it. Names such as c_y do not count."""
    texts = [token.text for token in as_calls(form, set(scope), unknowns)]
    return any(
        text == "y"
        or (text in SPACE_OPERATORS and "y" in text and following in BRACKETS)
        or "y" in _subscripted(text, unknowns, scope)[1]
        for text, following in pairwise([*texts, ""])
    )


def _subscripted(name: str, unknowns: Sequence[str], scope: Scope) -> tuple[str, str]:
    """u_xx as u and xx. A name that is no derivative of an unknown has no letters."""
    match = SUBSCRIPTED.fullmatch(name)
    if match and match[1] in unknowns and name not in unknowns and name not in scope:
        return match[1], match[2]
    return name, ""


def _advice(unknowns: Sequence[str], name: str, called: bool, usual: str) -> str:
    """The hint for a name that means nothing in a form."""
    stem, _, letters = name.rpartition("_")
    if name in unknowns:
        return f"write {name} alone, or {name}*(...) for a product, since there are no delays"
    if name[0] == "_":
        return "a subscript must follow an unknown or a bracket; write u_x or (u^2)_x"
    if name[0] == "Δ":
        return "Δ is the Laplacian only in Δu and Δ(...); define other names under [constants]"
    if called and re.fullmatch(r"d([a-z])\1?", name) and name[1] != "t":
        return f"the coordinates are x and y, so write d{'x' * len(name[1:])}(...)"
    if stem in unknowns and set(letters) <= set("txy") and "t" in letters:
        return "a derivative in both time and space is not supported; use only one of them"
    if stem in unknowns and re.fullmatch(r"([^\W\d])\1*", letters):
        return (
            f"the coordinates are x and y, so write {stem}_{'x' * len(letters)} for a derivative, "
            f"with x for {letters[0]} throughout, or define it under [constants]"
        )
    if name in ("div", "grad", "nabla"):
        return "write div(k*grad(u)) as (k*u_x)_x + (k*u_y)_y, and grad(u) as u_x"
    if name == "dt" or (name[0] == "d" and name[1:] in unknowns):
        return f"write a derivative as {unknowns[0]}_t or {unknowns[0]}_x"
    return usual if called else f"{usual}; if it is an unknown, give it an equation of its own"


def _without_source(tokens: Tokens, name: str, has_source: bool) -> Tokens:
    """A form may end in the source, as it does in a caption."""
    source = Token("name", name)
    if has_source and tokens[-1] == source and tokens[-2].text in ("+", "="):
        tokens = tokens[:-2] if tokens[-2].text == "+" else [*tokens[:-1], Token("number", "0")]
    if source in tokens:
        raise InputError(
            f"the source is added to the right side by itself; remove {name}, and give it as "
            "equation.source"
        )
    return tokens


def read_form(
    form: Any,
    place: str,
    unknowns: Sequence[str],
    own: str,
    scope: Scope,
    *,
    is_plane: bool,
    has_source: bool = False,
) -> Equation:
    """With `is_plane`, laplace is in two dimensions."""
    jets = {name: Jet(k).symbol for k, name in enumerate(unknowns)}
    if isinstance(form, PythonEquation):
        order = scope.number(form.order, "alpha")
        check_order(order, "alpha")
        scope.require_double(place)
        right = Formula(Expr("python", form.function, (TIME, *jets.values())), place)
        return Equation(own, (Term(order),), right)

    with located(f"{place} = {quoted(form)}"):
        tokens = as_calls(form, constants := set(scope), unknowns)
        if set(differentiated(tokens, constants)) != {own}:
            raise InputError(f"cannot tell its derivatives in time; write them as D({own}, order)")
        source = source_name(unknowns.index(own), unknowns, scope)
        tokens = _without_source(tokens, source, has_source)
    aliases = {}
    for token in tokens:
        name, letters = _subscripted(token.text, unknowns, scope)
        if letters:
            in_time = _node("D")(symbol(name), number(len(letters)))
            aliases[token.text] = in_time if "t" in letters else _in_space(letters)(symbol(name))
    extensions = Extensions(_OPERATORS, aliases, partial(_advice, unknowns), _TOO_HIGH)
    variables = tuple(dict.fromkeys(("t", *AXES, *unknowns)))
    middle = [token.text for token in tokens].index("=")
    left, right = (
        scope.formula(form, place, variables, extensions=extensions, part=side)
        for side in (tokens[:middle], tokens[middle + 1 :])
    )
    whole = Formula(left.expr - right.expr, place, " ".join(form.split()))
    orders: dict[str, Fraction] = {}

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if node.calls("laplace"):
            return add(
                *(_in_space(2 * axis)(recurse(node.args[0])) for axis in AXES[: 1 + is_plane])
            )
        if not node.calls("D"):
            return jets.get(node.value) if node.op == "symbol" else None
        if len(node.args) == 1 and scope.is_constant("alpha"):
            raise InputError(
                "D(u) has the order alpha from the top of the config, not from [constants]; "
                "move alpha there, or write D(u, order)"
            )
        if len(node.args) == 1 and "alpha" not in scope:
            raise InputError(
                "D(u) has the order alpha; add alpha = 0.5 at the top, or write D(u, 0.5)"
            )
        order = node.args[1] if len(node.args) > 1 else scope.value_of("alpha")
        if order.symbols:
            raise InputError("an order must be a constant; give a number or a formula in alpha")
        orders[name := f"_order{len(orders)}"] = scope.rational(order)
        check_order(orders[name], "the order of D")
        return symbol(name)

    with whole.blamed():
        residual = rewritten(whole.expr, rule)
        terms = _terms(residual, orders, scope)
        sign = 1 if terms[0].coefficient > 0 else -1
        rest = substitute(residual, dict.fromkeys(orders, ZERO)) * -sign
        if any(len(jet.axes) > 2 for jet in jets_in(expanded(rest))):
            raise InputError("it is of higher than second order in space; only two are supported")
        if clash := axes_in(rest) & set(unknowns):
            raise InputError(
                f"{min(clash)} is both an unknown and a coordinate; rename the unknown"
            )
    sides = tuple(side.written or ZERO for side in (left, right))
    signed = tuple(Term(order, sign * coefficient) for order, coefficient in terms)
    return Equation(own, signed, whole.with_expr(rest), sign, as_text(tokens), sides)


def _terms(residual: Expr, orders: dict[str, Fraction], scope: Scope) -> Terms:
    collected: dict[Fraction, Fraction] = {}
    inside = (node for node in residual.nodes() if not node.symbols.isdisjoint(orders))
    is_plain = all(node.op in ("add", "mul", "symbol") for node in inside)
    for name, order in orders.items():
        if not is_plain or (coefficient := differentiate(residual, name)).symbols:
            raise InputError(
                "D terms must be linear, with constant coefficients and outside dx; write them as "
                "in 2*D(u), dividing by any other factor"
            )
        collected[order] = collected.get(order, 0) + scope.rational(coefficient)
    limits.TERMS.check(len(collected))
    terms = tuple(Term(*pair) for pair in sorted(collected.items(), reverse=True) if pair[1])
    if not terms:
        raise InputError("its D terms cancel, or have the coefficient 0; correct them")
    return terms
