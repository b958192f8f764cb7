"""The sketches, and the two solvers that take one."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Self, Unpack

import numpy as np
from numpy.typing import DTypeLike

from . import _core
from ._operands import (
    COMPILED,
    Array,
    MatrixLike,
    as_columns,
    as_stored,
    as_vector_or_stored,
    converted,
    scalar_type,
)
from ._options import Options, call
from ._results import Solution, solution_of


@dataclass(frozen=True)
class Sketch:
    """A random matrix S of shape (rows, cols) that keeps ‖x‖² on average. It is never stored.

    Its entries follow from the seed, and are those of the C++ sketch of the same name. The ``for_``
    methods choose ``rows`` for matrices with n rows and that dtype. Their promises hold for any one
    input, for all but a fraction ``delta`` of the seeds.
    """

    _kind: ClassVar[str] = "Sketch"

    rows: int
    cols: int
    seed: int = 0
    is_identity: bool = field(default=False, kw_only=True)
    """Whether S = I, because the accuracy asked for left no room to drop rows."""

    def __post_init__(self) -> None:
        if self.is_identity and self.rows != self.cols:
            raise ValueError("sketchls: the identity must be square")
        _core.float64.check_sketch(self)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    def apply(self, A: MatrixLike) -> Array:
        """S·A as a dense array, for a vector or a dense or sparse matrix. Also ``S @ A``."""
        matrix = as_vector_or_stored(A, "A")
        dtype = scalar_type(matrix)
        product = COMPILED[dtype].apply_sketch(self, converted(matrix, dtype, "A"))
        return product[:, 0] if len(matrix.shape) == 1 else product

    def __matmul__(self, A: MatrixLike) -> Array:
        return self.apply(A)

    @classmethod
    def for_regression(
        cls,
        n: int,
        d: int,
        *,
        epsilon: float = 0.1,
        delta: float = 0.01,
        seed: int = 0,
        dtype: DTypeLike = float,
    ) -> Self:
        """For A with d columns: sketch-and-solve is within 1 + epsilon of the least residual."""
        return cls._sized("regression", n, d, epsilon, delta, seed, dtype)

    @classmethod
    def for_embedding(
        cls,
        n: int,
        d: int,
        *,
        epsilon: float = 0.1,
        delta: float = 0.01,
        seed: int = 0,
        dtype: DTypeLike = float,
    ) -> Self:
        """For A with d columns: ‖SAx‖ = (1 ± epsilon)‖Ax‖ for every x."""
        return cls._sized("embedding", n, d, epsilon, delta, seed, dtype)

    @classmethod
    def for_affine_embedding(
        cls,
        n: int,
        d: int,
        *,
        epsilon: float = 0.1,
        delta: float = 0.01,
        seed: int = 0,
        dtype: DTypeLike = float,
    ) -> Self:
        """For A with d columns and any B: ‖S(AX − B)‖ = (1 ± epsilon)‖AX − B‖ for every X."""
        return cls._sized("affine_embedding", n, d, epsilon, delta, seed, dtype)

    @classmethod
    def for_product(
        cls,
        n: int,
        *,
        epsilon: float = 0.1,
        delta: float = 0.01,
        seed: int = 0,
        dtype: DTypeLike = float,
    ) -> Self:
        """For any A and B: ‖(SA)ᴴSB − AᴴB‖ ≤ epsilon·‖A‖‖B‖, in the Frobenius norm."""
        return cls._sized("product", n, 1, epsilon, delta, seed, dtype)

    @classmethod
    def _sized(
        cls, purpose: str, n: int, d: int, epsilon: float, delta: float, seed: int, dtype: DTypeLike
    ) -> Self:
        compiled = COMPILED[scalar_type(np.empty(0, dtype))]
        size = compiled.sketch_size(cls._kind, purpose, n, d, epsilon, delta)
        return cls(cols=n, seed=seed, **size)


class Gaussian(Sketch):
    """Normal entries: the fewest rows, and the slowest to apply."""

    _kind = "Gaussian"


class Rademacher(Sketch):
    """Random signs: like ``Gaussian``, with cheaper random numbers."""

    _kind = "Rademacher"


class SRHT(Sketch):
    """Random signs, the Hadamard transform and a sample of its rows."""

    _kind = "SRHT"


class CountSketch(Sketch):
    """One ±1 in each column: the fastest, but it may need about d² rows."""

    _kind = "CountSketch"


@dataclass(frozen=True)
class SparseSign(Sketch):
    """A few signs in each column: nearly as few rows as ``Gaussian``. The one to try first."""

    _kind = "SparseSign"

    nonzeros: int = 4


def _solve(S: Sketch, A: MatrixLike, b: MatrixLike, refines: bool, options: Options) -> Solution:
    if not isinstance(S, Sketch):
        raise TypeError(f"sketchls: S must be a sketch, but is a {type(S).__name__}")
    matrix, rhs = as_stored(A, "A"), as_columns(b, "b")
    dtype = scalar_type(matrix, rhs)
    arguments = S, converted(matrix, dtype, "A"), converted(rhs, dtype, "b"), refines
    fields = call(COMPILED[dtype].solve_sketched, *arguments, options=options)
    return solution_of(fields, rhs.ndim == 1)


def sketch_and_solve(
    S: Sketch, A: MatrixLike, b: MatrixLike, **options: Unpack[Options]
) -> Solution:
    """Minimises ‖SAx − Sb‖ in place of ‖Ax − b‖, with one read of A.

    One read cannot check the result: ``checked`` is false, and ``residual_norm`` is an estimate.
    """
    return _solve(S, A, b, False, options)


def sketch_and_precondition(
    S: Sketch, A: MatrixLike, b: MatrixLike, **options: Unpack[Options]
) -> Solution:
    """``lstsq`` with the factor of SA as its preconditioner."""
    return _solve(S, A, b, True, options)
