"""A scheme's weights as papers list them."""

from fractions import Fraction

from fracl1.numerics.arithmetic import Arithmetic, Array
from fracl1.schemes.scheme import Scheme


def listed_weights(scheme: Scheme, alpha: Fraction, n: int, arithmetic: Arithmetic) -> Array:
    """The weights of y[n], y[n-1], ..., y[0], without the scheme's scale and power of h."""
    stencil = scheme.stencil(alpha, n + 1, arithmetic)
    weights = stencil.weights.copy()
    if stencil.constant is not None:
        weights[n] /= 2
    if scheme.closed:
        edge = 0 if stencil.edge is None else stencil.edge[n - 1]
        weights[n - 1] += edge
        weights[n] = -stencil.sums[n - 1] - edge
    return weights
