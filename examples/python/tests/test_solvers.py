"""Each solver against NumPy or SciPy."""

import gc
import pickle
import weakref

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose

import sketchls


@pytest.mark.parametrize("method", ["automatic", "direct", "gram", "sketch"])
@pytest.mark.parametrize("shape", [(200, 10), (10, 200)])
def test_the_shortest_solution_at_deficient_rank(method, shape, normal, assert_solves):
    A, B = normal(shape[0], 6) @ normal(6, shape[1]), normal(shape[0], 2)
    fit = sketchls.lstsq(A, B, method=method)
    assert (fit.status, fit.rank, fit.least_norm, fit.checked) == ("success", 6, True, True)
    assert fit.residual_norm == pytest.approx(np.linalg.norm(A @ fit.x - B))
    assert_solves(fit.x, A, B)


def test_options_reach_the_solver(normal):
    A, b = normal(2000, 5), normal(2000)
    wanted = np.linalg.solve(A.T @ A + 7 * np.eye(5), A.T @ b)
    assert_allclose(sketchls.direct_solve(A, b, ridge=7).x, wanted, 1e-12)
    rough = sketchls.lstsq(A, b, method="sketch", epsilon=0.1, seed=2**64 - 1)
    assert 0 < rough.epsilon <= 0.1 and rough.seed == 2**64 - 1
    A[:, 0] *= 1e-20
    assert [sketchls.lstsq(A, b, scale_columns=flag).rank for flag in (True, False)] == [5, 4]


def test_a_large_sparse_problem_gets_its_rank_and_the_shortest_x():
    n = 20_000
    A = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    x = np.sin(np.arange(n))
    fit = sketchls.lstsq(sp.vstack([A, A]), np.tile(A @ x, 2))
    assert (fit.method, fit.rank) == ("iterative", n - 1)
    assert_allclose(fit.x, x - x.mean(), atol=1e-10)


def test_a_failure_raises_and_holds_the_result(normal):
    with pytest.raises(np.linalg.LinAlgError, match="iteration limit") as caught:
        sketchls.lstsq(normal(500, 20), normal(500), method="sketch", max_iterations=2)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, sketchls.LinAlgError)
    assert error.result.status == "iteration_limit" and error.result.x.shape == (20,)


def test_a_preconditioner_of_ones_own(normal, assert_solves):
    A, b = normal(100, 8), normal(100)
    fit = sketchls.iterative_solve(sp.csr_array(A), b, lambda v: np.linalg.solve(A.T @ A, v))
    assert fit.preconditioner == "user"
    assert_solves(fit.x, A, b)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_bounds_and_constraints(form, normal):
    A, b, C, e = normal(50, 6), normal(50), normal(2, 6), normal(2)
    assert_allclose(sketchls.nnls(form(A), b).x, scipy.optimize.nnls(A, b)[0], atol=1e-13)
    upper = np.linspace(0, 0.1, 6)
    wanted = scipy.optimize.lsq_linear(A, b, (-0.05, upper), method="bvls").x
    assert_allclose(sketchls.bounded_lstsq(form(A), b, -0.05, upper).x, wanted, atol=1e-13)
    system = np.block([[A.T @ A, C.T], [C, np.zeros((2, 2))]])
    wanted = np.linalg.solve(system, np.r_[A.T @ b, e])[:6]
    assert_allclose(sketchls.constrained_lstsq(A, b, form(C), e).x, wanted, 1e-11)
    with pytest.raises(sketchls.LinAlgError, match="contradict"):
        sketchls.constrained_lstsq(form(A), b, C[[0, 0]], [1, 2])
    with pytest.raises(TypeError, match="real"):
        sketchls.nnls(form(A), 1j * b)


@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
def test_a_kept_factor(form, dtype, normal, assert_solves):
    A, b = normal(80, 5, dtype=dtype), normal(80, dtype=dtype)
    A[:, 4] = A[:, 0]
    solver = sketchls.LeastSquares(form(A))
    assert solver.summary().rank == 4
    assert_solves(solver.solve(b).x, A, b)
    assert_solves(solver.solve_with_guess(b, np.ones(5)).x, A, b)
    close = {"atol": np.finfo(dtype).eps ** 0.66}
    assert_allclose(abs(solver.null_space()[:, 0]), np.sqrt([0.5, 0, 0, 0, 0.5]), **close)
    inverse = np.linalg.pinv(A.conj().T @ A.astype(complex), 1e-5)
    assert_allclose(solver.covariance([3, 1]), inverse[np.ix_([3, 1], [3, 1])], **close)
    assert_allclose(solver.variances(), inverse.diagonal().real, **close)
    with pytest.raises(ValueError, match="refactorize"):
        solver.refactorize(form(A[1:]))
    assert_solves(solver.solve(b).x, A, b)
    assert_solves(solver.refactorize(form(2 * A)).solve(b).x, 2 * A, b)


def test_a_kept_factor_keeps_its_matrix_alive_and_no_longer(normal, assert_solves):
    A, b = normal(60, 4), normal(60)
    copy = A.copy()
    solver, alive = sketchls.LeastSquares(copy), weakref.ref(copy)
    del copy
    gc.collect()
    assert alive() is not None
    assert_solves(solver.solve(b).x, A, b)
    del solver
    assert alive() is None


def test_indices_that_change_later_do_not_reach_a_kept_factor(normal, assert_solves):
    A, b = normal(60, 4), normal(60)
    sparse = sp.csr_array(A)
    solver = sketchls.LeastSquares(sparse)
    sparse.indices[:] = 10**9
    assert_solves(solver.solve(b).x, A, b)
