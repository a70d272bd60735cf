"""Whether a scheme amplifies errors in a component that should decay."""

import math
from fractions import Fraction

import numpy as np

from fracl1.numerics.arithmetic import DOUBLE
from fracl1.schemes.scheme import Scheme
from fracl1.solvers.history import scaled_stencil
from fracl1.solvers.mesh import Mesh

_TRIAL_STEPS = 96


def decades_per_step(scheme: Scheme, alpha: Fraction, mesh: Mesh, rate: float) -> float:
    """How fast the response of D^α y + rate·y to one impulse grows; 0 for a stable scheme."""
    if not mesh.is_uniform or not 0 <= rate < math.inf:
        return 0.0
    stencil = scaled_stencil(scheme, alpha, mesh.first(_TRIAL_STEPS), DOUBLE)
    offset = float(scheme.offset * alpha)
    average = np.convolve(stencil.average, (1 - offset, offset))[:_TRIAL_STEPS]
    column, response = stencil.weights * stencil.scale, np.ones(_TRIAL_STEPS)
    column[: len(average)] += rate * average
    half = _TRIAL_STEPS // 2
    with np.errstate(all="ignore"):
        lags = -column[:0:-1] / column[0]
        for n in range(1, _TRIAL_STEPS):
            response[n] = lags[-n:].dot(response[:n])
        growth = np.log10(abs(response[half:]).max() / abs(response[:half]).max()) / half
    return 10.0 if np.isnan(growth) else float(np.clip(growth, 0, 10))
