"""Linear and generalised linear regression, and the path of ridges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._glm_model import Family, GlmModel, offset_of
from ._labels import LabelSets, label_sets, numbered
from ._linear_model import Covariance, Figures, LinearModel, column_names
from ._operands import (
    COMPILED,
    DOUBLE,
    Array,
    DType,
    MatrixLike,
    as_array,
    as_columns,
    as_operand,
    as_stored,
    converted,
    real_type,
    require_aligned,
    scalar_type,
)
from ._options import Options, call
from ._results import LinAlgError, Status

Model = TypeVar("Model", bound=LinearModel)

_PLAIN_MODEL = {"standard_errors": False, "covariance": "classical", "clusters": [], "absorb": []}


def _weights(weights: ArrayLike | None, dtype: DType) -> Array | None:
    if weights is None:
        return None
    return converted(as_columns(weights, "weights"), np.finfo(dtype).dtype, "weights")


def _fit(
    kind: type[Model],
    X: MatrixLike,
    y: MatrixLike,
    weights: ArrayLike | None,
    clusters: LabelSets,
    absorb: LabelSets,
    settings: Mapping[str, object],
    options: Options,
    offset: ArrayLike | None = None,
) -> Model:
    cluster_sets, absorbed_sets = label_sets(clusters, "clusters"), label_sets(absorb, "absorb")
    require_aligned(X, y, weights, offset, *cluster_sets, *absorbed_sets)
    matrix, response = as_operand(X, "X"), as_columns(y, "y")
    if kind is GlmModel:
        dtype = real_type({"X": matrix, "y": response})
        function = COMPILED[dtype].fit_glm
    else:
        dtype = scalar_type(matrix, response)
        function = COMPILED[dtype].fit_linear_model
    absorbed = [numbered(labels, "absorb") for labels in absorbed_sets]
    codes = [each.codes for each in absorbed]
    given = {
        **settings,
        "offset": offset_of(offset),
        "weights": _weights(weights, dtype),
        "clusters": [numbered(labels, "clusters").codes for labels in cluster_sets],
        "absorb": codes,
    }
    arguments = converted(matrix, dtype, "X"), converted(response, dtype, "y"), given
    fields = call(function, *arguments, options=options)
    levels = [each.levels for each in absorbed]
    model = kind(names=column_names(X), levels=levels, _codes=codes, **fields)
    if model.status != "success":
        raise LinAlgError(f"sketchls: {str(model).splitlines()[0]}", model)
    return model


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
    settings = {
        "intercept": intercept,
        "standard_errors": standard_errors,
        "frequency_weights": frequency_weights,
        "covariance": covariance,
    }
    return _fit(LinearModel, X, y, weights, clusters, absorb, settings, options)


def fit_glm(
    X: MatrixLike,
    y: MatrixLike,
    family: Family,
    *,
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    intercept: bool = True,
    standard_errors: bool = False,
    covariance: Covariance = "classical",
    clusters: LabelSets = (),
    absorb: LabelSets = (),
    frequency_weights: bool = False,
    **options: Unpack[Options],
) -> GlmModel:
    """Minimises the deviance plus ridge·‖β‖², for link(mean of y) = offset + intercept + X·β.

    The ``family`` is ``"binomial"`` for 0 ≤ y ≤ 1 with the logit link, ``"poisson"`` for y ≥ 0 or
    ``"gamma"`` for y > 0, both with the log link. For a proportion, the weight is its trials.
    ``offset`` has a known term for each row, such as the logarithm of its exposure. The rest is as
    for ``fit_linear_model``, with real data. Rows that the absorbed effects alone would fit exactly
    are left out.

    Raises ``ValueError`` or ``TypeError`` for bad input, and ``LinAlgError`` if the fit fails. If
    the likelihood has no maximum, the error names the columns that separate the outcomes, and its
    ``result`` has the status ``"separated"``.
    """
    settings = {
        "family": family,
        "intercept": intercept,
        "standard_errors": standard_errors,
        "frequency_weights": frequency_weights,
        "covariance": covariance,
    }
    return _fit(GlmModel, X, y, weights, clusters, absorb, settings, options, offset)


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
    require_aligned(X, y, weights)
    matrix, response = as_stored(X, "X"), as_columns(y, "y")
    dtype = scalar_type(matrix, response)
    grid = converted(as_array(ridges, "ridges").flatten(), DOUBLE, "ridges")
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
