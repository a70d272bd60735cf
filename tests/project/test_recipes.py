"""The recipes of docs/architecture.md, followed to the letter."""

from functools import cached_property

import numpy as np
import pytest
from conftest import study

import fracl1
from fracl1.schemes.interpolant import Interpolant
from fracl1.spaces.central import Central
from fracl1.spaces.matrices import Matrix, along_axis, band
from fracl1.spaces.registry import SPACES
from fracl1.spaces.stencils import NEITHER, Stencils


class FivePointStencils(Stencils):
    def second(self, axis, natural=NEITHER):
        number, scale = self.space.box.index(axis), self.space.step(axis) ** -2 / 12
        size = self.space.shape[number]
        rows = band((size, size), {-2: -1, -1: 16, 0: -30, 1: 16, 2: -1}, scale).entries.tolil()
        if not axis.periodic:
            rows[[0, 1, size - 2, size - 1]] = 0
            rows[1, :3] = rows[size - 2, size - 3 :] = [12, -24, 12]
        return along_axis(Matrix(rows.tocsr(), scale), number, self.space.shape)


class FivePoint(Central):
    name, order, spectral_radius = "five-point", 4, 16 / 3

    @cached_property
    def stencils(self):
        return FivePointStencils(self)


@pytest.mark.parametrize("ends", [{}, {"periodic": True}])
def test_five_point_differences(monkeypatch, ends):
    monkeypatch.setitem(SPACES, FivePoint.name, FivePoint)
    data = {"form": "D(u) = dxx(u)", "exact": "(1 + t)*sin(2*pi*x + 1)", **ends}
    config = {"alpha": 0.5, "scheme": "L1", "space": "five-point", "n": 2, "equation": data}
    coarse, fine = (fracl1.solve(config | {"fixed": cells}) for cells in (64, 128))
    ratio = abs(coarse.y - coarse.exact).max() / abs(fine.y - fine.exact).max()
    assert np.log2(ratio) == pytest.approx(4, abs=0.1)


def test_a_new_interpolant_is_one_line():
    """This one is L2-1sigma at the node itself, so it is exact for a line on any mesh."""
    scheme = fracl1.Scheme("mine", Interpolant((0, 1, 2), last=(0, 1)), order="2 - alpha")
    for grading in (1, 2):
        config = study("relaxation", scheme=scheme, n=[20], grading=grading, exact="1 + t")
        solution = fracl1.solve(config)
        assert abs(solution.y - solution.exact).max() < 1e-14
    t = np.linspace(0, 1, 90)
    uniform, graded = (
        fracl1.caputo_derivative(t**3, 0.4, t_end=1, scheme=scheme, grading=grading)
        for grading in (1, "1 + 1e-14")
    )
    np.testing.assert_allclose(uniform, graded, rtol=1e-12)
