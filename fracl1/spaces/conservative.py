"""Derivatives in space that the chain rule must not touch, because their operand jumps.

They are "rough". A space method takes them as differences of a flux, or moves them to the test
function, or refuses them.
"""

from collections.abc import Callable
from functools import lru_cache

from fracl1.errors import InputError
from fracl1.formula.derivative import differentiate
from fracl1.formula.expr import Expr, add, symbol
from fracl1.formula.jets import axes_in, axis_of, expanded, jets_in, rewritten
from fracl1.spaces.box import Box
from fracl1.spaces.discontinuities import Jump, break_in, jump_in, seam_in


@lru_cache(maxsize=1024)
def jump_under(expr: Expr, box: Box) -> Jump | None:
    """A jump that some derivative in `expr` meets."""
    for node in expr.nodes():
        if (axis := axis_of(node)) and (jump := break_in(expanded(node.args[0]), box, axis)):
            return jump
    return None


def settled(expr: Expr, box: Box) -> Expr:
    """With the derivatives of known functions worked out, unless they are rough."""

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        is_plain = not jets_in(node) and not jump_under(node, box)
        return expanded(node) if is_plain else None

    return rewritten(expr, rule) if axes_in(expr) else expr


def smooth_and_weak(known: Expr, box: Box) -> tuple[Expr, Expr]:
    """The terms of a source that have values, and those that hold a delta function."""
    terms = settled(known, box).parts("add")
    weak = [term for term in terms if axes_in(term)]
    return add(*(term for term in terms if term not in weak)), add(*weak)


def check_deltas(right: Expr, box: Box) -> None:
    """Refuse a delta function that is squared, or that multiplies something that jumps with it."""
    deltas: dict[str, Expr] = {}

    def named(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if not axis_of(node) or jets_in(node):
            return None
        deltas[name := f"_d{len(deltas)}"] = node
        return symbol(name)

    def factors(expr: Expr) -> list[Expr]:
        """The right side, and each flux in it, with the derivatives further in as jets."""
        return [expr, *(node.args[0] for node in expr.nodes() if axis_of(node))]

    for part in factors(rewritten(settled(right, box), named)):
        for name, node in deltas.items():
            if not (jump := jump_under(node, box)):
                continue
            factor = differentiate(_without_fluxes_of(part, name), name)
            across = seam_in(factor, box, jump.axis) if jump.is_seam else None
            if (
                name in factor.symbols
                or any(jump.axis in jet.axes for jet in jets_in(factor))
                or (across or jump_in(factor, box, jump.axis, node.args[0]))
            ):
                raise InputError(
                    f"the derivative of a jump {jump.where} is a delta function, which has no "
                    "product with itself or with what jumps there too; keep the product inside "
                    "the derivative, as in dx(k*dx(u)) for dx(k)*u_x + k*u_xx"
                )


def _without_fluxes_of(expr: Expr, name: str) -> Expr:
    """In jets, where a derivative that holds the symbol `name` counts as a symbol of its own."""

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if not axis_of(node):
            return None
        return symbol("_flux") if name in node.symbols else expanded(node)

    return rewritten(expr, rule)
