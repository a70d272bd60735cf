"""Interpolation by polynomials through the nodes nearest to each point."""

import numpy as np

from fracl1.numerics.arithmetic import Array


def nearest_weights(nodes: Array, points: Array, degree: int) -> tuple[Array, Array, Array]:
    """A row for each point: the indices of its nodes, and their weights in its value and slope."""
    count = min(degree + 1, len(nodes))
    first = np.searchsorted(nodes, points, "right") - (count + 1) // 2
    indices = np.clip(first, 0, len(nodes) - count)[:, None] + np.arange(count)
    near = nodes[indices]
    values, slopes = near * 0 + 1, near * 0
    for j in range(count):
        for k in set(range(count)) - {j}:
            gap, offset = near[:, j] - near[:, k], points - near[:, k]
            slopes[:, j] = (slopes[:, j] * offset + values[:, j]) / gap
            values[:, j] *= offset / gap
    return indices, values, slopes


def interpolated(values: Array, axis: int, nodes: Array, points: Array, degree: int) -> Array:
    """With the `points` in place of the `nodes` along that axis."""
    indices, weights, _ = nearest_weights(nodes, points, degree)
    last = np.moveaxis(values, axis, -1)
    total = sum(last[..., indices[:, j]] * weights[:, j] for j in range(indices.shape[1]))
    return np.moveaxis(np.asarray(total), -1, axis)
