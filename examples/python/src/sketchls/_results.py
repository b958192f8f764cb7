"""What the solvers return, and what they raise."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from ._operands import Array
from ._options import Method

Status: TypeAlias = Literal[
    "not_solved",
    "success",
    "iteration_limit",
    "cancelled",
    "ill_conditioned",
    "lost_rank",
    "stalled",
    "out_of_range",
    "infeasible",
    "separated",
]


class LinAlgError(np.linalg.LinAlgError):
    """A solve failed or was cancelled. ``result`` holds what it had reached, if anything."""

    def __init__(self, message: str, result: object = None) -> None:
        super().__init__(message)
        self.result: Any = result


@dataclass(eq=False)
class Summary:
    """How a problem was solved, and how well. A figure that is not known is NaN.

    With several right-hand sides, the errors are those of the worst.
    """

    status: Status
    method: Method
    """The route that gave x."""
    preconditioner: str
    seed: int
    sketch_rows: int
    """0 if no sketch gave x."""
    passes: int
    """Reads of A."""
    iterations: int
    """The passes that checked or improved x."""
    rank: int | None
    """With a ridge, that of the penalised problem. None if an iteration left it unknown."""
    least_norm: bool
    """Whether x is known to be the shortest minimiser."""
    checked: bool
    """Whether x was tried on A itself."""
    residual_norm: float
    """‖Ax − b‖, without the ridge term."""
    backward_error: float
    epsilon: float
    """The bound reached, or 0 at full accuracy."""
    condition: float
    """An estimate for A with unit columns."""
    message: str = field(repr=False)

    def __str__(self) -> str:
        return self.message


@dataclass(eq=False)
class Solution(Summary):
    """The solution ``x``, which is a vector if b is, with its summary."""

    x: Array


def solution_of(fields: dict[str, Any], is_vector: bool) -> Solution:
    solution = Solution(**fields)
    if is_vector:
        solution.x = solution.x[:, 0]
    if solution.status != "success":
        raise LinAlgError(f"sketchls: {solution}", solution)
    return solution
