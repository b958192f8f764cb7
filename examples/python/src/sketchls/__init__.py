"""Fast, checked least squares for NumPy and SciPy arrays.

Start with ``lstsq``, or with ``fit_linear_model`` for a regression. ``sketchls.linalg`` and
``sketchls.sklearn`` have replacements for calls to SciPy and scikit-learn.
"""

import importlib
from types import ModuleType

from . import _core, linalg
from ._approximations import ColumnSelection, LowRank, low_rank, select_columns
from ._least_squares import LeastSquares
from ._linear_model import LinearModel
from ._options import Options, Progress
from ._regression import RidgePath, fit_linear_model, ridge_path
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
    "LeastSquares",
    "LinAlgError",
    "LinearModel",
    "LowRank",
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
    "fit_linear_model",
    "iterative_solve",
    "linalg",
    "low_rank",
    "lstsq",
    "nnls",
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
