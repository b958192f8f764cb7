"""The keywords that every solver takes."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar

from ._operands import Array

Method: TypeAlias = Literal["automatic", "direct", "gram", "sketch", "iterative"]
Result = TypeVar("Result")


class Progress(NamedTuple):
    """What a ``progress`` callable is given."""

    method: Method
    """The route being tried."""
    refining: bool
    """False while the factor is made, and true while the answer is refined."""
    fraction: float
    """An estimate, from 0 to 1, of how much of this stage is done."""
    passes: int
    """Reads of A so far."""


class NonlinearProgress(NamedTuple):
    """What the ``progress`` callable of ``nonlinear_lstsq`` is given."""

    steps: int
    """The steps taken so far. The first report is at x0."""
    cost: float
    x: Array


class SolverOptions(TypedDict, total=False):
    """The keywords of ``Options`` that also suit the linear solves of ``nonlinear_lstsq``."""

    method: Method
    """Forces a route. The default is ``"automatic"``."""
    seed: int
    """Picks the solver's own random numbers. The default is 0."""
    rank_tolerance: float
    """A unit column this close to the span of others is dependent. The default, 0, chooses it."""
    max_iterations: int
    """The most passes over A that may improve x. The default is 10,000."""
    threads: int
    """The default, 0, follows OpenMP and ``threadpoolctl``. The result does not depend on it."""
    max_memory: int
    """Bytes for a factor. The default is 8 GiB."""
    scale_columns: bool
    """False judges the rank on A as given, as NumPy does, and not on unit columns."""
    find_rank: bool
    """False spares a large sparse A the work that serves only to find its rank."""


class Options(SolverOptions, total=False):
    """The keywords of the solvers."""

    epsilon: float
    """Accept a residual of 1 + epsilon times the least. The default, 0, is full accuracy."""
    ridge: float
    """The λ of the penalty λ‖x‖²."""
    progress: bool | Callable[[Progress], bool | None] | None
    """True shows a bar on standard error. A callable cancels the solve by returning False."""


class _Bar:
    WIDTH = 30
    SECONDS_BETWEEN_DRAWINGS = 0.1

    def __init__(self) -> None:
        self.drawn_at = -float("inf")
        self.length = 0

    def __call__(self, progress: Progress | NonlinearProgress) -> None:
        if time.monotonic() - self.drawn_at < self.SECONDS_BETWEEN_DRAWINGS:
            return
        self.drawn_at = time.monotonic()
        if isinstance(progress, NonlinearProgress):
            self.draw(f"step {progress.steps}, cost {progress.cost:.6g}")
            return
        stage = "refining" if progress.refining else "factoring"
        filled = "#" * round(self.WIDTH * progress.fraction)
        self.draw(f"[{filled:<{self.WIDTH}}] {stage} ({progress.method}), {progress.passes} passes")

    def draw(self, line: str) -> None:
        print(f"\r{line:<{self.length}}\r", end="", file=sys.stderr, flush=True)
        self.length = len(line)


def call(
    function: Callable[..., Result],
    /,
    *arguments: object,
    options: Mapping[str, Any],
    report: Callable[..., Progress | NonlinearProgress] = Progress,
) -> Result:
    """Calls a compiled function, whose last argument is the options.

    ``report`` makes what a ``progress`` callable is given, from the fields that the function sends.
    """
    if "progress" not in options:
        return function(*arguments, options)
    keywords = dict(options)
    progress = keywords.pop("progress")
    if progress is None or progress is False:
        return function(*arguments, keywords)
    listener = _Bar() if progress is True else progress
    if not callable(listener):
        raise TypeError(f"sketchls: progress must be True or a callable, but is {progress!r}")

    def goes_on(*fields: object) -> bool:
        answer = listener(report(*fields))
        return answer is None or bool(answer)

    try:
        return function(*arguments, keywords | {"progress": goes_on})
    finally:
        if isinstance(listener, _Bar):
            listener.draw("")
