"""Keeping a matrix that the user's function returned, with a copy only if it could still change."""

from __future__ import annotations

import sys
import weakref
from collections.abc import Callable

from ._operands import Array, Compressed, DType, Stored, as_stored, converted

# One from the view, and one from the argument of getrefcount.
_REFERENCES_IF_UNSHARED = 2


def _with_each_array(change: Callable[[Array], Array], matrix: Stored) -> Stored:
    if isinstance(matrix, Compressed):
        indptr, indices, data = map(change, (matrix.indptr, matrix.indices, matrix.data))
        return matrix._replace(indptr=indptr, indices=indices, data=data)
    return change(matrix)


def _unshared(view: Array) -> Array:
    """Every array that shows the same memory refers to its owner, so one count covers them all."""
    is_alone = (
        view.base is not None
        and view.base.flags.owndata
        and sys.getrefcount(view.base) == _REFERENCES_IF_UNSHARED
        and weakref.getweakrefcount(view.base) == 0
    )
    return view if is_alone else view.copy(order="K")


def returning_unshared(
    function: Callable[[Array], object], dtype: DType, name: str
) -> Callable[[Array], Stored]:
    """The user's function, with results that nothing but the caller can reach."""

    def views_at(x: Array) -> Stored:
        # Only these views outlive the call, so any other reference to their memory is the user's.
        matrix = converted(as_stored(function(x), name), dtype, name)
        return _with_each_array(lambda array: array.view(), matrix)

    return lambda x: _with_each_array(_unshared, views_at(x))
