"""The truncated SVD, principal components, and the choice of columns."""

from __future__ import annotations

import operator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ._operands import COMPILED, Array, MatrixLike, as_operand, as_stored, converted, scalar_type
from ._results import LinAlgError


@dataclass(eq=False)
class Approximation:
    error: float
    """The distance from A, in the Frobenius norm."""
    relative_error: float
    error_is_estimate: bool
    """Whether it was measured through a sketch, with a standard deviation of at most 4.4 %."""
    message: str = field(repr=False)

    def __str__(self) -> str:
        return self.message


@dataclass(eq=False)
class LowRank(Approximation):
    """A ≈ U·diag(singular_values)·Vᴴ + means."""

    U: Array
    singular_values: Array
    V: Array
    means: Array
    """Of the columns. They are zeros unless ``centre`` was asked for."""
    iterations: int
    converged: bool

    @property
    def rank(self) -> int:
        return len(self.singular_values)


@dataclass(eq=False)
class ColumnSelection(Approximation):
    """A ≈ A[:, columns] @ coefficients."""

    columns: NDArray[np.intp]
    coefficients: Array
    rank: int
    """This many of the first columns are independent. If that is less than k, it is A's rank."""


def low_rank(
    A: MatrixLike,
    k: int | None = None,
    *,
    relative_error: float | None = None,
    centre: bool = False,
    epsilon: float = 0.01,
    max_iterations: int = 100,
    seed: int = 0,
    threads: int = 0,
) -> LowRank:
    """A truncated SVD of rank k, with an error within 1 + epsilon of the least.

    Give ``relative_error`` in place of k for nearly the least rank that reaches it. With ``centre``
    it is a PCA, with no centred copy. A is anything that ``lstsq`` takes. Raises ``LinAlgError`` if
    the iterations run out; its ``result`` is valid, though less accurate.
    """
    matrix = as_operand(A, "A")
    dtype = scalar_type(matrix)
    matrix = converted(matrix, dtype, "A")
    options = {
        "epsilon": epsilon,
        "max_iterations": max_iterations,
        "seed": seed,
        "threads": threads,
    }
    if k is not None and relative_error is None:
        fields = COMPILED[dtype].low_rank(matrix, operator.index(k), bool(centre), options)
    elif k is None and relative_error is not None:
        fields = COMPILED[dtype].least_rank(matrix, float(relative_error), bool(centre), options)
    else:
        raise TypeError("sketchls: low_rank needs either k or relative_error")
    result = LowRank(**fields)
    if not result.converged:
        raise LinAlgError(f"sketchls: {result}", result)
    return result


def select_columns(A: MatrixLike, k: int, *, seed: int = 0, threads: int = 0) -> ColumnSelection:
    """k columns of a dense or sparse A, and the best coefficients that rebuild the others."""
    matrix = as_stored(A, "A")
    dtype = scalar_type(matrix)
    arguments = converted(matrix, dtype, "A"), operator.index(k), {"seed": seed, "threads": threads}
    return ColumnSelection(**COMPILED[dtype].select_columns(*arguments))
