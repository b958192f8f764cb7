"""Times NumPy, SciPy and scikit-learn against lstsq, on the three well-conditioned shapes."""

import time
from collections.abc import Callable

import numpy as np
import scipy.linalg
import sklearn
from numpy.typing import NDArray
from sklearn.linear_model import LinearRegression
from support.solver_times import time_lstsq

Array = NDArray[np.float64]

SHAPES = {"d50": (2_000_000, 50), "d200": (500_000, 200), "d1000": (100_000, 1000)}
PEERS: dict[str, Callable[[Array, Array], object]] = {
    "numpy.linalg.lstsq": np.linalg.lstsq,
    "scipy.linalg.lstsq": lambda a, b: scipy.linalg.lstsq(a, b, check_finite=False),
    "LinearRegression": lambda a, b: LinearRegression(fit_intercept=False).fit(a, b),
}


def main() -> None:
    print(f"NumPy {np.__version__}, SciPy {scipy.__version__}, scikit-learn {sklearn.__version__}")
    generator = np.random.default_rng(1)
    for shape, (rows, cols) in SHAPES.items():
        (ours,) = time_lstsq([f"^{rows}x{cols} well$"]).values()
        matrix = generator.uniform(-1, 1, (cols, rows)).T  # column-major, as LAPACK wants it
        fitted = matrix @ generator.uniform(-1, 1, cols)
        rhs = fitted + fitted.std() * generator.standard_normal(rows)
        print(f"\n{shape:24}{'ms':>8}{'times as long':>16}\n  {'lstsq':22}{1000 * ours:8.0f}")
        for name, solve in PEERS.items():
            start = time.perf_counter()
            solve(matrix, rhs)
            seconds = time.perf_counter() - start
            print(f"  {name:22}{1000 * seconds:8.0f}{seconds / ours:16.1f}")


if __name__ == "__main__":
    main()
