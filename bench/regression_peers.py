"""Times statsmodels, scikit-learn, SciPy, within and fixest on the problems of regression_bench.

It takes that program's flags. fixest runs if `Rscript` is on the PATH and has it.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.optimize
import statsmodels.api as sm
import within
from numpy.typing import NDArray
from sklearn.linear_model import RidgeCV

Array = NDArray[np.float64]
# The seconds, and the answer or its first entries.
Result = tuple[float, Array]
TURNS = 3
LONG_SECONDS = 3  # a peer that takes longer gets one turn

FIXEST = """
file <- file(commandArgs(TRUE)[1], "rb")
n <- readBin(file, "integer", 6)[1]
data <- data.frame(matrix(readBin(file, "double", 4 * n), n),
                   matrix(readBin(file, "integer", 3 * n), n))
names(data) <- c("a", "b", "c", "y", "worker", "firm", "year")
time <- system.time(fit <- fixest::feols(y ~ a + b + c | worker + firm + year, data, ~firm,
                                         nthreads = parallel::detectCores()))
cat(sprintf("%.17g", c(time[["elapsed"]], coef(fit), fixest::se(fit))))
"""


@dataclass
class Problem:
    path: Path
    matrix: Array
    response: Array
    labels: NDArray[np.uint32]
    answer: Array


def read(path: Path) -> Problem:
    with path.open("rb") as file:
        rows, cols, sets = map(int, np.fromfile(file, np.int64, 3))
        matrix = np.fromfile(file, np.float64, rows * cols).reshape(cols, rows).T
        response = np.fromfile(file, np.float64, rows)
        labels = np.fromfile(file, np.uint32, rows * sets).reshape(sets, rows).T
        return Problem(path, matrix, response, labels, np.fromfile(file, np.float64))


def timed(solve: Callable[[Problem], Array]) -> Callable[[Problem], Result]:
    def run(problem: Problem) -> Result:
        start = time.perf_counter()
        answer = solve(problem)
        return time.perf_counter() - start, answer

    return run


def hc3(problem: Problem) -> Array:
    fit = sm.OLS(problem.response, sm.add_constant(problem.matrix)).fit(cov_type="HC3")
    return np.asarray(fit.bse[1:])


def ridges(problem: Problem) -> Array:
    path = RidgeCV(np.logspace(-2, 7, 50), store_cv_results=True)
    return np.asarray(path.fit(problem.matrix, problem.response).cv_results_.mean(axis=0))


def nnls(problem: Problem) -> Array:
    return np.asarray(scipy.optimize.nnls(problem.matrix, problem.response)[0])


def demean(problem: Problem) -> Array:
    """The coefficients, with no standard errors."""
    columns = np.column_stack([problem.matrix, problem.response])
    left = within.solve_batch(problem.labels, columns).demeaned
    gram = left.T @ left
    return np.asarray(np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]))


def fixest(problem: Problem) -> Result:
    command = ["Rscript", "-e", FIXEST.strip(), str(problem.path)]
    numbers = np.array(subprocess.check_output(command, text=True).split(), np.float64)
    return float(numbers[0]), numbers[1:]


def main() -> None:
    peers: dict[str, dict[str, Callable[[Problem], Result]]] = {
        "effects": {"within": timed(demean)},
        "HC3": {"statsmodels": timed(hc3)},
        "ridges": {"RidgeCV": timed(ridges)},
        "nnls": {"scipy.optimize.nnls": timed(nnls)},
    }
    if shutil.which("Rscript") and subprocess.call(["Rscript", "-e", "library(fixest)"]) == 0:
        peers["effects"]["fixest"] = fixest
    else:
        print("There is no Rscript with fixest, so it is left out.")
    with tempfile.TemporaryDirectory() as folder:
        command = [str(Path(__file__).with_name("run")), "regression", f"--write={folder}"]
        table = subprocess.check_output([*command, *sys.argv[1:]], text=True)
        rows = re.findall(r"^(\S.*?) +ms .*\n.*\n +sketchls +([\d.]+)", table, re.MULTILINE)
        for name, ours in rows:
            print(f"\n{name:24}{'ms':>8}{'times as long':>16}{'difference':>12}")
            print(f"  {'sketchls':22}{float(ours):8.0f}")
            problem = read(Path(folder, name))
            for peer, run in peers[name.split()[0]].items():
                seconds, answer = run(problem)
                for _turn in range(TURNS - 1 if seconds < LONG_SECONDS else 0):
                    seconds = min(seconds, run(problem)[0])
                error = np.abs(answer - problem.answer[: len(answer)]).max() / np.abs(answer).max()
                ratio = 1000 * seconds / float(ours)
                print(f"  {peer:22}{1000 * seconds:8.0f}{ratio:16.1f}{error:12.0e}", flush=True)


if __name__ == "__main__":
    main()
