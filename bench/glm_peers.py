"""Times scikit-learn, pyfixest and fixest on the problems of glm_bench, and compares the values.

It takes that program's flags. fixest runs if `Rscript` is on the PATH and has it. The peers are
given their data in the form that they like best, outside the time.
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pyfixest
from sklearn.linear_model import LogisticRegression
from support.handover import fastest, races
from support.regression_problem import Peer, Problem, Result, difference, fixest, read


def newton_cholesky(problem: Problem, tolerance: float) -> Result:
    """It gives no standard errors. Those at its coefficients are worked out here, untimed."""
    matrix = np.ascontiguousarray(problem.matrix)
    model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=tolerance)
    start = time.perf_counter()
    model.fit(matrix, problem.response)
    seconds = time.perf_counter() - start
    roots = np.sqrt(model.predict_proba(matrix).prod(axis=1))
    weighted = np.column_stack([matrix * roots[:, None], roots])
    errors = np.sqrt(np.diag(np.linalg.inv(weighted.T @ weighted)))
    return seconds, np.concatenate([model.coef_[0], errors[:-1]])


def fepois(problem: Problem, demeaner: pyfixest.MapDemeaner | pyfixest.LsmrDemeaner) -> Result:
    data = pd.DataFrame(problem.matrix, columns=["a", "b", "c"])
    data["y"] = problem.response
    data[["exporter_year", "pair", "importer_year"]] = problem.labels.astype(np.int64)
    start = time.perf_counter()
    fit = pyfixest.fepois(
        "y ~ a + b + c | exporter_year + pair + importer_year",
        data,
        vcov={"CRV1": "pair"},
        demeaner=demeaner,
        copy_data=False,
        store_data=False,
        lean=True,
    )
    return time.perf_counter() - start, np.concatenate([fit.coef(), fit.se()])


def peers_for(name: str) -> dict[str, Peer]:
    if name == "logistic":
        return {
            "newton-cholesky, tol 1e-8": partial(newton_cholesky, tolerance=1e-8),
            "newton-cholesky, default": partial(newton_cholesky, tolerance=1e-4),
        }
    demeaners: dict[str, pyfixest.MapDemeaner | pyfixest.LsmrDemeaner] = {
        "projections": pyfixest.MapDemeaner(),
        "LSMR, additive": pyfixest.LsmrDemeaner(preconditioner="additive"),
        "LSMR, diagonal": pyfixest.LsmrDemeaner(preconditioner="diagonal"),
    }
    return {
        **{f"pyfixest, {kind}": partial(fepois, demeaner=one) for kind, one in demeaners.items()},
        **fixest("fepois"),
    }


def main() -> None:
    # pyfixest tells at each turn how many rows it leaves out.
    warnings.filterwarnings("ignore", r"(?s).*(singleton|separation)")
    for race in races("glm"):
        problem = read(race.path)
        peers = peers_for(race.name)
        next(iter(peers.values()))(problem)  # a package loads its parts at the first call
        print(f"\n{race.name:30}{'ms':>8}{'times as long':>16}{'coefficients':>14}{'errors':>8}")
        print(f"  {'sketchls':28}{1000 * race.seconds:8.0f}   {race.note}")
        for peer, run in peers.items():
            seconds, answer = fastest(partial(run, problem))
            coefficients, errors = map(difference, np.split(answer, 2), np.split(problem.answer, 2))
            print(
                f"  {peer:28}{1000 * seconds:8.0f}{seconds / race.seconds:16.1f}"
                f"{coefficients:14.0e}{errors:8.0e}",
                flush=True,
            )


if __name__ == "__main__":
    main()
