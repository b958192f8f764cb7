"""Nonlinear least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._linear_model import Figures, Indices
from ._operands import (
    COMPILED,
    DOUBLE,
    Array,
    DType,
    MatrixLike,
    as_array,
    as_bound,
    real_type,
    require_callable,
    vector_in,
)
from ._options import NonlinearProgress, SolverOptions, call
from ._ownership import returning_unshared
from ._results import LinAlgError

Loss: TypeAlias = Literal["squared", "huber", "cauchy"]
NonlinearStatus: TypeAlias = Literal[
    "not_solved",
    "zero_residual",
    "small_gradient",
    "small_step",
    "small_decrease",
    "step_limit",
    "cancelled",
    "stalled",
    "solver_failed",
]


@dataclass(eq=False)
class NonlinearSolution:
    """What ``nonlinear_lstsq`` reached. An undefined statistic is NaN."""

    status: NonlinearStatus
    """The test of convergence that held or, in a ``LinAlgError``, why none did."""
    x: Array
    residuals: Array
    """At x, as your function gave them."""
    residual_norm: float
    cost: float
    """½·Σρ(rᵢ), as in SciPy's ``least_squares``."""
    steps: int
    residual_evaluations: int
    """Those that differences take count too."""
    jacobian_evaluations: int
    rank: int | None
    """Of the Jacobian at x, without the columns of the entries that rest at a bound."""

    degrees_of_freedom: float
    """This and the rest are empty or NaN unless standard errors were asked for."""
    residual_standard_deviation: float
    standard_errors: Figures
    covariance: Array
    """It is empty for a sparse Jacobian of more than 1,024 columns."""
    undetermined: Indices
    """The entries with no standard error: they rest at a bound, or the data do not fix them."""
    message: str = field(repr=False)

    def __str__(self) -> str:
        return self.message


def _bounds(bounds: tuple[ArrayLike, ArrayLike] | None, size: int) -> dict[str, Array]:
    if bounds is None:
        return {"lower": np.empty(0), "upper": np.empty(0)}
    try:
        lower, upper = bounds
    except (TypeError, ValueError):
        raise TypeError(f"sketchls: bounds must be (lower, upper), but is {bounds!r}") from None
    sides = {"lower": lower, "upper": upper}
    return {
        name: vector_in(DOUBLE, as_bound(side, size, name), name) for name, side in sides.items()
    }


def _returning_residuals(
    residual: Callable[[Array], ArrayLike], dtype: DType, by_differences: bool
) -> Callable[[Array], Array]:
    name = "the residual"

    def evaluate(x: Array) -> Array:
        values = as_array(residual(x), name)
        # Rounding would swallow the differences, and x0 would pass for a minimum.
        if by_differences and values.dtype.kind == "f" and values.itemsize < dtype.itemsize:
            raise TypeError(
                f"sketchls: {name} is {values.dtype}, too coarse for differences in {dtype}; "
                "compute it in the precision of x0, or give a jacobian"
            )
        return vector_in(dtype, values, name)

    return evaluate


def nonlinear_lstsq(
    residual: Callable[[Array], ArrayLike],
    x0: ArrayLike,
    *,
    jacobian: Callable[[Array], MatrixLike] | None = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    loss: Loss = "squared",
    loss_scale: float = 1,
    standard_errors: bool = False,
    tolerance: float = 0,
    max_steps: int = 1000,
    progress: bool | Callable[[NonlinearProgress], bool | None] | None = None,
    **options: Unpack[SolverOptions],
) -> NonlinearSolution:
    """An x near x0 that minimises ½·Σρ(residual(x)ᵢ), by the method of Levenberg and Marquardt.

    ``jacobian(x)`` is dense or sparse, of any rank, with a row for each residual. Without it, a
    dense one is found by differences. Both functions are called on your thread, within the
    ``bounds``, with a new array that they may keep or change. They may return a buffer that they
    use again. A result that is not finite shortens the step, and an exception passes through.

    Each of the ``bounds`` (lower, upper) is a number or a vector, and may be infinite. A robust
    ``loss`` takes effect for residuals larger than ``loss_scale``. ``tolerance`` is the relative
    change, of the residuals or of every entry of x, that is not worth another step; 0 means 4e-11
    in double precision. ``progress`` is called at x0 and after each step, and cancels by returning
    False. The other keywords are for the linear solves. The precision is that of x0.

    Raises ``ValueError`` or ``TypeError`` for bad input, and ``LinAlgError`` unless a test of
    convergence held.
    """
    require_callable(residual, "residual")
    if jacobian is not None:
        require_callable(jacobian, "jacobian")
    guess = as_array(x0, "x0")
    dtype = real_type({"x0": guess})
    start = vector_in(dtype, guess, "x0")
    given = _bounds(bounds, len(start)) | {
        "jacobian": None
        if jacobian is None
        else returning_unshared(jacobian, dtype, "the Jacobian"),
        "loss": loss,
        "loss_scale": loss_scale,
        "standard_errors": standard_errors,
        "tolerance": tolerance,
        "max_steps": max_steps,
    }
    converged, fields = call(
        COMPILED[dtype].nonlinear_lstsq,
        _returning_residuals(residual, dtype, by_differences=jacobian is None),
        start,
        given,
        options={**options, "progress": progress},
        report=NonlinearProgress,
    )
    fit = NonlinearSolution(**fields)
    if not converged:
        raise LinAlgError(f"sketchls: {fit}", fit)
    return fit
