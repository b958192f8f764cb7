"""Times NumPy, SciPy and scikit-learn against lstsq, on the three well-conditioned shapes."""

import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.linalg
import sklearn
from numpy.typing import NDArray
from sklearn.linear_model import LinearRegression

Array = NDArray[np.float64]

SHAPES = {"d50": (2_000_000, 50), "d200": (500_000, 200), "d1000": (100_000, 1000)}
PEERS: dict[str, Callable[[Array, Array], object]] = {
    "numpy.linalg.lstsq": np.linalg.lstsq,
    "scipy.linalg.lstsq": lambda a, b: scipy.linalg.lstsq(a, b, check_finite=False),
    "LinearRegression": lambda a, b: LinearRegression(fit_intercept=False).fit(a, b),
}


def time_ours(shape: str) -> float:
    run = str(Path(__file__).with_name("run"))
    command = [run, "solvers", f"--benchmark_filter={shape} well/lstsq/"]
    table = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    row = re.search(r"^ +lstsq +([\d.]+)", table, re.MULTILINE)
    if row is None:
        sys.exit("the solver benchmark printed no result")
    return float(row[1]) / 1000


def main() -> None:
    print(f"NumPy {np.__version__}, SciPy {scipy.__version__}, scikit-learn {sklearn.__version__}")
    generator = np.random.default_rng(1)
    for shape, (rows, cols) in SHAPES.items():
        ours = time_ours(shape)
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
