"""Sketches, low rank, the choice of columns, and streams."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import sketchls

KINDS = [
    sketchls.Gaussian,
    sketchls.Rademacher,
    sketchls.SRHT,
    sketchls.CountSketch,
    sketchls.SparseSign,
]


@pytest.mark.parametrize("kind", KINDS)
def test_a_sketch_is_one_matrix_for_every_input(kind, dtype, normal, assert_solves):
    S = pickle.loads(pickle.dumps(kind(40, 200, seed=3)))
    entries = S @ np.eye(200)
    assert entries.shape == S.shape and not np.array_equal(entries, kind(40, 200) @ np.eye(200))
    A, b = normal(200, 3, dtype=dtype), normal(200, dtype=dtype)
    for form in (np.asarray, sp.csr_array, sp.csc_array):
        assert_allclose(S.apply(form(A)), entries @ A, atol=200 * np.finfo(dtype).eps)
    assert (S @ b).shape == (40,)
    fit = sketchls.sketch_and_solve(S, A, b)
    assert (fit.checked, fit.seed) == (False, 3)
    assert_solves(fit.x, entries @ A, entries @ b)
    assert_solves(sketchls.sketch_and_precondition(S, A, b).x, A, b)


@pytest.mark.parametrize("kind", KINDS)
def test_sizes_come_from_the_accuracy(kind):
    coarse, fine = (kind.for_regression(10**9, 10, epsilon=epsilon) for epsilon in (0.5, 0.05))
    assert 10 < coarse.rows < fine.rows < 10**9
    identity = kind.for_embedding(5, 3)
    assert identity.is_identity and np.array_equal(identity @ np.eye(5), np.eye(5))
    with pytest.raises(ValueError, match="between 1 and"):
        kind(0, 5)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
def test_principal_components(form, normal):
    A = normal(300, 30) * 0.6 ** np.arange(30) + 5
    pca = sketchls.low_rank(form(A), 4, centre=True, epsilon=1e-10)
    _, values, Vh = np.linalg.svd(A - A.mean(axis=0))
    assert_allclose(pca.means, A.mean(axis=0))
    assert_allclose(pca.singular_values, values[:4], 1e-8)
    assert_allclose(abs(Vh[:4] @ pca.V), np.eye(4), atol=1e-4)


def test_the_least_rank_and_the_columns_that_give_it(dtype, normal):
    A = normal(100, 3, dtype=dtype) @ normal(3, 20, dtype=dtype)
    close = {"atol": 1000 * np.finfo(dtype).eps}
    svd = sketchls.low_rank(A, relative_error=1e-3)
    assert svd.rank == 3
    assert_allclose(svd.U * svd.singular_values @ svd.V.conj().T, A, **close)
    chosen = sketchls.select_columns(A, 5)
    assert chosen.rank == 3
    assert_allclose(A[:, chosen.columns] @ chosen.coefficients, A, **close)
    with pytest.raises(ValueError, match="between 0 and 20"):
        sketchls.select_columns(A, 21)


def test_a_stream_is_merged_pickled_and_saved(dtype, normal, assert_solves, tmp_path):
    A, b = normal(300, 4, dtype=dtype), normal(300, dtype=dtype)
    first, second = (sketchls.StreamingLeastSquares(4, dtype=dtype) for _ in range(2))
    first.add_rows(A[:100], b[:100])
    second.add_rows(sp.csr_array(A[100:]), b[100:])
    with pytest.raises(ValueError, match="not finite"):
        first.add_rows(A[:1], [np.inf])
    first.merge(pickle.loads(pickle.dumps(second)))
    first.save(tmp_path / "state")
    loaded = sketchls.StreamingLeastSquares.load(tmp_path / "state", dtype)
    assert loaded.rows == 300
    assert_solves(loaded.solve().x, A, b)
    (tmp_path / "state").write_bytes((tmp_path / "state").read_bytes()[:-3])
    with pytest.raises(ValueError, match="load"):
        sketchls.StreamingLeastSquares.load(tmp_path / "state", dtype)


def test_a_sketched_stream_takes_changes_to_entries():
    stream = sketchls.StreamingLeastSquares(1, epsilon=0.5)
    stream.update_matrix(7, 0, 2)
    stream.update_rhs(7, 0, 6)
    assert_allclose(stream.solve().x, [3])
