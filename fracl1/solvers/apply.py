"""A scheme applied to sampled values."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fracl1.errors import ComputationError, InputError
from fracl1.numerics.arithmetic import Arithmetic, Array, Scalar, magnitudes
from fracl1.numerics.convolution import convolve
from fracl1.schemes.l1 import L1
from fracl1.schemes.scheme import Method
from fracl1.solvers.graded import GradedHistory
from fracl1.solvers.history import scaled_stencil
from fracl1.solvers.mesh import Mesh


@dataclass(frozen=True)
class Applied:
    """The scheme's sums at the nodes (0 at the first), and what they approximate.

    The first `plain` sums come from L1; the others approximate `average` of the derivative.
    `gain` is the factor by which errors in the samples reach each sum.
    """

    sums: Array
    average: tuple[Scalar, ...]
    plain: int
    gain: Array


def derivative_at_nodes(
    method: Method, alpha: Fraction, mesh: Mesh, samples: Array, arithmetic: Arithmetic
) -> Array:
    """A compact scheme's relation is solved for the derivative, which is taken as 0 at t = 0."""
    with np.errstate(all="ignore"):
        applied = apply_scheme(method, alpha, mesh, samples, arithmetic)
    if (abs(np.roots(np.array(applied.average, float))) > 1).any() or not applied.average[0]:
        raise InputError(
            f"scheme: at this alpha, solving {method.scheme.name} for the derivative is unstable; "
            "use another"
        )
    values, (lead, *earlier) = applied.sums.tolist(), applied.average
    for n in range(applied.plain + 1, len(values)) if applied.average != (1,) else ():
        known = sum(weight * values[n - lag] for lag, weight in enumerate(earlier[:n], 1))
        values[n] = (values[n] - known) / lead
    derivative = np.array(values)
    if not arithmetic.finite(derivative).all():
        raise ComputationError("the derivative overflows; rescale the samples")
    return derivative


def apply_scheme(
    method: Method,
    alpha: Fraction,
    mesh: Mesh,
    samples: Array,
    arithmetic: Arithmetic,
    *,
    final_only: bool = False,
) -> Applied:
    sums = arithmetic.zeros(len(samples))
    if not mesh.is_uniform:
        history = GradedHistory(method.scheme, alpha, mesh.nodes(arithmetic), (), arithmetic)
        gain = np.zeros(len(samples))
        for n in range(1, len(samples)):
            lead, past = history.advance(samples[n - 1])
            sums[n], gain[n] = lead * samples[n] + past, 2 * lead
        return Applied(sums, (1,), 0, gain)

    stencil = scaled_stencil(method.scheme, alpha, mesh, arithmetic)
    changes = samples[1:] - samples[0]
    if final_only:
        sums[-1] = (stencil.weights * changes[::-1]).sum()
    else:
        sums[1:] = convolve(stencil.weights, changes, arithmetic)
    if stencil.edge is not None:
        sums[1:] += stencil.edge * changes[0]
    if stencil.constant is not None:
        sums[1:] += stencil.constant * samples[0]
    sums *= stencil.scale

    plain = min(method.given_steps, mesh.last) if method.start == "l1" else 0
    if plain:
        first = apply_scheme(Method(L1), alpha, mesh.first(plain), samples[: plain + 1], arithmetic)
        sums[: plain + 1] = first.sums
    gain = np.cumsum(magnitudes(np.append(0, stencil.weights))) * magnitudes(stencil.scale)
    return Applied(sums, stencil.average, plain, gain)
