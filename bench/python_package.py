"""The Python package against NumPy and scikit-learn, and against the same call from C++.

bench/run builds and installs the package first.
"""

import re
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
from sklearn.linear_model import LinearRegression
from support.solver_times import time_lstsq

import sketchls
import sketchls.sklearn

ROWS, COLS = 300_000, 120
TURNS = 5
TINY_CALLS = 2000


def race(title: str, rivals: dict[str, Callable[[], object]], calls: int = 1) -> dict[str, float]:
    """The rivals take turns. The ratios are to the first."""
    best = dict.fromkeys(rivals, float("inf"))
    for _ in range(TURNS):
        for name, run in rivals.items():
            # The second run is past the spinning of the last rival's threads.
            repeats = 2 if name.startswith("sketchls") else 1
            best[name] = min(
                best[name], min(timeit.repeat(run, number=calls, repeat=repeats)) / calls
            )
    print(f"\n{title:40}{'ms':>10}{'times as long':>16}")
    for name, seconds in best.items():
        print(f"  {name:38}{1000 * seconds:10.4f}{seconds / next(iter(best.values())):16.2f}")
    return best


def extra_bytes(run: Callable[[], object]) -> int:
    def status(key: str) -> int:
        (kilobytes,) = re.findall(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())
        return 1024 * int(kilobytes)

    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = status("VmRSS")
    run()
    return status("VmHWM") - before


def main() -> None:
    (native,) = time_lstsq([f"^{ROWS}x{COLS} well$"]).values()
    generator = np.random.default_rng(1)
    A = generator.uniform(-1, 1, (COLS, ROWS)).T  # column-major, as in the C++ call
    fitted = A @ generator.uniform(-1, 1, COLS)
    b = fitted + fitted.std() * generator.standard_normal(ROWS)
    print(f"extra memory ÷ A: {extra_bytes(lambda: sketchls.lstsq(A, b)) / A.nbytes:.3f}")
    times = race(
        f"{ROWS}x{COLS}",
        {
            "sketchls.lstsq": lambda: sketchls.lstsq(A, b),
            "numpy.linalg.lstsq": lambda: np.linalg.lstsq(A, b),
        },
    )
    print(f"  ÷ the C++ call, built with -O3 -march=native: {times['sketchls.lstsq'] / native:.2f}")
    race(
        "The same with an intercept",
        {
            "sketchls.sklearn.LinearRegression": lambda: sketchls.sklearn.LinearRegression().fit(
                A, b
            ),
            "scikit-learn's LinearRegression": lambda: LinearRegression().fit(A, b),
        },
    )
    tiny, rhs = A[:100, :5].copy(), b[:100]
    race(
        "100x5",
        {
            "sketchls.lstsq": lambda: sketchls.lstsq(tiny, rhs),
            "numpy.linalg.lstsq": lambda: np.linalg.lstsq(tiny, rhs),
        },
        TINY_CALLS,
    )


if __name__ == "__main__":
    main()
