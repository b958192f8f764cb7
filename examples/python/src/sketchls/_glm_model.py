"""What ``fit_glm`` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._labels import Codes, LabelSets
from ._linear_model import Figures, Indices, LinearModel
from ._operands import COMPILED, DOUBLE, Array, MatrixLike, require_aligned, vector_in

Family: TypeAlias = Literal["binomial", "poisson", "gamma"]


def offset_of(offset: ArrayLike | None) -> Figures:
    return np.empty(0) if offset is None else vector_in(DOUBLE, offset, "offset")


@dataclass(eq=False, repr=False)
class GlmModel(LinearModel):
    """link(mean of y) = offset + intercept + X·coefficients. It prints as a table.

    The members of ``LinearModel`` describe the weighted regression at the solution. So
    ``residual_norm`` is the root of Pearson's χ², and both R² are shares of the null deviance. For
    the binomial and Poisson families the tests are normal, and ``test_degrees_of_freedom`` is
    infinite.
    """

    family: Family
    deviance: float
    null_deviance: float
    """That of the intercept and the offset alone, or of the offset if the model has no constant."""
    dispersion: float
    """1, or for the gamma family Pearson's χ² over its degrees of freedom."""
    steps: int
    perfectly_fitted: int
    """Rows that were left out because the effects alone fit them, as in a group of zeros."""
    separating_columns: Indices
    """With the status ``"separated"``, the columns at fault. The index d is the intercept."""
    separated_rows: Indices
    """The rows that those columns fit ever better as their coefficients grow."""
    offset: Figures
    """That of the fit. It is empty if there was none."""

    def __repr__(self) -> str:
        return COMPILED[self.coefficients.dtype].glm_table(self)

    def predict(
        self, X: MatrixLike, groups: LabelSets = (), offset: ArrayLike | None = None
    ) -> Array:
        """The mean of y for new rows. ``groups`` has their labels for each absorbed set.

        A row gets NaN if the data do not determine its effects. No offset means 0, which for counts
        with an exposure gives the rate.
        """
        require_aligned(X, offset)
        return self._evaluate(X, self._codes_of(groups), offset, means=True)

    def linear_predictor(
        self, X: MatrixLike, groups: LabelSets = (), offset: ArrayLike | None = None
    ) -> Array:
        """The link of what ``predict`` gives."""
        require_aligned(X, offset)
        return self._evaluate(X, self._codes_of(groups), offset, means=False)

    def fitted_values(self, X: MatrixLike) -> Array:
        """The means for the X that was fitted, with its offset. A level left out gives NaN."""
        return self._evaluate(X, None, self.offset, means=True)

    def _evaluate(
        self, X: MatrixLike, codes: list[Codes] | None, offset: ArrayLike | None, means: bool
    ) -> Array:
        compiled = COMPILED[self.coefficients.dtype]
        return compiled.glm_predict(self, self._predictors(X), codes, offset_of(offset), means)
