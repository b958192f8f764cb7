"""Times SciPy's LSMR, on unit columns, against lstsq.

It takes the arguments of sparse_bench, but no folder.
LSMR runs to ‖Aᴴr‖ ≤ 1e-13·‖A‖_F‖r‖, and gives up after 10⁹ entries.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

TOLERANCE = 1e-13
MOST_ENTRIES = 10**9


def time_lsmr(path: Path) -> tuple[float, int, bool]:
    """The seconds, the steps, and whether it converged."""
    with path.open("rb") as file:
        rows, cols, entries = map(int, np.fromfile(file, np.int64, 3))
        starts = np.fromfile(file, np.int32, cols + 1)
        indices = np.fromfile(file, np.int32, entries)
        values = np.fromfile(file, np.float64, entries)
        rhs = np.fromfile(file, np.float64, rows)
    matrix = scipy.sparse.csc_array((values, indices, starts), shape=(rows, cols))
    start = time.perf_counter()
    norms = scipy.sparse.linalg.norm(matrix, axis=0)
    scaled = matrix @ scipy.sparse.diags_array(1 / np.where(norms > 0, norms, 1))
    most = MOST_ENTRIES // entries
    steps = scipy.sparse.linalg.lsmr(scaled, rhs, atol=TOLERANCE, btol=0, conlim=0, maxiter=most)[2]
    return time.perf_counter() - start, steps, steps < most


def main() -> None:
    print(f"SciPy {scipy.__version__}")
    print(f"{'':32}{'lstsq, ms':>12}{'LSMR, ms':>12}{'times as long':>16}{'steps':>8}")
    with tempfile.TemporaryDirectory() as folder:
        run = Path(__file__).with_name("run")
        command = [str(run), "sparse", "--benchmark_filter=/lstsq/", f"--write={folder}"]
        table = subprocess.check_output([*command, *sys.argv[1:]], text=True)
        for name, ours in re.findall(r"^(\S.*?) +ms .*\n +lstsq +([\d.]+)", table, re.MULTILINE):
            seconds, steps, converged = time_lsmr(Path(folder, name))
            ratio = 1000 * seconds / float(ours)
            row = f"{name:32}{float(ours):12.1f}{1000 * seconds:12.1f}{ratio:16.1f}{steps:8}"
            print(row + ("" if converged else "  not converged"), flush=True)


if __name__ == "__main__":
    main()
