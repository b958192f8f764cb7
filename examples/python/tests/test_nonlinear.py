"""Nonlinear least squares against SciPy's, and the handling of the user's functions."""

import pickle
import tracemalloc
import weakref

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit, least_squares

import sketchls

START = [1, 1, 0]


class Decay:
    """a·exp(−b·t) + c, with noise."""

    def __init__(self, noise):
        self.t = np.linspace(0, 4, len(noise))
        self.y = self.curve(self.t, 2.5, 1.3, 0.5) + 0.05 * noise

    @staticmethod
    def curve(t, a, b, c):
        return a * np.exp(-b * t) + c

    def residual(self, x):
        return self.curve(self.t, *x) - self.y

    def jacobian(self, x):
        decay = np.exp(-x[1] * self.t)
        return np.column_stack([decay, -x[0] * self.t * decay, np.ones_like(decay)])

    def by_scipy(self, **keywords):
        tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
        return least_squares(self.residual, START, self.jacobian, **tight, **keywords)


@pytest.fixture
def decay(normal):
    return Decay(normal(60))


def with_long_indices(J):
    J = sp.csr_array(J)
    J.indices, J.indptr = J.indices.astype(np.int64), J.indptr.astype(np.int64)
    return J


def with_unsorted_indices(J):
    J = sp.csr_array(J[:, ::-1])
    return sp.csr_array((J.data, J.shape[1] - 1 - J.indices, J.indptr), J.shape)


@pytest.mark.parametrize(
    "form",
    [
        None,
        np.ascontiguousarray,
        np.asfortranarray,
        np.ndarray.tolist,
        pd.DataFrame,
        sp.csr_array,
        sp.csc_matrix,
        sp.coo_array,
        with_long_indices,
        with_unsorted_indices,
    ],
)
def test_a_curve_and_its_covariance_are_those_of_curve_fit(form, decay):
    jacobian = form and (lambda x: form(decay.jacobian(x)))
    fit = sketchls.nonlinear_lstsq(decay.residual, START, jacobian=jacobian, standard_errors=True)
    fit = pickle.loads(pickle.dumps(fit))
    x, covariance = curve_fit(
        decay.curve,
        decay.t,
        decay.y,
        START,
        jac=lambda t, *x: decay.jacobian(x),
        ftol=1e-15,
        xtol=1e-15,
    )
    assert_allclose(fit.x, x, 1e-7)
    assert_allclose(fit.covariance, covariance, 1e-6)
    assert_allclose(fit.standard_errors, np.sqrt(covariance.diagonal()), 1e-6)
    assert_array_equal(fit.residuals, decay.residual(fit.x))
    assert (fit.rank, fit.degrees_of_freedom) == (3, 57)
    assert str(fit).startswith(f"converged ({fit.status.replace('_', ' ')})")


@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_is_that_of_least_squares(loss, decay):
    decay.y[::9] += 3
    fit = sketchls.nonlinear_lstsq(decay.residual, START, loss=loss, loss_scale=0.1)
    wanted = decay.by_scipy(loss=loss, f_scale=0.1)
    assert_allclose(fit.x, wanted.x, 1e-6)
    assert fit.cost == pytest.approx(wanted.cost, 1e-12)


@pytest.mark.parametrize(("bounds", "held"), [((0, 2), 0), ((-np.inf, [9, 1.1, np.inf]), 1)])
def test_bounds_are_numbers_or_vectors_and_are_never_crossed(bounds, held, decay):
    def residual(x):
        assert np.all(bounds[0] <= x) and np.all(x <= bounds[1])
        return decay.residual(x)

    fit = sketchls.nonlinear_lstsq(residual, START, bounds=bounds, standard_errors=True)
    assert_allclose(fit.x, decay.by_scipy(bounds=bounds).x, 1e-6)
    assert list(fit.undetermined) == [held]


def test_x0_decides_the_precision(decay):
    fit = sketchls.nonlinear_lstsq(decay.residual, np.float32(START), jacobian=decay.jacobian)
    assert fit.x.dtype == fit.residuals.dtype == np.float32
    assert_allclose(fit.x, decay.by_scipy().x, 1e-3)
    with pytest.raises(TypeError, match="float32, too coarse for differences in float64"):
        sketchls.nonlinear_lstsq(lambda x: decay.residual(x).astype(np.float32), START)


def test_results_may_be_numbers_lists_or_integers():
    assert_allclose(sketchls.nonlinear_lstsq(lambda x: x[0] ** 2 - 2, 1).x, [np.sqrt(2)])
    J = np.array([[1, 1], [1, -1]])
    fit = sketchls.nonlinear_lstsq(lambda x: list(J @ x - [3, 1]), [0, 0], jacobian=lambda x: J)
    assert_allclose(fit.x, [2, 1])
    assert sketchls.nonlinear_lstsq(lambda x: np.zeros(2, int), [5]).status == "zero_residual"


def test_a_function_may_keep_and_change_its_x(decay):
    kept = []

    def keeping(function):
        def call(x):
            result = function(x)
            x[:] = len(kept)
            kept.append(x)
            return result

        return call

    x0 = np.array(START, float)
    fit = sketchls.nonlinear_lstsq(keeping(decay.residual), x0, jacobian=keeping(decay.jacobian))
    assert_allclose(fit.x, decay.by_scipy().x, 1e-7)
    assert len(kept) == fit.residual_evaluations + fit.jacobian_evaluations
    assert all(np.all(x == place) for place, x in enumerate(kept))
    assert_array_equal(x0, START)


def itself(J):
    return J, lambda: J.fill(np.nan)


def as_a_view(J):
    return J.T.T, lambda: J.fill(np.nan)


def in_foreign_memory(J):
    memory = bytearray(J.tobytes())
    return np.frombuffer(memory).reshape(J.shape), lambda: np.frombuffer(memory).fill(np.nan)


def by_a_weak_reference(J):
    reference = weakref.ref(J)
    return J, lambda: reference() is None or reference().fill(np.nan)


def as_a_sparse_matrix(J):
    J = sp.csr_array(J)
    return J, lambda: (J.data.fill(np.nan), J.indices.fill(0), J.indptr.fill(0))


def as_the_values_of_a_sparse_matrix(J):
    J = sp.csr_array(J)
    values = J.data
    return J, lambda: values.fill(np.nan)


@pytest.mark.parametrize(
    "keep",
    [
        itself,
        as_a_view,
        in_foreign_memory,
        by_a_weak_reference,
        as_a_sparse_matrix,
        as_the_values_of_a_sparse_matrix,
    ],
)
def test_a_result_may_be_overwritten_by_the_next_call(keep, decay):
    buffer, overwrites = np.empty(60), []

    def residual(x):
        while overwrites:
            overwrites.pop()()
        buffer[:] = decay.residual(x)
        return buffer

    def jacobian(x):
        result, overwrite = keep(decay.jacobian(x))
        overwrites.append(overwrite)
        return result

    # The standard errors read the last Jacobian after one more call of the residual.
    fit = sketchls.nonlinear_lstsq(residual, START, jacobian=jacobian, standard_errors=True)
    wanted = decay.by_scipy()
    assert_allclose(fit.x, wanted.x, 1e-7)
    assert_allclose(
        fit.covariance, np.linalg.inv(wanted.jac.T @ wanted.jac) * 2 * wanted.cost / 57, 1e-6
    )


@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, sp.csr_array])
def test_a_new_jacobian_is_neither_copied_nor_leaked(form, normal):
    A = normal(2000, 20)
    J, b = form(A), A.sum(axis=1)
    peaks = []

    def jacobian(x):
        result = J.copy() if sp.issparse(J) else J.T.copy("K").T
        tracemalloc.reset_peak()
        peaks.append(tracemalloc.get_traced_memory()[0])
        return result

    def residual(x):
        if len(peaks) == 1:
            peaks.append(tracemalloc.get_traced_memory()[1])
        return A @ x - b

    tracemalloc.start()
    try:
        fit = sketchls.nonlinear_lstsq(residual, np.zeros(20), jacobian=jacobian)
        left = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert_allclose(fit.x, 1)
    assert peaks[1] - peaks[0] < A.nbytes / 4 and left < A.nbytes / 4


@pytest.mark.parametrize("error", [ValueError("mine"), StopIteration(), KeyboardInterrupt()])
@pytest.mark.parametrize("name", ["residual", "jacobian", "progress"])
def test_an_exception_passes_through_unchanged(name, error, decay):
    functions = {"residual": decay.residual, "jacobian": decay.jacobian, "progress": lambda _: True}
    sound, calls = functions[name], []

    def failing(argument):
        calls.append(argument)
        if len(calls) == 3:
            raise error
        return sound(argument)

    with pytest.raises(type(error)) as caught:
        sketchls.nonlinear_lstsq(x0=START, **functions | {name: failing})
    assert caught.value is error and len(calls) == 3


def test_progress_follows_the_steps(decay, capsys):
    seen = []
    fit = sketchls.nonlinear_lstsq(decay.residual, START, progress=seen.append)
    assert [each.steps for each in seen] == list(range(fit.steps + 1))
    assert_array_equal(seen[0].x, START)
    assert_allclose(
        [each.cost for each in seen], [np.sum(decay.residual(each.x) ** 2) / 2 for each in seen]
    )
    sketchls.nonlinear_lstsq(decay.residual, START, progress=True)
    assert "step 0, cost" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("status", "keywords"),
    [("step_limit", {"max_steps": 2}), ("cancelled", {"progress": lambda at: at.steps < 2})],
)
def test_a_failure_holds_the_last_point(status, keywords, decay):
    with pytest.raises(sketchls.LinAlgError, match=status.replace("_", " ")) as caught:
        sketchls.nonlinear_lstsq(decay.residual, START, **keywords)
    fit = caught.value.result
    assert (fit.status, fit.steps, fit.rank) == (status, 2, None)
    assert fit.residual_norm == pytest.approx(np.linalg.norm(decay.residual(fit.x)))


def test_a_wrong_jacobian_is_a_failure(decay):
    with pytest.raises(sketchls.LinAlgError, match="Jacobian may be wrong") as caught:
        sketchls.nonlinear_lstsq(decay.residual, START, jacobian=lambda x: -decay.jacobian(x))
    assert caught.value.result.status == "stalled"


def test_a_function_may_fit_too():
    def cube_root(x):
        return sketchls.nonlinear_lstsq(lambda z: z**3 - x, [1]).x

    fit = sketchls.nonlinear_lstsq(
        lambda x: cube_root(x) - 2, [1], jacobian=lambda x: [x ** (-2 / 3) / 3]
    )
    assert_allclose(fit.x, [8])


@pytest.mark.parametrize(
    ("error", "message", "keywords"),
    [
        (TypeError, "residual must be callable", {"residual": [1.0]}),
        (TypeError, "jacobian must be callable", {"jacobian": "2-point"}),
        (TypeError, "x0 is complex", {"x0": [1j, 0]}),
        (ValueError, r"x0 must be a vector.*\(2, 2\)", {"x0": np.eye(2)}),
        (TypeError, "the residual must hold numbers", {"residual": lambda x: None}),
        (TypeError, "the residual is complex", {"residual": lambda x: x + 1j}),
        (ValueError, "the residual must be a vector", {"residual": lambda x: x - x[:, None]}),
        (ValueError, "residual.*1", {"residual": lambda x: [0, np.nan]}),
        (ValueError, "Jacobian.*3", {"jacobian": lambda x: np.ones((2, 3))}),
        (ValueError, "the Jacobian must have 2 dimensions", {"jacobian": lambda x: x}),
        (TypeError, r"bounds must be \(lower, upper\)", {"bounds": [(0, 9)] * 3}),
        (ValueError, "lower.*3", {"bounds": ([0, 0, 0], 9)}),
        (ValueError, "x0", {"bounds": (5, 9)}),
        (ValueError, "loss must be one of 'squared', 'huber', 'cauchy'", {"loss": "linear"}),
        (TypeError, "max_steps must be an integer", {"max_steps": 1.5}),
        (ValueError, "tolerance must be below 1", {"tolerance": 2}),
        (ValueError, "ridge must be 0", {"ridge": 1}),
        (TypeError, "no option 'jac'", {"jac": None}),
    ],
)
def test_bad_input_is_named(error, message, keywords):
    with pytest.raises(error, match=message):
        sketchls.nonlinear_lstsq(**{"residual": np.sin, "x0": [1, 2]} | keywords)
