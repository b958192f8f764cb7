"""``LinearRegression`` and ``Ridge`` for scikit-learn, which must be installed."""

from __future__ import annotations

from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import assert_all_finite
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ._linear_model import LinearModel
from ._operands import Array, MatrixLike
from ._regression import fit_linear_model

__all__ = ["LinearRegression", "Ridge"]


def _weights(sample_weight: ArrayLike | None, rows: int) -> Array | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(rows, sample_weight)
    weights: Array = check_array(sample_weight, ensure_2d=False, input_name="sample_weight")
    if not weights.any():
        raise ValueError("sketchls: every sample weight is zero")
    return weights


class _Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    fit_intercept: bool

    def __sklearn_tags__(self) -> Any:  # noqa: ANN401
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None, ridge: ArrayLike
    ) -> list[LinearModel]:
        # The solver finds entries that are not finite without a read of its own.
        matrix, response = validate_data(
            self,
            X,
            y,
            accept_sparse=True,
            dtype=[np.float64, np.float32],
            ensure_all_finite=False,
            multi_output=True,
            y_numeric=True,
        )
        targets = np.asarray(response, matrix.dtype).reshape(len(response), -1).T
        weights = _weights(sample_weight, matrix.shape[0])
        if np.size(ridge) not in (1, len(targets)):
            raise ValueError(
                f"sketchls: {np.size(ridge)} values of alpha for {len(targets)} targets"
            )
        ridges = np.broadcast_to(np.ravel(ridge), len(targets))
        try:
            models = [
                fit_linear_model(matrix, target, weights, intercept=self.fit_intercept, ridge=each)
                for target, each in zip(targets, ridges.tolist(), strict=True)
            ]
        except ValueError:
            assert_all_finite(matrix, input_name="X", estimator_name=type(self).__name__)
            raise
        coefficients = np.stack([model.coefficients for model in models])
        intercepts = np.array([model.intercept for model in models], matrix.dtype)
        self.coef_: Array = coefficients[0] if response.ndim == 1 else coefficients
        self.intercept_: Any = intercepts[0] if response.ndim == 1 else intercepts
        return models

    def predict(self, X: MatrixLike) -> Array:
        """X @ coef_.T + intercept_."""
        check_is_fitted(self)
        matrix = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return np.asarray(safe_sparse_dot(matrix, self.coef_.T) + self.intercept_)


class LinearRegression(_Regressor):
    """Ordinary least squares, to full accuracy on dense and sparse X.

    ``fit`` sets ``coef_``, ``intercept_`` and ``rank_``. Collinear columns get the coefficients of
    least norm. There is no ``singular_``.
    """

    def __init__(self, *, fit_intercept: bool = True) -> None:
        self.fit_intercept = fit_intercept

    def fit(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits each column of y. X is not copied if it holds floats."""
        model = self._fit(X, y, sample_weight, 0.0)[0]
        self.rank_ = model.rank - model.has_intercept
        return self


class Ridge(_Regressor):
    """Minimises ‖y − Xw‖² + alpha·‖w‖², to full accuracy on dense and sparse X.

    ``alpha`` is a number, or has one for each column of y. The intercept is not penalised.
    """

    def __init__(self, alpha: ArrayLike = 1.0, *, fit_intercept: bool = True) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept

    def fit(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fits each column of y, and sets ``coef_`` and ``intercept_``."""
        if len(self._fit(X, y, sample_weight, self.alpha)) == 1:
            self.coef_ = self.coef_.ravel()  # as scikit-learn's does for a y of one column
        return self
