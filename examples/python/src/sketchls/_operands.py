"""From what users pass to what the compiled module reads. An input is copied only if it must be."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]


class HasShape(Protocol):
    """A SciPy sparse matrix or array, or a ``LinearOperator``."""

    @property
    def shape(self) -> Any: ...  # noqa: ANN401


MatrixLike: TypeAlias = ArrayLike | HasShape


class Compressed(NamedTuple):
    """A CSR or CSC matrix. The compiled module checks its indices."""

    name: str
    rows: int
    cols: int
    by_rows: bool
    indptr: Array
    indices: Array
    data: Array

    @property
    def dtype(self) -> DType:
        return self.data.dtype

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols


class Products(NamedTuple):
    """A matrix that is known by its products with vectors."""

    rows: int
    cols: int
    forward: Callable[[Array], Any]
    adjoint: Callable[[Array], Any]
    dtype: DType

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols


Stored: TypeAlias = Array | Compressed
Operand: TypeAlias = Stored | Products

COMPILED: dict[DType, _core.ScalarType] = {
    np.dtype(np.float32): _core.float32,
    np.dtype(np.float64): _core.float64,
    np.dtype(np.complex64): _core.complex64,
    np.dtype(np.complex128): _core.complex128,
}
DOUBLE: DType = np.dtype(np.float64)
_NUMBER_KINDS = "biufc"


def _is_sparse(value: object) -> bool:
    # SciPy is optional, and nothing can be one of its matrices before it is imported.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def require_aligned(*inputs: Any) -> None:  # noqa: ANN401
    """Rows are matched by their places, where users of pandas may expect their indices."""
    indices = [value.index for value in inputs if is_pandas(value)]
    if any(len(index) == len(indices[0]) and not index.equals(indices[0]) for index in indices):
        raise ValueError("sketchls: the pandas objects have different indices; align them first")


def require_callable(function: object, name: str) -> None:
    if not callable(function):
        raise TypeError(f"sketchls: {name} must be callable, but is a {type(function).__name__}")


def _from_pandas(value: Any, name: str) -> Array:  # noqa: ANN401
    """A missing value becomes NaN, which the solver then refuses by its place."""
    columns = list(value.dtypes.items()) if value.ndim == 2 else [(value.name, value.dtype)]
    for label, dtype in columns:
        if dtype.kind not in _NUMBER_KINDS:
            raise TypeError(f"sketchls: column {label!r} of {name} holds {dtype}, not numbers")
    dtypes = {dtype for _, dtype in columns}
    if len(dtypes) == 1 and isinstance(next(iter(dtypes)), np.dtype):
        return np.asarray(value)
    is_complex = any(dtype.kind == "c" for dtype in dtypes)
    return np.asarray(value.to_numpy(dtype=complex if is_complex else float, na_value=np.nan))


def as_array(value: object, name: str) -> Array:
    """A dense array of numbers, with any dimensions."""
    if type(value) is np.ndarray:
        array = value
    elif isinstance(value, np.ma.MaskedArray):
        raise ValueError(f"sketchls: {name} is a masked array; remove or fill what is masked")
    elif _is_sparse(value):
        array = _densified(value, name)
    elif is_pandas(value):
        array = _from_pandas(value, name)
    else:
        if isinstance(value, list | tuple) and any(map(np.ma.is_masked, value)):
            raise ValueError(f"sketchls: {name} has masked entries; remove or fill them")
        array = np.asarray(value)
    if array.dtype.kind not in _NUMBER_KINDS:
        raise TypeError(f"sketchls: {name} must hold numbers, but its dtype is {array.dtype}")
    return array


def as_columns(value: object, name: str) -> Array:
    """A vector, or a dense matrix."""
    array = as_array(value, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"sketchls: {name} must have 1 or 2 dimensions, but has {array.ndim}")
    return array


def as_bound(value: object, size: int, name: str) -> Array:
    """A number stands for a vector of that size."""
    array = as_array(value, name)
    return np.full(size, array) if array.ndim == 0 else array


def vector_in(dtype: DType, value: object, name: str) -> Array:
    """A contiguous vector of that scalar type, from a number, a vector or a single column."""
    array = as_array(value, name)
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(f"sketchls: {name} must be a vector, but its shape is {array.shape}")
    _require_fitting(array.dtype, dtype, name)
    return np.require(array, dtype, ["C", "A"]).reshape(-1)


def _checked_copy(matrix: Any, name: str) -> Any:  # noqa: ANN401
    """SciPy's conversions trust their input, so a damaged one would crash them."""
    try:
        copy = matrix.copy()  # a copy of a COO matrix checks its indices
        if hasattr(copy, "check_format"):
            copy.check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"sketchls: {name} is not a valid sparse matrix: {error}") from None
    return copy


def _densified(matrix: object, name: str) -> Array:
    return np.asarray(_checked_copy(_checked_copy(matrix, name).tocsr(), name).toarray())


def _compressed(matrix: Any, name: str) -> Compressed:  # noqa: ANN401
    if matrix.ndim != 2:
        raise ValueError(f"sketchls: {name} must have 2 dimensions, but has {matrix.ndim}")
    if matrix.format not in ("csr", "csc"):
        matrix = _checked_copy(matrix, name).tocsr()
    indptr, indices = np.asarray(matrix.indptr), np.asarray(matrix.indices)
    data = as_array(matrix.data, name)
    if any(part.dtype.kind not in "iu" for part in (indptr, indices)):
        raise TypeError(f"sketchls: the indices of {name} must be integers")
    if any(part.ndim != 1 for part in (indptr, indices, data)):
        raise ValueError(f"sketchls: {name} is not a valid sparse matrix: its arrays are not flat")
    width = np.int32 if indptr.dtype == indices.dtype == np.int32 else np.int64
    rows, cols = map(int, matrix.shape)
    indptr, indices = (np.require(part, width, ["C", "A"]) for part in (indptr, indices))
    return Compressed(name, rows, cols, matrix.format == "csr", indptr, indices, data)


def _products(operator: Any, name: str) -> Products:  # noqa: ANN401
    lacking = f"sketchls: {name} needs rmatvec, the product with its adjoint"
    if not hasattr(operator, "rmatvec"):
        raise TypeError(lacking)

    def adjoint(y: Array) -> object:
        try:
            return operator.rmatvec(y)
        except NotImplementedError:
            raise TypeError(lacking) from None

    rows, cols = map(int, operator.shape)
    dtype = np.dtype(getattr(operator, "dtype", None))
    return Products(rows, cols, operator.matvec, adjoint, dtype)


def as_operand(value: object, name: str) -> Operand:
    """Any matrix that ``lstsq`` takes."""
    if type(value) is not np.ndarray:
        if _is_sparse(value):
            return _compressed(value, name)
        if hasattr(value, "matvec") and not is_pandas(value):
            return _products(value, name)
    array = as_array(value, name)
    if array.ndim != 2:
        raise ValueError(f"sketchls: {name} must have 2 dimensions, but has {array.ndim}")
    return array


def as_stored(value: object, name: str) -> Stored:
    """A dense or sparse matrix."""
    operand = as_operand(value, name)
    if isinstance(operand, Products):
        raise TypeError(f"sketchls: this needs the entries of {name}, which an operator lacks")
    return operand


def as_vector_or_stored(value: object, name: str) -> Stored:
    is_matrix = len(getattr(value, "shape", ())) == 2
    return as_stored(value, name) if is_matrix else as_columns(value, name)


def scalar_type(*operands: Operand) -> DType:
    """Single precision if all are in single or half precision, and otherwise double."""
    first = operands[0].dtype
    if first in COMPILED and all(operand.dtype == first for operand in operands):
        return first
    dtypes = [operand.dtype for operand in operands]
    is_single = all(dtype.char in "efF" for dtype in dtypes)
    if any(dtype.kind == "c" for dtype in dtypes):
        return np.dtype(np.complex64 if is_single else np.complex128)
    return np.dtype(np.float32 if is_single else np.float64)


def real_type(operands: Mapping[str, Operand]) -> DType:
    """``scalar_type``, for the named operands of a function that takes no complex ones."""
    for name, operand in operands.items():
        _require_fitting(operand.dtype, DOUBLE, name)
    return scalar_type(*operands.values())


def _has_contiguous_lines(array: Array) -> bool:
    """Whether it is a block of a matrix in C or Fortran order."""
    if array.ndim != 2:
        return False
    (inner, length), (outer, _) = sorted(zip(array.strides, array.shape, strict=True))
    return inner == array.itemsize and outer % inner == 0 and outer >= inner * length


def returning(function: Callable[[Array], object], dtype: DType, name: str) -> Callable[..., Array]:
    """The user's function of a vector, with results that the compiled module can read."""

    def call(vector: Array) -> Array:
        result = f"the result of {name}"
        return vector_in(dtype, as_array(function(vector), result).reshape(-1), result)

    return call


def _require_fitting(given: DType, wanted: DType, name: str) -> None:
    if given.kind == "c" and wanted.kind != "c":
        raise TypeError(f"sketchls: {name} is complex, but must be real")


@overload
def converted(operand: Array, dtype: DType, name: str) -> Array: ...
@overload
def converted(operand: Stored, dtype: DType, name: str) -> Stored: ...
@overload
def converted(operand: Operand, dtype: DType, name: str) -> Operand: ...
def converted(operand: Operand, dtype: DType, name: str) -> Operand:
    """With that scalar type, and in a layout that is read in place."""
    if operand.dtype != dtype:
        _require_fitting(operand.dtype, dtype, name)
    if isinstance(operand, np.ndarray):
        flags = operand.flags
        is_readable = flags.aligned and (flags.forc or _has_contiguous_lines(operand))
        return operand if is_readable and operand.dtype == dtype else operand.astype(dtype)
    if isinstance(operand, Compressed):
        return operand._replace(data=np.require(operand.data, dtype, ["C", "A"]))
    forward = returning(operand.forward, dtype, "matvec")
    adjoint = returning(operand.adjoint, dtype, "rmatvec")
    return operand._replace(forward=forward, adjoint=adjoint, dtype=dtype)
