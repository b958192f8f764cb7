import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(params=[np.float32, np.float64, np.complex64, np.complex128])
def dtype(request):
    return np.dtype(request.param)


@pytest.fixture
def normal(rng):
    def draw(*shape, dtype=np.float64):
        values = rng.normal(size=shape)
        if np.dtype(dtype).kind == "c":
            values = values + 1j * rng.normal(size=shape)
        return values.astype(dtype)

    return draw


@pytest.fixture
def assert_solves():
    """Compares x with the SVD's in double precision, for a problem of small condition."""

    def check(x, A, b):
        wanted = np.linalg.lstsq(np.asarray(A, complex), np.asarray(b, complex), rcond=1e-6)[0]
        assert x.shape == wanted.shape
        assert np.linalg.norm(x - wanted) <= 100 * np.finfo(x.dtype).eps * np.linalg.norm(wanted)

    return check
