"""A factor that is kept for many solves."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self, Unpack

import numpy as np

from . import _core
from ._operands import (
    COMPILED,
    Array,
    Compressed,
    MatrixLike,
    Operand,
    as_columns,
    as_operand,
    converted,
    scalar_type,
)
from ._options import Options, call
from ._results import LinAlgError, Solution, Summary, solution_of


class _State(NamedTuple):
    """A call holds on to one of these, so another thread's ``refactorize`` cannot free its A."""

    factor: _core.Factor
    matrix: Operand
    options: Options


def _kept(matrix: Operand) -> Operand:
    """Indices are checked only once, so a later change to the user's must not reach the solver."""
    if isinstance(matrix, Compressed):
        return matrix._replace(indptr=matrix.indptr.copy(), indices=matrix.indices.copy())
    return matrix


def _checked(state: _State) -> _State:
    summary = Summary(**state.factor.summary())
    if summary.status != "success":
        raise LinAlgError(f"sketchls: {summary}", summary)
    return state


class LeastSquares:
    """Factors A once, so that each ``solve`` takes only the passes that refine x.

    Those passes read A. This object keeps A alive, and you must not change it in the meantime.
    A decides the scalar type, and b is converted to it. Threads may share the object.
    """

    def __init__(self, A: MatrixLike, **options: Unpack[Options]) -> None:
        operand = as_operand(A, "A")
        dtype = scalar_type(operand)
        matrix = _kept(converted(operand, dtype, "A"))
        factor = call(COMPILED[dtype].factorize, matrix, options=options)
        self._state = _checked(_State(factor, matrix, options))

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("sketchls: a LeastSquares cannot be pickled, though its results can")

    def refactorize(self, A: MatrixLike, **changes: Unpack[Options]) -> Self:
        """Factors new values with the same shape and, if they are sparse, the same pattern.

        It keeps the route or the ordering, and the options that you do not give. If it raises an
        exception, the object is left as it was.
        """
        state = self._state
        matrix = _kept(converted(as_operand(A, "A"), state.matrix.dtype, "A"))
        options = state.options | changes
        factor = call(state.factor.refactorized, matrix, options=options)
        self._state = _checked(_State(factor, matrix, options))
        return self

    def summary(self) -> Summary:
        """The method, rank and condition of the factor."""
        return Summary(**self._state.factor.summary())

    def solve(self, b: MatrixLike) -> Solution:
        """What ``lstsq(A, b)`` gives with the same options."""
        state = self._state
        rhs = converted(as_columns(b, "b"), state.matrix.dtype, "b")
        return solution_of(call(state.factor.solve, rhs, options=state.options), rhs.ndim == 1)

    def solve_with_guess(self, b: MatrixLike, x0: MatrixLike) -> Solution:
        """The same x as ``solve``, in fewer steps if x0 is close to it."""
        state = self._state
        rhs = converted(as_columns(b, "b"), state.matrix.dtype, "b")
        guess = converted(as_columns(x0, "x0"), state.matrix.dtype, "x0")
        fields = call(state.factor.solve_with_guess, rhs, guess, options=state.options)
        return solution_of(fields, rhs.ndim == 1)

    def null_space(self) -> Array:
        """An orthonormal basis of the null space, with d rows and d − rank columns."""
        return self._from_exact_factor(lambda factor: factor.null_space)

    def covariance(self, columns: Iterable[int] | None = None) -> Array:
        """Those rows and columns of (AᴴA + ridge·I)⁺, or all of them."""
        wanted = range(self._state.matrix.shape[1]) if columns is None else columns
        try:
            indices = np.array([operator.index(column) for column in wanted], dtype=np.int64)
        except OverflowError:
            raise ValueError("sketchls: a column's index is out of range") from None
        return self._from_exact_factor(lambda factor: factor.covariance, indices)

    def variances(self) -> Array:
        """The diagonal of (AᴴA + ridge·I)⁺."""
        return self._from_exact_factor(lambda factor: factor.variances)

    def _from_exact_factor(
        self, method_of: Callable[[_core.Factor], Callable[..., Array]], *arguments: Array
    ) -> Array:
        state = self._state
        try:
            return call(method_of(state.factor), *arguments, options=state.options)
        except RuntimeError as error:
            if str(error).startswith("sketchls::"):  # and not an error of the user's callback
                raise LinAlgError(str(error)) from None
            raise
