"""What is accepted as a matrix, what is read in place, and what is refused."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import sketchls


def with_indices(matrix, index_type):
    matrix.indices, matrix.indptr = (
        matrix.indices.astype(index_type),
        matrix.indptr.astype(index_type),
    )
    return matrix


FORMS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "block": lambda A: np.pad(A, 2)[2:-2, 2:-2],
    "csr32": lambda A: with_indices(sp.csr_array(A), np.int32),
    "csc32": lambda A: with_indices(sp.csc_matrix(A), np.int32),
    "csr64": lambda A: with_indices(sp.csr_matrix(A), np.int64),
    "csc64": lambda A: with_indices(sp.csc_array(A), np.int64),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_type_and_layout_is_solved_in_place(form, dtype, normal, assert_solves):
    dense, b = normal(3000, 24, dtype=dtype), normal(3000, dtype=dtype)
    A = FORMS[form](dense.copy())
    values = A.data if sp.issparse(A) else A
    before = values.copy(), b.copy()
    values.flags.writeable = False
    tracemalloc.start()  # NumPy reports its arrays there
    fit = sketchls.lstsq(A, b)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < dense.nbytes / 10
    assert fit.x.dtype == dtype and fit.rank == 24
    assert_solves(fit.x, dense, b)
    assert np.array_equal(values, before[0]) and np.array_equal(b, before[1])


def unaligned(A):
    return np.frombuffer(b"x" + A.astype(float).tobytes(), offset=1).reshape(A.shape)


def unsorted_with_repeats(A):
    rows, cols = A.shape
    indices = np.tile(np.r_[cols - 1 : -1 : -1, 0:cols], rows)
    data = np.hstack([A[:, ::-1] * 0.25, A * 0.75]).ravel()
    return sp.csr_array((data, indices, np.arange(rows + 1) * 2 * cols), shape=A.shape)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        lambda A: A.astype(np.int8),
        lambda A: A.astype(np.longdouble),
        lambda A: A.astype(">f8"),
        lambda A: np.repeat(A * 1.0, 2, axis=1)[:, ::2],
        lambda A: (A * 1.0)[::-1].copy()[::-1],
        unaligned,
        pd.DataFrame,
        lambda A: pd.DataFrame(A).astype({0: "Int64", 1: "float32"}),
        sp.coo_array,
        sp.lil_array,
        sp.dok_array,
        sp.bsr_array,
        sp.dia_array,
        unsorted_with_repeats,
        aslinearoperator,
    ],
)
def test_other_forms_are_converted(convert, rng, assert_solves):
    A, b = rng.integers(-9, 9, (40, 4)), rng.integers(-9, 9, 40)
    x = sketchls.lstsq(convert(A), pd.Series(b)).x
    assert x.dtype == np.float64
    assert_solves(x, A, b)


def test_mixed_types_are_promoted(normal, assert_solves):
    A, b = normal(20, 3, dtype=np.float32), normal(20, 2, dtype=np.complex128)
    x = sketchls.lstsq(A, b).x
    assert x.dtype == np.complex128
    assert_solves(x, A, b)
    assert_solves(sketchls.lstsq(aslinearoperator(A), sp.csr_array(b)).x, A, b)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0), (1, 1), (1, 4), (4, 1)])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array])
def test_the_smallest_shapes(shape, form, normal, assert_solves):
    A, b = normal(*shape), normal(shape[0])
    assert_solves(sketchls.lstsq(form(A), b).x, A, b)


@pytest.mark.parametrize(
    "A, b, error, message",
    [
        (np.ones((3, 2)), np.ones(4), ValueError, "A has 3 rows but b has 4"),
        (np.ones(3), np.ones(3), ValueError, "2 dimensions"),
        (np.ones((3, 2)), 1, ValueError, "1 or 2 dimensions"),
        ([[1, np.nan], [1, 2]], [1, 2], ValueError, "row 0, column 1"),
        (pd.DataFrame({"a": pd.array([1, None])}), [1, 2], ValueError, "row 1, column 0"),
        (np.ma.ones((2, 2)), [1, 2], ValueError, "A is a masked array"),
        (np.eye(2), [1, np.ma.masked], ValueError, "b has masked entries"),
        ([["1", "2"]], [1], TypeError, "must hold numbers"),
        (None, [1], TypeError, "must hold numbers"),
        (pd.DataFrame({"town": ["1", "2"]}), [1, 2], TypeError, "'town'"),
        (LinearOperator((2, 2), lambda x: x), [1, 2], TypeError, "rmatvec"),
        (LinearOperator((2, 2), lambda x: x, lambda y: -y), [1, 2], ValueError, "not the adjoint"),
        (
            LinearOperator((2, 2), lambda x: 1j * x, np.conj, dtype=float),
            [1, 2],
            TypeError,
            "complex",
        ),
    ],
)
def test_bad_input_is_named(A, b, error, message):
    with pytest.raises(error, match=message):
        sketchls.lstsq(A, b)


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"ridge": -1}, ValueError, "ridge must be finite and not negative"),
        ({"ridge": "1"}, TypeError, "ridge must be a number"),
        ({"method": "qr"}, ValueError, "'automatic', 'direct'"),
        ({"seed": -1}, TypeError, "seed"),
        ({"rcond": 0.1}, TypeError, "no option 'rcond'"),
        ({"progress": 3}, TypeError, "progress"),
    ],
)
def test_a_bad_option_is_named(options, error, message):
    with pytest.raises(error, match=message):
        sketchls.lstsq(np.eye(2), [1, 2], **options)


@pytest.mark.parametrize(
    "form, part, place, value",
    [
        (sp.csr_array, "indices", 4, 3),
        (sp.csc_array, "indices", 0, -1),
        (sp.csr_array, "indptr", -1, 99),
        (sp.csr_array, "indptr", 1, 11),
        (sp.csc_array, "indptr", 0, -5),
        (sp.coo_array, "row", 2, 10**9),
        (sp.bsr_array, "indices", 0, 10**9),
    ],
)
def test_damaged_sparse_indices_are_refused(form, part, place, value):
    A = form(np.ones((4, 3)))
    getattr(A, part)[place] = value
    with pytest.raises(ValueError, match="A is not a valid sparse matrix"):
        sketchls.lstsq(A, np.ones(4))
    with pytest.raises(ValueError, match="b is not a valid sparse matrix"):
        sketchls.lstsq(np.eye(4), A)
