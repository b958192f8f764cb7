"""Fast, checked least squares for NumPy and SciPy arrays.

Start with ``lstsq``, with ``fit_linear_model`` or ``fit_glm`` for a regression, or with
``nonlinear_lstsq`` for a curve. ``sketchls.linalg`` and ``sketchls.sklearn`` have replacements for
calls to SciPy and scikit-learn.
"""

import importlib
from types import ModuleType

from . import _core, linalg
from ._approximations import ColumnSelection, LowRank, low_rank, select_columns
from ._glm_model import GlmModel
from ._least_squares import LeastSquares
from ._linear_model import LinearModel
from ._nonlinear import NonlinearSolution, nonlinear_lstsq
from ._options import NonlinearProgress, Options, Progress
from ._regression import RidgePath, fit_glm, fit_linear_model, ridge_path
from ._results import LinAlgError, Solution, Summary
from ._sketches import (
    SRHT,
    CountSketch,
    Gaussian,
    Rademacher,
    Sketch,
    SparseSign,
    sketch_and_precondition,
    sketch_and_solve,
)
from ._solvers import bounded_lstsq, constrained_lstsq, direct_solve, iterative_solve, lstsq, nnls
from ._stream import StreamingLeastSquares

__version__ = ".".join(map(str, _core.version))
__all__ = [
    "SRHT",
    "ColumnSelection",
    "CountSketch",
    "Gaussian",
    "GlmModel",
    "LeastSquares",
    "LinAlgError",
    "LinearModel",
    "LowRank",
    "NonlinearProgress",
    "NonlinearSolution",
    "Options",
    "Progress",
    "Rademacher",
    "RidgePath",
    "Sketch",
    "Solution",
    "SparseSign",
    "StreamingLeastSquares",
    "Summary",
    "bounded_lstsq",
    "constrained_lstsq",
    "direct_solve",
    "fit_glm",
    "fit_linear_model",
    "iterative_solve",
    "linalg",
    "low_rank",
    "lstsq",
    "nnls",
    "nonlinear_lstsq",
    "ridge_path",
    "select_columns",
    "sketch_and_precondition",
    "sketch_and_solve",
]


def __getattr__(name: str) -> ModuleType:
    """scikit-learn is optional and slow to import, so its module is loaded at first use."""
    if name == "sklearn":
        return importlib.import_module(".sklearn", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
