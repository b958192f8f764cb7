"""Runs nonlinear_bench, and adds SciPy's least_squares to its curve fit.

It takes that program's arguments. The time in the residual and the Jacobian is not counted.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.optimize
from numpy.typing import NDArray
from support.handover import fastest, races

Array = NDArray[np.float64]
Order = Literal["C", "F"]
PARAMETERS = 20
# Each method, with the order in which it takes a Jacobian soonest.
METHODS: dict[str, Order] = {"lm": "C", "trf": "F"}


@dataclass
class Spectrum:
    """As in support/spectrum.hpp, with the tolerance of the race and the answer."""

    tolerance: float
    start: Array
    minimum: Array
    t: Array
    y: Array

    def residual(self, x: Array) -> Array:
        result: Array = x[-2] + x[-1] * self.t - self.y
        for height, centre, width in x[:-2].reshape(-1, 3):
            result += height * np.exp(-0.5 * ((self.t - centre) / width) ** 2)
        return result

    def jacobian(self, x: Array, order: Order) -> Array:
        columns = []
        for height, centre, width in x[:-2].reshape(-1, 3):
            z = (self.t - centre) / width
            bell = np.exp(-0.5 * z**2)
            by_centre = height / width * z * bell
            columns += [bell, by_centre, z * by_centre]
        return np.asarray(np.array([*columns, np.ones_like(self.t), self.t]).T, order=order)


def read(path: Path) -> Spectrum:
    tolerance, start, minimum, points = np.split(
        np.fromfile(path), np.cumsum([1, PARAMETERS, PARAMETERS])
    )
    return Spectrum(float(tolerance[0]), start, minimum, *np.split(points, 2))


def least_squares(spectrum: Spectrum, method: str) -> tuple[float, str]:
    """The seconds, and the note to print beside them."""
    user_seconds = 0.0

    def clocked(function: Callable[[Array], Array], x: Array) -> Array:
        nonlocal user_seconds
        called = time.perf_counter()
        result = function(x)
        user_seconds += time.perf_counter() - called
        return result

    start = time.perf_counter()
    fit = scipy.optimize.least_squares(
        partial(clocked, spectrum.residual),
        spectrum.start,
        partial(clocked, partial(spectrum.jacobian, order=METHODS[method])),
        method=method,
        x_scale="jac",
        ftol=spectrum.tolerance**2,
        xtol=spectrum.tolerance,
    )
    seconds = time.perf_counter() - start - user_seconds
    distance = np.abs(fit.x / spectrum.minimum - 1).max()
    return seconds, (
        f"{fit.njev} Jacobians, {fit.nfev} evaluations, cost {fit.cost:.12g}, "
        f"distance {distance:.0e}{'' if fit.success else ', NOT CONVERGED'}"
    )


def main() -> None:
    for race in races("nonlinear"):
        print(f"\n{race.table}", flush=True)
        for method in METHODS if race.name == "curve fit" else ():
            seconds, note = fastest(partial(least_squares, read(race.path), method))
            name = f"SciPy, {method}"
            print(f"  {name:42} {1000 * seconds:12.3f} {seconds / race.seconds:14.2f}   {note}")


if __name__ == "__main__":
    main()
