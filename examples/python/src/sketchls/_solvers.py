"""The solvers that take one call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._operands import (
    COMPILED,
    Array,
    MatrixLike,
    as_bound,
    as_columns,
    as_operand,
    as_stored,
    converted,
    require_callable,
    returning,
    scalar_type,
)
from ._options import Options, call
from ._results import Solution, solution_of


def lstsq(A: MatrixLike, b: MatrixLike, **options: Unpack[Options]) -> Solution:
    """The shortest x that minimises ‖Ax − b‖² + ridge·‖x‖², checked on A.

    A is an array, a SciPy sparse matrix or a ``LinearOperator``, of any shape and rank. b is a
    vector, or a matrix with a right-hand side in each column. Neither is changed. The keywords are
    those of ``Options``.

    Raises ``ValueError`` or ``TypeError`` for bad input, and ``LinAlgError`` if the solve fails.
    """
    matrix, rhs = as_operand(A, "A"), as_columns(b, "b")
    dtype = scalar_type(matrix, rhs)
    arguments = converted(matrix, dtype, "A"), converted(rhs, dtype, "b")
    return solution_of(call(COMPILED[dtype].lstsq, *arguments, options=options), rhs.ndim == 1)


def direct_solve(A: MatrixLike, b: MatrixLike, **options: Unpack[Options]) -> Solution:
    """``lstsq``, always by Householder QR and to full accuracy."""
    options.update({"method": "direct", "epsilon": 0})
    return lstsq(A, b, **options)


def iterative_solve(
    A: MatrixLike, b: MatrixLike, M: Callable[[Array], ArrayLike], **options: Unpack[Options]
) -> Solution:
    """``lstsq`` by iteration, with your preconditioner: M(v) ≈ (AᴴA + ridge·I)⁻¹v.

    M must be fixed, Hermitian and positive definite. A ``LinearOperator`` will do.
    """
    require_callable(M, "M")
    matrix, rhs = as_operand(A, "A"), as_columns(b, "b")
    dtype = scalar_type(matrix, rhs)
    arguments = converted(matrix, dtype, "A"), converted(rhs, dtype, "b"), returning(M, dtype, "M")
    fields = call(COMPILED[dtype].iterative_solve, *arguments, options=options)
    return solution_of(fields, rhs.ndim == 1)


def constrained_lstsq(
    A: MatrixLike, b: MatrixLike, C: MatrixLike, e: MatrixLike, **options: Unpack[Options]
) -> Solution:
    """The shortest minimiser of ‖Ax − b‖² + ridge·‖x‖² among the x with Cx = e.

    A and C are dense or sparse. Constraints may repeat each other. If they contradict each other,
    it raises ``LinAlgError`` with the status ``"infeasible"``.
    """
    rhs = as_columns(b, "b")
    given = {"A": as_stored(A, "A"), "b": rhs, "C": as_stored(C, "C"), "e": as_columns(e, "e")}
    dtype = scalar_type(*given.values())
    arguments = (converted(operand, dtype, name) for name, operand in given.items())
    fields = call(COMPILED[dtype].constrained_lstsq, *arguments, options=options)
    return solution_of(fields, rhs.ndim == 1)


def bounded_lstsq(
    A: MatrixLike,
    b: MatrixLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    **options: Unpack[Options],
) -> Solution:
    """A minimiser of ‖Ax − b‖² + ridge·‖x‖² with lower ≤ x ≤ upper, for real data.

    Each bound is a number or a vector, and may be infinite. An entry at a bound equals it exactly.
    """
    matrix, rhs = as_operand(A, "A"), as_columns(b, "b")
    dtype = scalar_type(matrix, rhs)
    if dtype.kind == "c":
        raise TypeError("sketchls: bounds need real data, but A or b is complex")

    def bound(value: ArrayLike, name: str) -> Array:
        return converted(as_bound(value, matrix.shape[1], name), dtype, name)

    arguments = converted(matrix, dtype, "A"), converted(rhs, dtype, "b")
    bounds = bound(lower, "lower"), bound(upper, "upper")
    fields = call(COMPILED[dtype].bounded_lstsq, *arguments, *bounds, options=options)
    return solution_of(fields, rhs.ndim == 1)


def nnls(A: MatrixLike, b: MatrixLike, **options: Unpack[Options]) -> Solution:
    """Non-negative least squares: ``bounded_lstsq`` with x ≥ 0."""
    return bounded_lstsq(A, b, 0, np.inf, **options)
