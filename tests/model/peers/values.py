"""Prints values.txt: what statsmodels, R, scikit-learn, SciPy and mpmath find.

Usage: values.py DATA_FOLDER > values.txt, with an Rscript that has fixest and sandwich on the PATH.
Each line has a name and then numbers. Where there is an intercept, it comes first.
"""

import subprocess
import sys
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import scipy
import scipy.optimize
import sklearn
import statsmodels
import statsmodels.api as sm
from numpy.typing import ArrayLike
from sklearn.linear_model import (
    GammaRegressor,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
    RidgeCV,
)

RIDGES = [1e-3, 0.1, 10, 1e5]
GLM_RIDGE = 10
# F, and its degrees of freedom above and below.
TAILS = [
    (f, above, below)
    for f in (1e-6, 0.9, 3.84, 60, 1300)
    for above in (1, 7)
    for below in (1, 2.5, 30, 1e4, 1e8)
]


def show(name: str, values: ArrayLike) -> None:
    print(name, *(f"{value:.14g}" for value in np.ravel(values)))


def show_regression(name: str, model: sm.WLS, kind: str, **settings: object) -> None:
    fit = model.fit(method="qr", cov_type=kind, cov_kwds=settings or None, use_t=True)
    show(f"{name}.errors", fit.bse)
    show(f"{name}.p", fit.pvalues)
    show(f"{name}.upper90", np.asarray(fit.conf_int(0.1))[:, 1])
    show(f"{name}.covariance", np.asarray(fit.cov_params())[:, 1])
    show(f"{name}.f", [fit.fvalue, fit.f_pvalue, fit.rsquared_adj])


def show_inference(tables: Path) -> None:
    health = pd.read_csv(tables / "randhie.csv")
    visits = health.pop("mdvis")
    for name, weights in (("health", 1), ("weighted_health", 1 + health["disea"])):
        model = sm.WLS(visits, sm.add_constant(health), weights)
        show_regression(f"{name}.classical", model, "nonrobust")
        for kind in ("HC0", "HC1", "HC2", "HC3"):
            show_regression(f"{name}.{kind}", model, kind)
    houses = pd.read_csv(tables / "housing.csv")
    columns = sm.add_constant(houses[["housing_median_age", "median_income"]])
    model = sm.WLS(houses["median_house_value"], columns, houses["households"])
    show_regression("houses", model, "cluster", groups=pd.factorize(houses["ocean_proximity"])[0])


def show_ridges_and_bounds(tables: Path) -> None:
    wine = pd.read_csv(tables / "winequality-white.csv", sep=";")
    quality = wine.pop("quality")
    for name, weights in (("wine", np.ones(len(wine))), ("weighted_wine", wine["alcohol"])):
        path = RidgeCV(RIDGES, store_cv_results=True, gcv_mode="svd").fit(wine, quality, weights)
        show(f"{name}.loo", path.cv_results_.sum(axis=0) / weights.sum())
        fits = [Ridge(ridge, solver="svd").fit(wine, quality, weights) for ridge in RIDGES]
        show(f"{name}.intercepts", [fit.intercept_ for fit in fits])
        show(f"{name}.coefficients", [fit.coef_ for fit in fits])
    show("wine.nnls", scipy.optimize.nnls(wine, quality)[0])
    show("wine.bounded", scipy.optimize.lsq_linear(wine, quality, (-0.5, 0.25), "bvls", 1e-15).x)


def show_glms(tables: Path) -> None:
    """The rows, responses, weights and offset are those of values.R."""
    rides = pd.read_csv(tables / "hour.csv")[::7]
    columns = rides[["temp", "hum", "windspeed"]]
    trust = 0.5 + rides["atemp"]
    settings = {"solver": "newton-cholesky", "tol": 1e-14}
    alpha = GLM_RIDGE / trust.sum()
    for name, response, family, penalised in (
        (
            "binomial",
            1.0 * (6 * rides["casual"] > rides["cnt"]),
            sm.families.Binomial(),
            LogisticRegression(C=1 / GLM_RIDGE, **settings),
        ),
        (
            "Poisson",
            rides["casual"] // 10,
            sm.families.Poisson(),
            PoissonRegressor(alpha=alpha, **settings),
        ),
        (
            "gamma",
            rides["cnt"],
            sm.families.Gamma(sm.families.links.Log()),
            GammaRegressor(alpha=alpha, **settings),
        ),
    ):
        fit = sm.GLM(
            response,
            sm.add_constant(columns),
            family,
            offset=np.log(1 + rides["registered"]) / 4,
            freq_weights=rides["weathersit"],
        ).fit(tol=1e-13, tol_criterion="params", use_t=name == "gamma")
        show(f"statsmodels.{name}.estimates", fit.params)
        show(f"statsmodels.{name}.errors", fit.bse)
        show(f"statsmodels.{name}.p", fit.pvalues)
        show(f"statsmodels.{name}.upper90", np.asarray(fit.conf_int(0.1))[:, 1])
        show(f"statsmodels.{name}.fit", [fit.deviance, fit.null_deviance, fit.scale])
        show(f"statsmodels.{name}.means", fit.fittedvalues.iloc[:3])
        wald = fit.wald_test(np.eye(4)[1:], use_f=False, scalar=True)
        show(f"statsmodels.{name}.chi2", [fit.pearson_chi2, wald.statistic])
        penalised.fit(columns, response, trust)
        show(f"sklearn.{name}.estimates", np.append(penalised.intercept_, penalised.coef_))


def show_tails() -> None:
    mpmath.mp.dps = 400
    values = []
    for f, above, below in TAILS:
        ratio = mpmath.mpf(f) * above / below
        share, a, b = ratio / (1 + ratio), mpmath.mpf(above) / 2, mpmath.mpf(below) / 2
        series = mpmath.hyp2f1(a + b, 1, a + 1, share, maxterms=10**6)
        tail = 1 - share**a * (1 - share) ** b * series / (a * mpmath.beta(a, b))
        if tail > 1e-300:
            values.append([f, above, below, float(tail)])
    show("tails", values)


def main() -> None:
    tables = Path(sys.argv[1], "tables")
    for package in (statsmodels, sklearn, scipy, mpmath):
        print("#", package.__name__, package.__version__)
    show_inference(tables)
    show_ridges_and_bounds(tables)
    show_glms(tables)
    show_tails()
    script = Path(__file__).with_name("values.R")
    print(subprocess.check_output(["Rscript", script, tables], text=True), end="")


if __name__ == "__main__":
    main()
