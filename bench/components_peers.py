"""Times scikit-learn's PCA and SciPy's interp_decomp on the matrices of components_bench.

It takes that program's flags. A PCA counts if its error is within 1 % of the least that was seen,
which is what low_rank promises by default.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg.interpolative
import scipy.sparse
from numpy.typing import NDArray
from sklearn.decomposition import PCA
from support.handover import fastest, races

Matrix: TypeAlias = "NDArray[Any] | scipy.sparse.csr_array"
# The seconds, and the error in the Frobenius norm.
Result = tuple[float, float]
RANK = 20
COLUMNS = 50


def read(path: Path) -> Matrix:
    with path.open("rb") as file:
        rows, cols, nonzeros = map(int, np.fromfile(file, np.int64, 3))
        if nonzeros == 0:
            return np.fromfile(file, np.float64, rows * cols).reshape(rows, cols)
        values = np.fromfile(file, np.float64, nonzeros)
        indices = np.fromfile(file, np.int32, nonzeros)
        return scipy.sparse.csr_array((values, indices, np.fromfile(file, np.int32)), (rows, cols))


def pca(matrix: Matrix, **settings: object) -> Result:
    """It gives the scores too, as low_rank does."""
    model = PCA(RANK, random_state=0, **settings)
    start = time.perf_counter()
    model.fit_transform(matrix)
    seconds = time.perf_counter() - start
    total = (matrix * matrix).sum() - matrix.shape[0] * np.sum(model.mean_**2)
    return seconds, float(np.sqrt(total - np.sum(model.singular_values_**2)))


def interpolate(matrix: Matrix, rand: bool) -> Result:
    start = time.perf_counter()
    order, coefficients = scipy.linalg.interpolative.interp_decomp(matrix, COLUMNS, rand=rand)
    seconds = time.perf_counter() - start
    rebuilt = matrix[:, order[:COLUMNS]] @ coefficients
    return seconds, float(np.linalg.norm(matrix[:, order[COLUMNS:]] - rebuilt))


def peers_for(name: str, matrix: Matrix) -> dict[str, Callable[[], Result]]:
    if not name.startswith("PCA"):
        return {f"interp_decomp, rand={r}": partial(interpolate, matrix, r) for r in (True, False)}
    peers: dict[str, Callable[[], Result]] = {"PCA, default": partial(pca, matrix)}
    if not scipy.sparse.issparse(matrix):
        for power in (0, 1, 2, 3):
            peers[f"PCA, randomized, power {power}"] = partial(
                pca, matrix, svd_solver="randomized", iterated_power=power
            )
    return peers


def main() -> None:
    for race in races("components"):
        description, memory = race.note.split(", ")
        our_error = float(description.removeprefix("error "))
        print(f"\n{race.name:32}{'ms':>8}{'times as long':>16}{'error / ours':>14}")
        print(f"  {'sketchls':30}{1000 * race.seconds:8.0f}{'':30}  {memory}")
        peers = peers_for(race.name, read(race.path))
        results = {peer: fastest(run) for peer, run in peers.items()}
        least = min(our_error, *(error for _seconds, error in results.values()))
        for peer, (seconds, error) in results.items():
            counts = error <= 1.01 * least or not race.name.startswith("PCA")
            print(
                f"  {peer:30}{1000 * seconds:8.0f}{seconds / race.seconds:16.1f}"
                f"{error / our_error:14.4f}{'' if counts else '  too inexact'}",
                flush=True,
            )


if __name__ == "__main__":
    main()
