"""Linear regression, and the path of ridges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._labels import LabelSets, label_sets, numbered
from ._linear_model import Covariance, Figures, LinearModel, column_names
from ._operands import (
    COMPILED,
    Array,
    DType,
    MatrixLike,
    as_array,
    as_columns,
    as_operand,
    as_stored,
    converted,
    is_pandas,
    scalar_type,
)
from ._options import Options, call
from ._results import LinAlgError, Status

_PLAIN_MODEL = {"standard_errors": False, "covariance": "classical", "clusters": [], "absorb": []}


def _require_aligned(*inputs: Any) -> None:  # noqa: ANN401
    """Rows are matched by their places, where users of pandas may expect their indices."""
    indices = [value.index for value in inputs if is_pandas(value)]
    if any(len(index) == len(indices[0]) and not index.equals(indices[0]) for index in indices):
        raise ValueError("sketchls: the pandas objects have different indices; align them first")


def _weights(weights: ArrayLike | None, dtype: DType) -> Array | None:
    if weights is None:
        return None
    return converted(as_columns(weights, "weights"), np.finfo(dtype).dtype, "weights")


def fit_linear_model(
    X: MatrixLike,
    y: MatrixLike,
    weights: ArrayLike | None = None,
    *,
    intercept: bool = True,
    standard_errors: bool = False,
    covariance: Covariance = "classical",
    clusters: LabelSets = (),
    absorb: LabelSets = (),
    frequency_weights: bool = False,
    **options: Unpack[Options],
) -> LinearModel:
    """Minimises Σ wᵢ·|yᵢ − intercept − Xᵢ·β|² + ridge·‖β‖², for any X that ``lstsq`` takes.

    ``clusters`` and ``absorb`` are lists of arrays, each with a label for every row. Errors may be
    clustered in one or two ways, and any number of sets of fixed effects may be absorbed. Clusters
    or a robust ``covariance`` imply ``standard_errors``. A weight is the inverse of its row's
    relative variance, or with ``frequency_weights`` the number of its repeats.

    Raises ``ValueError`` or ``TypeError`` for bad input, and ``LinAlgError`` if the fit fails.
    """
    cluster_sets, absorbed_sets = label_sets(clusters, "clusters"), label_sets(absorb, "absorb")
    _require_aligned(X, y, weights, *cluster_sets, *absorbed_sets)
    matrix, response = as_operand(X, "X"), as_columns(y, "y")
    dtype = scalar_type(matrix, response)
    absorbed = [numbered(labels, "absorb") for labels in absorbed_sets]
    codes = [each.codes for each in absorbed]
    given = {
        "weights": _weights(weights, dtype),
        "intercept": intercept,
        "standard_errors": standard_errors,
        "frequency_weights": frequency_weights,
        "covariance": covariance,
        "clusters": [numbered(labels, "clusters").codes for labels in cluster_sets],
        "absorb": codes,
    }
    arguments = converted(matrix, dtype, "X"), converted(response, dtype, "y"), given
    fields = call(COMPILED[dtype].fit_linear_model, *arguments, options=options)
    levels = [each.levels for each in absorbed]
    model = LinearModel(names=column_names(X), levels=levels, _codes=codes, **fields)
    if model.status != "success":
        raise LinAlgError(f"sketchls: {str(model).splitlines()[0]}", model)
    return model


@dataclass(eq=False)
class RidgePath:
    """The fits for many ridges. Each array has an item, or a column, for each ridge."""

    status: Status
    ridges: Figures
    coefficients: Array
    intercepts: Array
    loo_errors: Figures
    """The weighted mean of the squared errors of leaving one row out."""
    best: int
    """The index of the ridge with the least of those."""


def ridge_path(
    X: MatrixLike,
    y: MatrixLike,
    ridges: ArrayLike = (),
    *,
    weights: ArrayLike | None = None,
    intercept: bool = True,
    frequency_weights: bool = False,
    **options: Unpack[Options],
) -> RidgePath:
    """``fit_linear_model`` for each ridge, with exact leave-one-out errors, from one factor.

    X is dense or sparse. With no ridges, it chooses four to a decade over the range that matters.
    """
    _require_aligned(X, y, weights)
    matrix, response = as_stored(X, "X"), as_columns(y, "y")
    dtype = scalar_type(matrix, response)
    grid = converted(as_array(ridges, "ridges").flatten(), np.dtype(np.float64), "ridges")
    given = _PLAIN_MODEL | {
        "weights": _weights(weights, dtype),
        "intercept": intercept,
        "frequency_weights": frequency_weights,
    }
    arguments = converted(matrix, dtype, "X"), converted(response, dtype, "y"), grid, given
    path = RidgePath(**call(COMPILED[dtype].ridge_path, *arguments, options=options))
    if path.status != "success":
        raise LinAlgError(f"sketchls: ridge_path ended with the status {path.status}", path)
    return path
