"""The second difference in space, in the basis that suits the precision."""

from fractions import Fraction

import numpy as np

from fracl1.numerics.arithmetic import Arithmetic, Array
from fracl1.numerics.convolution import fft
from fracl1.solvers.fields import Decay, Field, SecondDifference
from fracl1.solvers.mesh import Mesh


class NodalBasis:
    """The values at the interior nodes. Arbitrary precision has no fast transform."""

    def __init__(self, diffusivity: Fraction, mesh: Mesh, arithmetic: Arithmetic) -> None:
        self._coupling = arithmetic.number(diffusivity / mesh.step**2)
        self._arithmetic, self._size = arithmetic, mesh.steps - 1
        self.field: Field = SecondDifference(self._coupling, arithmetic)

    def transform(self, values: Array) -> Array:
        """To this basis along the last axis, and also back."""
        return values

    def boundary(self, left: Array, right: Array) -> Array:
        terms = self._arithmetic.zeros((len(left), self._size))
        terms[:, 0] += left * self._coupling
        terms[:, -1] += right * self._coupling
        return terms


class SineBasis:
    """Sine modes, in which each mode is a relaxation equation with a well-conditioned step."""

    def __init__(self, diffusivity: Fraction, mesh: Mesh, arithmetic: Arithmetic) -> None:
        coupling, steps = arithmetic.number(diffusivity / mesh.step**2), mesh.steps
        k = np.arange(1, steps)
        self.field: Field = Decay(4 * coupling * np.sin(k * np.pi / (2 * steps)) ** 2)
        # In closed form: a transform would spread the rounding of these large terms over all modes.
        sines = np.sin(np.minimum(k, steps - k) * np.pi / steps)
        self._left = coupling * np.sqrt(2 / steps) * sines
        self._right = np.where(k % 2, self._left, -self._left)

    def transform(self, values: Array) -> Array:
        return fft().dst(values, type=1, norm="ortho")

    def boundary(self, left: Array, right: Array) -> Array:
        return np.outer(left, self._left) + np.outer(right, self._right)


def space_basis(
    diffusivity: Fraction, mesh: Mesh, arithmetic: Arithmetic
) -> NodalBasis | SineBasis:
    return (SineBasis if arithmetic.is_double else NodalBasis)(diffusivity, mesh, arithmetic)
