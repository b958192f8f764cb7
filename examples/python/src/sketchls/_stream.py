"""Least squares on rows that are seen once."""

from __future__ import annotations

import os
import tempfile
import threading
from pathlib import Path
from typing import Self, Unpack

import numpy as np
from numpy.typing import DTypeLike

from . import _core
from ._operands import COMPILED, DType, MatrixLike, as_columns, as_stored, converted
from ._options import Options, call
from ._results import Solution, solution_of


def _stream_type(dtype: DTypeLike) -> DType:
    if np.dtype(dtype) not in COMPILED:
        names = ", ".join(map(str, COMPILED))
        raise TypeError(f"sketchls: dtype must be one of {names}, but is {np.dtype(dtype)}")
    return np.dtype(dtype)


class StreamingLeastSquares:
    """Takes the rows of A and b in blocks, in memory that does not depend on their number.

    With the default ``epsilon`` of 0, it is as accurate as Householder QR. With a positive one it
    keeps a sketch, and the residual is within 1 + epsilon of the least for 99 % of the seeds. Rows
    are converted to ``dtype``. A call that raises ``ValueError`` has changed nothing. It pickles.
    """

    def __init__(
        self, cols: int, rhs_count: int = 1, *, dtype: DTypeLike = float, **options: Unpack[Options]
    ) -> None:
        scalar = _stream_type(dtype)
        self._adopt(call(COMPILED[scalar].start_stream, cols, rhs_count, options=options), scalar)

    def _adopt(self, stream: _core.Stream, dtype: DType) -> None:
        self._stream = stream
        self._dtype = dtype
        self._lock = threading.RLock()

    def __getstate__(self) -> tuple[str, bytes]:
        with self._lock:
            return self._dtype.name, self._stream.save()

    def __setstate__(self, state: tuple[str, bytes]) -> None:
        dtype = _stream_type(state[0])
        self._adopt(COMPILED[dtype].load_stream(state[1]), dtype)

    def _size(self, which: int) -> int:
        with self._lock:
            return self._stream.sizes()[which]

    @property
    def rows(self) -> int:
        """The rows so far, those of merged parts included."""
        return self._size(0)

    @property
    def cols(self) -> int:
        return self._size(1)

    @property
    def rhs_count(self) -> int:
        return self._size(2)

    @property
    def sketch_rows(self) -> int:
        """0 if the stream is exact."""
        return self._size(3)

    def add_rows(self, A: MatrixLike, b: MatrixLike) -> None:
        """Appends any number of rows, dense or sparse."""
        matrix = converted(as_stored(A, "A"), self._dtype, "A")
        rhs = converted(as_columns(b, "b"), self._dtype, "b")
        with self._lock:
            self._stream.add_rows(matrix, rhs)

    def update_matrix(self, row: int, col: int, change: complex) -> None:
        """A[row, col] += change. Only a stream with a positive ``epsilon`` can do that."""
        with self._lock:
            self._stream.update_matrix(row, col, change)

    def update_rhs(self, row: int, col: int, change: complex) -> None:
        """b[row, col] += change, in the same way."""
        with self._lock:
            self._stream.update_rhs(row, col, change)

    def merge(self, other: StreamingLeastSquares) -> None:
        """Appends the rows that ``other`` has seen. Sketched parts need different seeds."""
        if not isinstance(other, StreamingLeastSquares) or other._dtype != self._dtype:
            raise TypeError(f"sketchls: only another stream of {self._dtype} can be merged")
        first, second = sorted((self._lock, other._lock), key=id)  # one order, so no deadlock
        with first, second:
            self._stream.merge(other._stream)

    def solve(self) -> Solution:
        """The shortest solution for the rows so far. x is a vector if ``rhs_count`` is 1."""
        with self._lock:
            return solution_of(self._stream.solve(), self.rhs_count == 1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the state in the format that C++ reads too. A failure leaves an old file whole."""
        target = Path(path).resolve()
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder, target.name)
            draft.write_bytes(self.__getstate__()[1])
            draft.replace(target)

    @classmethod
    def load(cls, path: str | os.PathLike[str], dtype: DTypeLike = float) -> Self:
        """Reads what ``save`` wrote. Raises ``ValueError`` if it is damaged or of another dtype."""
        stream = cls.__new__(cls)
        stream.__setstate__((np.dtype(dtype).name, Path(path).read_bytes()))
        return stream
