"""Times statsmodels, scikit-learn, SciPy, within and fixest on the problems of regression_bench.

It takes that program's flags. fixest runs if `Rscript` is on the PATH and has it.
"""

from functools import partial

import numpy as np
import scipy.optimize
import statsmodels.api as sm
import within
from sklearn.linear_model import RidgeCV
from support.handover import fastest, races
from support.regression_problem import Array, Problem, difference, fixest, read, timed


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


def main() -> None:
    peers = {
        "effects": {"within": timed(demean), **fixest("feols")},
        "HC3": {"statsmodels": timed(hc3)},
        "ridges": {"RidgeCV": timed(ridges)},
        "nnls": {"scipy.optimize.nnls": timed(nnls)},
    }
    for race in races("regression"):
        print(f"\n{race.name:24}{'ms':>8}{'times as long':>16}{'difference':>12}")
        print(f"  {'sketchls':22}{1000 * race.seconds:8.0f}")
        problem = read(race.path)
        for peer, run in peers[race.name.split()[0]].items():
            seconds, answer = fastest(partial(run, problem))
            error = difference(answer, problem.answer[: len(answer)])
            ratio = seconds / race.seconds
            print(f"  {peer:22}{1000 * seconds:8.0f}{ratio:16.1f}{error:12.0e}", flush=True)


if __name__ == "__main__":
    main()
