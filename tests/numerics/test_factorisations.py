"""Banded and sparse solvers: their answers, their fill, and what they call their failures."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import linalg

import fracl1
from fracl1.solvers.jacobians import banded_solver, sparse_factors, sparse_solver

SIZE = 32
ONE = sparse.eye_array(SIZE)
SECOND = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(SIZE, SIZE))
FIRST = sparse.diags_array([-1.0, 1], offsets=[-1, 1], shape=(SIZE, SIZE))
LAPLACIAN = sparse.kron(ONE, SECOND) + sparse.kron(SECOND, ONE)
FLOW = sparse.kron(ONE, FIRST) + sparse.kron(FIRST, ONE) / 2
IDENTITY = sparse.eye_array(SIZE**2)


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize(("width", "size"), [(0, 5), (1, 2), (1, 9), (2, 9)])
def test_real_and_complex_matrices_are_solved(width, size, unit):
    random = np.random.default_rng(width)
    bands = random.normal(size=(2 * width + 1, size)) + unit * random.normal(size=size)
    matrix = sparse.dia_array((bands, range(width, -width - 1, -1)), (size, size))
    side = random.normal(size=size) + unit
    for solve in (banded_solver(bands), sparse_solver(matrix)):
        assert abs(matrix @ solve(side) - side).max() < 1e-12


def fill_against_the_default(matrix):
    return sparse_factors(matrix).nnz / linalg.splu(matrix.tocsc()).nnz


@pytest.mark.parametrize(
    "matrix",
    [
        LAPLACIAN + 50 * FLOW,
        sparse.bmat([[IDENTITY / 100, -LAPLACIAN], [LAPLACIAN, IDENTITY / 100]]),
        sparse.bmat([[LAPLACIAN, 100 * IDENTITY], [-IDENTITY / 100, LAPLACIAN]]),
    ],
    ids=["advection", "dispersion", "reaction"],
)
def test_a_weak_diagonal_fills_no_more_than_by_default(matrix):
    assert fill_against_the_default(matrix) <= 1


@pytest.mark.parametrize(
    "matrix",
    [LAPLACIAN + FLOW, LAPLACIAN + 1j * IDENTITY, sparse.kron(ONE + 99 * SECOND, SECOND)],
    ids=["advection", "complex", "split"],
)
def test_a_strong_diagonal_fills_less(matrix):
    assert fill_against_the_default(matrix) < 0.85


def test_a_singular_matrix_is_called_that():
    with pytest.raises(ZeroDivisionError):
        sparse_solver(sparse.csr_array(np.ones((2, 2))))


@pytest.mark.parametrize(
    "failure",
    [
        RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173 in file memory.c"),
        RuntimeError("Malloc fails for A[]"),
        SystemError("gstrf was called with invalid arguments"),
        MemoryError(),
    ],
)
def test_a_failed_allocation_is_called_out_of_memory(cli, folder, monkeypatch, failure):
    def fail(*arguments, **options):
        raise failure

    monkeypatch.setattr(linalg, "splu", fail)
    monkeypatch.delenv("FRACL1_DEBUG")
    (folder / "plane.toml").write_text(
        'alpha = 0.5\nscheme = "L1"\nn = 4\nfixed = 4\n'
        '[equation]\nform = "D(u) = (1 + x)*u_xx + u_yy + 1"\ninitial = 0\n'
    )
    outcome = cli("solve", "plane.toml")
    assert outcome.code == 3
    assert "out of memory" in outcome.err
    with pytest.raises(MemoryError, match="out of memory"):
        fracl1.solve("plane.toml")
