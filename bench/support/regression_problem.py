"""What the peers of linear and generalised linear models share."""

import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# The seconds, and the answer or its first entries.
Result = tuple[float, Array]

FIXEST = """
file <- file(commandArgs(TRUE)[1], "rb")
estimate <- getExportedValue("fixest", commandArgs(TRUE)[2])
n <- readBin(file, "integer", 6)[1]
data <- data.frame(matrix(readBin(file, "double", 4 * n), n),
                   matrix(readBin(file, "integer", 3 * n), n))
names(data) <- c("a", "b", "c", "y", "first", "second", "third")
time <- system.time(fit <- estimate(y ~ a + b + c | first + second + third, data, ~second,
                                    nthreads = parallel::detectCores(), notes = FALSE))
cat(sprintf("%.17g", c(time[["elapsed"]], coef(fit), fixest::se(fit))))
"""


@dataclass
class Problem:
    """As in regression_problem.hpp."""

    path: Path
    matrix: Array
    response: Array
    labels: NDArray[np.uint32]
    answer: Array


Peer = Callable[[Problem], Result]


def read(path: Path) -> Problem:
    with path.open("rb") as file:
        rows, cols, sets = map(int, np.fromfile(file, np.int64, 3))
        matrix = np.fromfile(file, np.float64, rows * cols).reshape(cols, rows).T
        response = np.fromfile(file, np.float64, rows)
        labels = np.fromfile(file, np.uint32, rows * sets).reshape(sets, rows).T
        return Problem(path, matrix, response, labels, np.fromfile(file, np.float64))


def timed(solve: Callable[[Problem], Array]) -> Peer:
    def run(problem: Problem) -> Result:
        start = time.perf_counter()
        answer = solve(problem)
        return time.perf_counter() - start, answer

    return run


def difference(theirs: Array, ours: Array) -> float:
    """The largest, relative to the largest entry."""
    return float(np.abs(theirs - ours).max() / np.abs(theirs).max())


def fixest(function: str) -> dict[str, Peer]:
    """That function of fixest as a peer, or none if R or fixest is missing.

    It takes three regressors and three sets of effects, and gives coefficients and then errors.
    """

    def run(problem: Problem) -> Result:
        command = ["Rscript", "-e", FIXEST.strip(), str(problem.path), function]
        numbers = np.array(subprocess.check_output(command, text=True).split(), np.float64)
        return float(numbers[0]), numbers[1:]

    if shutil.which("Rscript") and subprocess.call(["Rscript", "-e", "library(fixest)"]) == 0:
        return {"fixest": run}
    print("There is no Rscript with fixest, so it is left out.")
    return {}
