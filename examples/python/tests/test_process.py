"""Threads, signals, forks and callbacks."""

import _thread
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

import sketchls


def run_script(source):
    return subprocess.run([sys.executable, "-c", source], check=True, timeout=120)


def solve_as_nonlinear(A, b, **options):
    x0 = np.zeros(A.shape[1])
    return sketchls.nonlinear_lstsq(lambda x: A @ x - b, x0, jacobian=lambda x: A, **options)


def test_progress_is_reported_and_can_cancel(normal, capsys):
    A, b = normal(2000, 20), normal(2000)
    seen = []
    sketchls.lstsq(A, b, progress=seen.append)
    assert seen and all(0 <= progress.fraction <= 1 for progress in seen)
    with pytest.raises(sketchls.LinAlgError, match="cancelled"):
        sketchls.lstsq(A, b, progress=lambda progress: False)
    sketchls.lstsq(A, b, progress=True)
    assert "factoring" in capsys.readouterr().err


def test_an_exception_in_a_callback_passes_through(normal):
    def fail(_):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        sketchls.fit_linear_model(normal(2000, 20), normal(2000), progress=fail)
    with pytest.raises(ZeroDivisionError):
        sketchls.lstsq(LinearOperator((3, 3), fail, fail, dtype=float), np.ones(3))


def test_a_callback_may_solve_too(normal, assert_solves):
    A, b = normal(2000, 20), normal(2000)
    fit = sketchls.lstsq(A, b, progress=lambda _: sketchls.lstsq(A, -b).rank == 20)
    assert_solves(fit.x, A, b)


@pytest.mark.parametrize("solve", [sketchls.lstsq, solve_as_nonlinear])
def test_ctrl_c_from_another_thread_stops_a_solve(solve):
    # A process that was started in the background ignores SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # With no room for a factor this would iterate for minutes. The timer's thread needs the GIL.
    n = 1_000_000
    A = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    timer = threading.Timer(0.5, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        solve(A, np.ones(n), max_memory=1, max_iterations=20_000)


def test_threads_share_a_solver(normal, assert_solves):
    A, B = normal(3000, 10), normal(3000, 8)
    solver = sketchls.LeastSquares(A)
    with ThreadPoolExecutor(4) as pool:
        solutions = pool.map(lambda b: solver.refactorize(A.copy()).solve(b).x, B.T)
    assert_solves(np.transpose(list(solutions)), A, B)


def test_threads_call_their_own_functions(normal):
    A, B = normal(300, 10), normal(300, 8)
    with ThreadPoolExecutor(4) as pool:
        solutions = pool.map(lambda b: solve_as_nonlinear(A, b).x, B.T)
    assert_allclose(np.transpose(list(solutions)), np.linalg.lstsq(A, B, rcond=None)[0], atol=1e-10)


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="it counts threads as Linux does")
def test_threadpoolctl_limits_the_threads():
    run_script("""
import os, numpy as np, sketchls, threadpoolctl
A = np.random.default_rng(0).normal(size=(50_000, 20))
def new_threads(limit):
    with threadpoolctl.threadpool_limits(limit, "openmp"):
        before = len(os.listdir("/proc/self/task"))
        sketchls.lstsq(A, A[:, 0])
        return len(os.listdir("/proc/self/task")) - before
assert (new_threads(1), new_threads(3)) == (0, 2)
""")


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_forked_child_solves_after_its_parent():
    run_script("""
import multiprocessing, numpy as np, sketchls
A = np.random.default_rng(0).normal(size=(50_000, 20))
def solve(column):
    return sketchls.lstsq(A, A[:, column], threads=2)
here = solve(1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert np.array_equal(pool.apply(solve, [1]).x, here.x)
""")


def test_only_numpy_is_imported():
    run_script("""
import sys, sketchls
sketchls.fit_linear_model([[1], [2], [4]], [1, 2, 3])
sketchls.fit_glm([[1], [2], [4]], [1, 2, 3], "poisson")
sketchls.nonlinear_lstsq(lambda x: x - 1, [0], jacobian=lambda x: [[1]])
assert not {"scipy", "pandas", "sklearn"} & set(sys.modules)
""")
