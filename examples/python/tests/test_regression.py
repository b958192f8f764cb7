"""The linear model against the textbook's formulas."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import scipy.stats
from numpy.testing import assert_allclose

import sketchls


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_weighted_fit_with_its_errors(form, normal, rng):
    X, y, w = normal(60, 3), normal(60), rng.uniform(1, 3, 60)
    model = sketchls.fit_linear_model(form(X), y, weights=w, standard_errors=True)
    Z = np.c_[np.ones(60), X]
    bread = np.linalg.inv(Z.T * w @ Z)
    beta = bread @ Z.T @ (w * y)
    r = y - Z @ beta
    errors = np.sqrt(bread.diagonal() * (w @ r**2) / 56)
    assert_allclose(np.r_[model.intercept, model.coefficients], beta)
    assert_allclose(np.r_[model.intercept_standard_error, model.standard_errors], errors)
    assert_allclose(model.residuals(form(X), y), r)
    ends = np.transpose(scipy.stats.t.interval(0.9, 56, beta, errors))
    assert_allclose(
        [model.intercept_confidence_interval(0.9), *model.confidence_intervals(0.9)], ends
    )
    robust = sketchls.fit_linear_model(form(X), y, w, covariance="hc0")
    assert_allclose(robust.covariance, (bread @ (Z.T * (w * r) ** 2) @ Z @ bread)[1:, 1:])


def test_every_scalar_type(dtype, normal, assert_solves):
    X, y = normal(50, 3, dtype=dtype), normal(50, dtype=dtype)
    model = sketchls.fit_linear_model(X, y, np.ones(50), intercept=False)
    assert_solves(model.coefficients, X, y)
    assert_allclose(model.predict(X[:2]), X[:2] @ model.coefficients, 1e-4)
    assert "column 2" in str(model)


@pytest.fixture
def panel(normal, rng):
    return pd.DataFrame(
        {
            "größe": normal(200),
            "age": rng.integers(20, 60, 200),
            "wage": normal(200),
            "worker": rng.integers(100, 110, 200),
            "firm": rng.choice(["north", "south", "east"], 200),
        }
    )


def test_absorbed_effects_equal_indicators_and_survive_a_pickle(panel):
    X, y = panel[["größe", "age"]], panel.wage
    model = sketchls.fit_linear_model(
        X, y, absorb=[panel.worker, panel.firm], clusters=[panel.worker]
    )
    model = pickle.loads(pickle.dumps(model))
    Z = np.c_[X, pd.get_dummies(panel.worker), pd.get_dummies(panel.firm)].astype(float)
    beta = np.linalg.lstsq(Z, y, rcond=1e-10)[0]
    assert_allclose(model.coefficients, beta[:2], 1e-8)
    assert_allclose(model.fitted_values(X), Z @ beta, atol=1e-9)
    assert list(model.levels[1]) == ["east", "north", "south"] and list(model.cluster_counts) == [
        10
    ]
    new = model.predict(X[:2], [panel.worker[:2], [panel.firm[0], "west"]])
    assert_allclose(new, [Z[0] @ beta, np.nan], atol=1e-9)
    header, *rows = str(model).splitlines()[1:4]
    assert [row.split()[0] for row in rows] == ["größe", "age"]
    assert {len(row) for row in rows} == {len(header)}


def test_rows_and_columns_that_may_not_match_are_refused(panel):
    X, y = panel[["größe", "age"]], panel.wage
    with pytest.raises(ValueError, match="different indices"):
        sketchls.fit_linear_model(X, y.sort_values())
    with pytest.raises(ValueError, match="has the columns"):
        sketchls.fit_linear_model(X, y).predict(X[["age", "größe"]])
    for labels in (
        panel.firm.where(panel.index != 3),
        ["a", "b", "a", np.nan] * 50,
        [1, 2, 1, None] * 50,
    ):
        with pytest.raises(ValueError, match="no label in row 3"):
            sketchls.fit_linear_model(X, y, absorb=[labels])
    model = sketchls.fit_linear_model(X, y, standard_errors=True)
    with pytest.raises(ValueError, match="do not agree"):
        str(dataclasses.replace(model, coefficients=np.ones(999)))


def test_a_path_has_the_errors_of_leaving_one_row_out(normal):
    X, y, ridges = normal(20, 3), normal(20), [0.1, 30]
    path = sketchls.ridge_path(X, y, ridges, intercept=False)

    def fit(rows, ridge):
        return np.linalg.solve(X[rows].T @ X[rows] + ridge * np.eye(3), X[rows].T @ y[rows])

    for c, ridge in enumerate(ridges):
        assert_allclose(path.coefficients[:, c], fit(slice(None), ridge))
        misses = [y[i] - X[i] @ fit(np.arange(20) != i, ridge) for i in range(20)]
        assert path.loo_errors[c] == pytest.approx(np.mean(np.square(misses)))
    assert path.best == path.loo_errors.argmin()
