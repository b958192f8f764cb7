"""Generalised linear models against scikit-learn's, and the textbook's standard errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import scipy.stats
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import GammaRegressor, LogisticRegression, PoissonRegressor
from sklearn.metrics import log_loss, mean_gamma_deviance, mean_poisson_deviance

import sketchls

NEWTON = {"solver": "newton-cholesky", "tol": 1e-12}


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
def test_a_logistic_fit_with_weights_and_a_ridge(form, normal, rng):
    X, w = normal(200, 3), rng.uniform(1, 3, 200)
    y = rng.logistic(size=200) < X @ [1, -1, 0]
    model = sketchls.fit_glm(form(X), y, "binomial", weights=w, ridge=4)
    wanted = LogisticRegression(C=1 / 4, **NEWTON).fit(X, y, w)
    assert_allclose(model.coefficients, wanted.coef_[0], 1e-7)
    assert_allclose(model.intercept, wanted.intercept_[0], 1e-7)
    chances = wanted.predict_proba(X)[:, 1]
    assert_allclose(model.predict(X), chances, 1e-7)
    assert_allclose(model.linear_predictor(sp.csc_array(X)), wanted.decision_function(X), atol=1e-7)
    assert_allclose(model.deviance, 2 * log_loss(y, chances, sample_weight=w, normalize=False))


@pytest.mark.parametrize(("precision", "tolerance"), [(np.float64, 1e-7), (np.float32, 1e-3)])
def test_a_gamma_fit_with_its_dispersion(precision, tolerance, normal, rng):
    X = normal(200, 2)
    y = rng.gamma(4, np.exp(X @ [0.5, -0.3]))
    model = sketchls.fit_glm(
        X.astype(precision), y.astype(precision), "gamma", standard_errors=True
    )
    wanted = GammaRegressor(alpha=0, **NEWTON).fit(X, y)
    means, Z = wanted.predict(X), np.c_[np.ones(200), X]
    dispersion = np.sum((y / means - 1) ** 2) / 197
    assert (model.family, model.coefficients.dtype) == ("gamma", precision)
    assert_allclose(model.coefficients, wanted.coef_, tolerance)
    assert_allclose(model.deviance, 200 * mean_gamma_deviance(y, means), tolerance)
    assert_allclose(model.dispersion, dispersion, tolerance)
    assert_allclose(model.covariance, dispersion * np.linalg.inv(Z.T @ Z)[1:, 1:], tolerance)


@pytest.fixture
def claims(normal, rng):
    data = pd.DataFrame(
        {
            "größe": normal(300),
            "age": rng.integers(20, 60, 300),
            "years": rng.uniform(1, 5, 300),
            "firm": rng.choice(["north", "south", "east", "west"], 300),
            "town": rng.integers(0, 15, 300),
        }
    )
    data["claims"] = rng.poisson(data.years * np.exp(0.3 * data["größe"] + 0.02 * data.age - 1))
    return data


def test_a_poisson_fit_with_an_offset_has_normal_tests(claims):
    X, y, years = claims[["größe", "age"]], claims.claims, claims.years
    model = sketchls.fit_glm(X, y, "poisson", offset=np.log(years), standard_errors=True)
    # A count with an exposure is a rate with a weight.
    wanted = PoissonRegressor(alpha=0, **NEWTON).fit(X, y / years, years)
    means, Z = wanted.predict(X) * years.to_numpy(), np.c_[np.ones(300), X]
    errors = np.sqrt(np.linalg.inv(Z.T * means @ Z).diagonal())[1:]
    assert_allclose(model.coefficients, wanted.coef_, 1e-7)
    assert_allclose(model.standard_errors, errors, 1e-6)
    ends = np.transpose(scipy.stats.norm.interval(0.9, wanted.coef_, errors))
    assert_allclose(model.confidence_intervals(0.9), ends, 1e-6)
    assert_allclose(model.predict(X), wanted.predict(X), 1e-7)
    assert_allclose(model.predict(X, offset=np.log(years)), means, 1e-7)
    assert_allclose(model.residuals(X, y), y - means, atol=1e-6)
    assert_allclose(model.deviance, 300 * mean_poisson_deviance(y, means))
    assert_allclose(
        model.null_deviance, 300 * mean_poisson_deviance(y, years * y.sum() / years.sum())
    )


def test_absorbed_effects_equal_indicators_and_survive_a_pickle(claims):
    kept = (claims.firm != "west").to_numpy()
    X, y = claims[["größe", "age"]], claims.claims * kept
    model = sketchls.fit_glm(
        X, y, "poisson", absorb=[claims.firm], clusters=[claims.town], covariance="hc0"
    )
    model = pickle.loads(pickle.dumps(model))
    Z = np.c_[X[kept], pd.get_dummies(claims.firm[kept])].astype(float)
    wanted = PoissonRegressor(alpha=0, fit_intercept=False, **NEWTON).fit(Z, y[kept])
    means = wanted.predict(Z)
    bread = np.linalg.inv(Z.T * means @ Z)
    scores = pd.get_dummies(claims.town[kept]).to_numpy().T @ (Z.T * (y[kept] - means).to_numpy()).T
    assert (model.perfectly_fitted, model.rows_used) == (np.sum(~kept), np.sum(kept))
    assert_allclose(model.coefficients, wanted.coef_[:2], 1e-7)
    assert_allclose(model.covariance, (bread @ scores.T @ scores @ bread)[:2, :2], 1e-6)
    assert_allclose(model.fitted_values(X)[kept], means, 1e-7)
    new = model.predict(X[kept][:3], [[claims.firm[kept].iloc[0], "west", "elsewhere"]])
    assert_allclose(new, [means[0], np.nan, np.nan], 1e-7)
    assert "Poisson" in str(model) and "\ngröße " in str(model)


def test_separation_names_its_columns(claims):
    X = claims[["größe", "age"]].assign(retired=(claims.claims == 0) & (claims.age > 40))
    with pytest.raises(sketchls.LinAlgError, match="separation.*retired") as caught:
        sketchls.fit_glm(X, claims.claims, "poisson")
    assert "größe" not in str(caught.value)
    model = caught.value.result
    assert (model.status, list(model.separating_columns)) == ("separated", [2])
    assert list(model.separated_rows) == list(np.flatnonzero(X.retired))
    with pytest.raises(sketchls.LinAlgError, match="separation.*column 2"):
        sketchls.fit_glm(X.to_numpy(float), claims.claims > 0, "binomial")


def test_progress_can_cancel_or_raise(claims):
    X, y = claims[["größe", "age"]], claims.claims
    with pytest.raises(sketchls.LinAlgError, match="cancelled"):
        sketchls.fit_glm(X, y, "poisson", progress=lambda _: False)
    with pytest.raises(ZeroDivisionError):
        sketchls.fit_glm(X, y, "poisson", progress=lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("error", "message", "keywords"),
    [
        (ValueError, "family must be one of 'binomial', 'poisson', 'gamma'", {"family": "normal"}),
        (ValueError, r"\b2\b", {"y": pd.Series([1, 0, -7, 4])}),
        (TypeError, "y is complex", {"y": [1j, 0, 1, 2]}),
        (ValueError, "offset.*3", {"offset": [0, 0, 0]}),
        (ValueError, "offset", {"offset": [0, 0, np.inf, 0]}),
        (ValueError, "offset must be a vector", {"offset": np.zeros((2, 2))}),
        (ValueError, "different indices", {"offset": pd.Series([0, 1, 2, 3])[::-1]}),
    ],
)
def test_bad_input_is_named(error, message, keywords):
    sound = {"X": [[1], [2], [3], [5]], "y": pd.Series([1, 0, 2, 4]), "family": "poisson"}
    with pytest.raises(error, match=message):
        sketchls.fit_glm(**sound | keywords)
