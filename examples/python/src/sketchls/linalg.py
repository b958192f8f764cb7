"""A replacement for ``scipy.linalg.lstsq``."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _solvers
from ._operands import Array, as_array
from ._results import LinAlgError

__all__ = ["LinAlgError", "lstsq"]


def _solve_one(a: Array, b: Array, tolerance: float) -> tuple[Array, Any, int]:
    fit = _solvers.lstsq(a, b, scale_columns=False, rank_tolerance=tolerance)
    assert fit.rank is not None  # only an iteration on a sparse matrix leaves it unknown
    real = np.finfo(fit.x.dtype).dtype
    if not a.shape[0] > a.shape[1] == fit.rank:
        return fit.x, np.empty(0, real), fit.rank
    if b.ndim == 1:
        return fit.x, np.square(real.type(fit.residual_norm)), fit.rank
    # The solver reports one norm for all the columns together.
    return fit.x, np.linalg.norm(b - a @ fit.x, axis=0) ** 2, fit.rank


def _solve_stack(a: Array, b: Array, tolerance: float) -> tuple[Array, Array, Array]:
    rhs_dimensions = min(b.ndim, 2)
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-rhs_dimensions])
    if 0 in stack:
        raise ValueError("sketchls: the stack of problems is empty")
    a = np.broadcast_to(a, stack + a.shape[-2:])
    b = np.broadcast_to(b, stack + b.shape[-rhs_dimensions:])
    results = [_solve_one(a[index], b[index], tolerance) for index in np.ndindex(stack)]
    if len({np.shape(residues) for _, residues, _ in results}) > 1:
        raise ValueError("sketchls: only some matrices of the stack have full rank, and residues")
    x, residues, rank = (np.stack(part) for part in zip(*results, strict=True))
    return (
        x.reshape(stack + x.shape[1:]),
        residues.reshape(stack + residues.shape[1:]),
        rank.reshape(stack),
    )


def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    cond: float | None = None,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    lapack_driver: str | None = None,
) -> tuple[Array, Any, Any, None]:
    """Returns ``x, residues, rank, None``, as ``scipy.linalg.lstsq`` does but for the last.

    x is the shortest minimiser of ‖ax − b‖. ``residues`` has the squared norm of each column's
    residual if a is tall and of full rank, and is empty otherwise. A column counts as dependent if
    it is within ``cond`` times the longest column's norm of the span of others. The default is
    about NumPy's, eps·max(m, n). Leading dimensions stack problems.

    The inputs are never overwritten and always checked, and every driver gives the same result.
    """
    if lapack_driver not in (None, "gelsd", "gelsy", "gelss"):
        raise ValueError(f"sketchls: there is no LAPACK driver {lapack_driver!r}")
    if hasattr(a, "toarray"):
        raise ValueError("sketchls: a is sparse; sketchls.lstsq takes sparse matrices")
    matrix, rhs = as_array(a, "a"), as_array(b, "b")
    if matrix.ndim < 2 or rhs.ndim < 1:
        raise ValueError("sketchls: a must have at least 2 dimensions, and b at least 1")
    tolerance = 0 if cond is None or cond < 0 else cond
    solve = _solve_stack if max(matrix.ndim, rhs.ndim) > 2 else _solve_one
    x, residues, rank = solve(matrix, rhs, tolerance)
    return x, residues, rank, None
