"""sketchls.linalg against SciPy, and sketchls.sklearn against scikit-learn."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn import linear_model
from sklearn.utils.estimator_checks import parametrize_with_checks

import sketchls


@pytest.mark.parametrize(
    "a_shape, b_shape",
    [
        ((9, 3), (9,)),
        ((9, 3), (9, 2)),
        ((3, 9), (3,)),
        ((3, 3), (3, 1)),
        ((2, 1, 9, 3), (4, 9, 2)),
        ((2, 9, 3), (9,)),
    ],
)
def test_lstsq_returns_what_scipy_does(a_shape, b_shape, dtype, normal):
    a, b = normal(*a_shape, dtype=dtype), normal(*b_shape, dtype=dtype)
    *ours, s = sketchls.linalg.lstsq(a, b)
    assert s is None
    for mine, theirs in zip(ours, scipy.linalg.lstsq(a, b), strict=False):
        assert np.shape(mine) == np.shape(theirs)
        error = np.linalg.norm(mine - theirs)
        assert error <= 100 * np.finfo(dtype).eps * np.linalg.norm(theirs)


def test_cond_drops_small_singular_values():
    x, residues, rank, _ = sketchls.linalg.lstsq(np.diag([1, 1e-5, 0])[:, :2], [2, 1, 1], cond=1e-3)
    assert (list(x), residues.size, rank) == ([2, 0], 0, 1)


@parametrize_with_checks([sketchls.sklearn.LinearRegression(), sketchls.sklearn.Ridge()])
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("name, settings", [("LinearRegression", {}), ("Ridge", {"alpha": 3.0})])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("targets", [(), (1,), (2,)])
def test_the_estimators_agree_with_scikit_learn(
    name, settings, fit_intercept, targets, normal, rng
):
    X, y, w = normal(40, 4), normal(40, *targets), rng.uniform(size=40)
    theirs = getattr(linear_model, name)(fit_intercept=fit_intercept, **settings).fit(X, y, w)
    for form in (np.asarray, sp.csr_array):
        ours = getattr(sketchls.sklearn, name)(fit_intercept=fit_intercept, **settings)
        ours.fit(form(X), y, w)
        assert ours.coef_.shape == theirs.coef_.shape
        assert_allclose(ours.coef_, theirs.coef_)
        assert_allclose(ours.predict(form(X)), theirs.predict(X))
