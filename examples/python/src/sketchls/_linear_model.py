"""What ``fit_linear_model`` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._labels import Codes, LabelSets, codes_among, label_sets
from ._operands import (
    COMPILED,
    Array,
    MatrixLike,
    Stored,
    as_columns,
    as_stored,
    converted,
    is_pandas,
)
from ._options import Method
from ._results import Status

Covariance: TypeAlias = Literal["classical", "hc0", "hc1", "hc2", "hc3"]
Figures: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


def column_names(X: object) -> list[str]:
    names = map(str, getattr(X, "columns", ()) if is_pandas(X) else ())
    return [name.encode(errors="backslashreplace").decode() for name in names]


@dataclass(eq=False, repr=False)
class LinearModel:
    """y ≈ intercept + X·coefficients. It prints as a table. An undefined statistic is NaN."""

    status: Status
    method: Method
    passes: int
    names: list[str]
    """The columns of X, if it was a ``DataFrame``."""
    coefficients: Array
    intercept: complex
    has_intercept: bool

    standard_errors: Figures
    """These and the tests are empty or NaN unless standard errors were asked for."""
    t_values: Array
    p_values: Figures
    intercept_standard_error: float
    intercept_t_value: complex
    intercept_p_value: float
    covariance: Array
    intercept_covariance: Array
    covariance_kind: Covariance
    covariance_repaired: bool
    """Whether two-way clustering gave negative eigenvalues, which were set to zero."""
    cluster_counts: Indices
    f_statistic: float
    f_p_value: float
    tested_rank: int
    test_degrees_of_freedom: float

    collinear: Indices
    """The columns that the data do not tell apart. They have no standard errors."""
    negative_variances: Indices
    """The columns whose clustered variance is negative. The index d stands for the intercept."""
    vanishing_variances: Indices
    """The same for a variance that cancels to rounding error."""
    least_norm: bool
    rank: int
    """The intercept and the absorbed effects count."""
    exact_rank: bool
    """False if ``rank`` is only an upper bound."""
    rows_used: int
    singletons: int
    """Rows that were left out for being alone in a level."""
    degrees_of_freedom: float
    residual_norm: float
    residual_standard_deviation: float
    r_squared: float
    adjusted_r_squared: float
    within_r_squared: float

    effects: list[Array]
    """For each absorbed set, the effect of each of its ``levels``."""
    levels: list[Array]
    _codes: list[Codes]
    _rows_in_use: NDArray[np.uint8]

    def __repr__(self) -> str:
        return COMPILED[self.coefficients.dtype].model_table(self)

    def predict(self, X: MatrixLike, groups: LabelSets = ()) -> Array:
        """For new rows. ``groups`` has their labels for each absorbed set.

        A row gets NaN if the data do not determine its effects, as when a label is new.
        """
        return self._predict(X, self._codes_of(groups))

    def fitted_values(self, X: MatrixLike) -> Array:
        """For the X that was fitted. The singletons get NaN."""
        return self._predict(X, None)

    def residuals(self, X: MatrixLike, y: MatrixLike) -> Array:
        """y less the fitted values, without the weights."""
        fitted, response = self.fitted_values(X), as_columns(y, "y")
        if response.shape not in (fitted.shape, (*fitted.shape, 1)):
            raise ValueError(f"sketchls: X has {len(fitted)} rows but y is {response.shape}")
        residuals: Array = response.reshape(-1) - fitted
        return residuals

    def confidence_intervals(self, level: float = 0.95) -> Figures:
        """A row for each coefficient, with the lower and the upper end."""
        return self._intervals(level)[0]

    def intercept_confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """The same for the intercept."""
        return self._intervals(level)[1]

    def _intervals(self, level: float) -> tuple[Figures, tuple[float, float]]:
        if self.coefficients.dtype.kind == "c":
            raise TypeError("sketchls: confidence intervals need real coefficients")
        return COMPILED[self.coefficients.dtype].confidence_intervals(self, level)

    def _codes_of(self, groups: LabelSets) -> list[Codes]:
        sets = label_sets(groups, "groups")
        if len(sets) != len(self.levels):
            raise ValueError(
                f"sketchls: the model has {len(self.levels)} sets of effects, "
                f"but labels for {len(sets)} were given"
            )
        pairs = zip(self.levels, sets, strict=True)
        return [codes_among(levels, labels, "groups") for levels, labels in pairs]

    def _predictors(self, X: MatrixLike) -> Stored:
        names = column_names(X)
        if names and self.names and names != self.names:
            raise ValueError(f"sketchls: X has the columns {names}, but the model has {self.names}")
        return converted(as_stored(X, "X"), self.coefficients.dtype, "X")

    def _predict(self, X: MatrixLike, codes: list[Codes] | None) -> Array:
        return COMPILED[self.coefficients.dtype].predict(self, self._predictors(X), codes)
