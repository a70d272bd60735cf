"""A scheme's rule for one equation Σ c·D^α w = g, as two causal sums: on_w(w) = on_g(g).

A derivative scheme adds its stencils for the terms, and g keeps a short average. An integral scheme
integrates the equation by its highest order, and so has long sums on both sides.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fracl1.formula.evaluate import constant_value
from fracl1.formula.expr import gamma
from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar
from fracl1.numerics.convolution import partial_sums
from fracl1.schemes.flmm import starting_exponents, with_starting_weights
from fracl1.schemes.scheme import Scheme
from fracl1.schemes.stencil import Stencil
from fracl1.solvers.mesh import Mesh

_SHORT_MESH = 128


class Term(NamedTuple):
    """coefficient·D^order. An equation's terms are listed from the highest order down."""

    order: Fraction
    coefficient: Fraction = Fraction(1)


Terms = tuple[Term, ...]


@dataclass(frozen=True)
class Weights:
    """At step m: Σ lags[m-j] v[j] + Σ starting[j-1][m-1] v[j] + Σ initial[k][m-1] v^(k)(0).

    The first two sums are over j ≥ 1. An array counts as zero past its end.
    """

    lags: Array
    starting: tuple[Array, ...] = ()
    initial: tuple[Array, ...] = ()

    def __add__(self, other: "Weights") -> "Weights":
        def added(ours: Sequence[Array], theirs: Sequence[Array]) -> tuple[Array, ...]:
            pairs = zip_longest(ours, theirs, fillvalue=self.lags[:0])
            return tuple(padded_sum(*pair) for pair in pairs)

        return Weights(
            padded_sum(self.lags, other.lags),
            added(self.starting, other.starting),
            added(self.initial, other.initial),
        )

    def times(self, factor: Sequence[Scalar], steps: int) -> "Weights":
        """Multiplied by a number, or averaged over the last steps."""

        def product(column: Array) -> Array:
            return column * factor[0] if len(factor) == 1 else np.convolve(column, factor)[:steps]

        return Weights(
            product(self.lags),
            tuple(map(product, self.starting)),
            tuple(map(product, self.initial)),
        )


def padded_sum(first: Array, second: Array) -> Array:
    short, long = sorted((first, second), key=len)
    total = long.copy()
    total[: len(short)] += short
    return total


def integral_orders(equations: Iterable[Terms]) -> set[Fraction]:
    """The orders of the integrals that appear once each equation is integrated."""
    return {
        terms[0].order - lower
        for terms in equations
        if terms
        for lower in (Fraction(0), *(t.order for t in terms[1:]))
    }


def exponents_for(scheme: Scheme, equations: Iterable[Terms]) -> tuple[Fraction, ...]:
    """The powers of t for which the scheme's starting weights make it exact."""
    return starting_exponents(integral_orders(equations)) if scheme.has_starting_weights else ()


def uniform_rule(
    scheme: Scheme,
    terms: Terms,
    mesh: Mesh,
    arithmetic: Arithmetic,
    exponents: tuple[Fraction, ...] = (),
) -> tuple[Weights, Weights]:
    """The arrays are shared, and must not be changed."""
    build = _short_rule if mesh.last <= _SHORT_MESH else _rule
    return build(scheme, terms, mesh, arithmetic, exponents)


def _rule(
    scheme: Scheme,
    terms: Terms,
    mesh: Mesh,
    arithmetic: Arithmetic,
    exponents: tuple[Fraction, ...],
) -> tuple[Weights, Weights]:
    if scheme.operator == "derivative":
        return _differentiated(scheme, terms, mesh, arithmetic)
    (highest, leading), *lower = terms

    def integral(order: Fraction, factor: Fraction) -> Weights:
        weights = integral_weights(scheme, order, mesh, arithmetic, exponents)
        return weights.times([arithmetic.number(factor / leading)], mesh.last)

    on_w = less_initial_data(terms, mesh.nodes(arithmetic)[1:], arithmetic)
    for order, coefficient in lower:
        on_w += integral(highest - order, coefficient)
    return on_w, integral(highest, Fraction(1))


# Starts and trial solves ask for the same few again and again.
_short_rule = lru_cache(maxsize=256)(_rule)


def integral_weights(
    scheme: Scheme,
    order: Fraction,
    mesh: Mesh,
    arithmetic: Arithmetic,
    exponents: tuple[Fraction, ...] = (),
) -> Weights:
    stencil = scheme.uniform_stencil(order, mesh.last, arithmetic)
    if exponents:
        stencil = with_starting_weights(scheme, stencil, order, exponents, arithmetic)
    initial = () if stencil.initial is None else (stencil.initial,)
    scale = stencil.scale * arithmetic.power(mesh.step, order + (scheme.operator == "J"))
    return Weights(stencil.weights, stencil.starting, initial).times([scale], mesh.last)


def less_initial_data(terms: Terms, times: Array, arithmetic: Arithmetic) -> Weights:
    """w itself, less the exact integrals of the Taylor polynomial that each term subtracts."""
    highest, leading = terms[0]
    columns = [arithmetic.zeros(len(times)) for _ in range(math.ceil(highest))]
    for order, coefficient in terms:
        for k in range(math.ceil(order)):
            power = k + highest - order
            factor = constant_value(coefficient / leading / gamma(power + 1), arithmetic)
            columns[k] -= times ** arithmetic.number(power) * factor if power else factor
    return Weights(arithmetic.array([1]), initial=tuple(columns))


def _differentiated(
    scheme: Scheme, terms: Terms, mesh: Mesh, arithmetic: Arithmetic
) -> tuple[Weights, Weights]:
    """Each term is averaged by the other terms' averages, so that all stand for the same one."""
    stencils = [
        scheme.variant(order, terms[0].order).uniform_stencil(order, mesh.last, arithmetic)
        for order, _ in terms
    ]
    averages = list(dict.fromkeys(stencil.average for stencil in stencils))

    def product(factors: Iterable[tuple[Scalar, ...]], first: Scalar) -> Array:
        return reduce(np.convolve, map(arithmetic.array, factors), arithmetic.array([first]))

    parts = []
    for (order, coefficient), stencil in zip(terms, stencils, strict=True):
        scale = stencil.scale * arithmetic.power(mesh.step, -order) * arithmetic.number(coefficient)
        others = product((one for one in averages if one != stencil.average), scale)
        weights = _less_taylor_polynomial(stencil, order, arithmetic.number(mesh.step))
        parts.append(weights.times(list(others), mesh.last))
    average = product(averages, 1)
    on_g = Weights(average, initial=(average[1:],) * (len(average) > 1))
    return reduce(Weights.__add__, parts), on_g


def _less_taylor_polynomial(stencil: Stencil, order: Fraction, step: Scalar) -> Weights:
    sums = partial_sums(stencil.weights) if stencil.sums is None else stencil.sums
    initial = [-sum(stencil.starting, sums)]
    if order > 1:
        on_first = (j * column for j, column in enumerate(stencil.starting, 1))
        initial.append(sum(on_first, partial_sums(sums)) * -step)
    return Weights(stencil.weights, stencil.starting, tuple(initial))
